from dataclasses import replace
from functools import partial

import pytest

from tlca_mpc.bench.layouts import solo
from tlca_mpc.bench.trial import fly_trial, trial_of
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.generate import cube
from tlca_mpc.world.options import Options


def test_a_flight_that_is_cut_short_is_unfinished():
    trial = fly_trial(partial(cube, 2), Options(max_time=0.3), 7)
    assert (trial.seed, trial.outcome, trial.arrival_s, len(trial.step_ms)) == (7, "unfinished", None, 3)


def test_a_swarm_that_does_not_fit_is_unplaced():
    assert fly_trial(partial(cube, 500), Options(), 0).outcome == "unplaced"


def test_the_audit_decides_and_not_the_ending():
    flight = fly_locally(solo(2.0, 0), Options())
    assert trial_of(flight).arrival_s == flight.times[-1]
    flight.positions[3, 0, 2] = 1000.0
    assert (trial_of(flight).outcome, trial_of(flight).arrival_s) == ("broken", None)
    with pytest.raises(KeyboardInterrupt):
        trial_of(replace(flight, ending="interrupted"))
