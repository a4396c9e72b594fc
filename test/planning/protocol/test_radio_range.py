"""With a communication radius, outages within the budget are safe, and longer ones are named."""

import random

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import fly
from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.protocol.radio_range import slowed_for_range
from tlca_mpc.world.generate import cube
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.tracking_profile import POINT_MASS

pytestmark = pytest.mark.slow
LEAST = 7.96  # m, for the default drone
ENDS = [(2, 4, 1.5), (24, 4, 1.5)]
HEAD_ON = scene(ENDS, ENDS[::-1], size=(26, 8, 3))


def codes(result):
    return {event.code for event in result.flight.events}


def test_the_smallest_safe_radius_flies_at_full_speed_and_a_smaller_one_is_refused():
    scenario = cube(20, seed=1, side=24.0)
    result = fly(scenario, Options(comm_radius=LEAST))
    assert result.audit.passed
    assert np.linalg.norm(result.flight.velocities, axis=2).max() > 2.4
    assert "link_outage" not in codes(result)
    with pytest.raises(InputError, match=r"smallest safe radius is 7\.96 m"):
        fly(scenario, Options(comm_radius=LEAST - 0.1))


def outage_at_first_contact(radius, budget, seconds):
    """The flight in which the link is out from the moment at which the drones come into range."""
    options = Options(comm_radius=radius, outage_budget=budget)
    clean = fly(HEAD_ON, options).flight
    contact = clean.times[np.argmax(np.linalg.norm(np.diff(clean.positions, axis=1), axis=2) < radius)]
    cut = {"at": float(contact), "until": float(contact + seconds), "cut": ["d0", "d1"]}
    return fly(HEAD_ON, Options(comm_radius=radius, outage_budget=budget, faults=[cut]))


@pytest.mark.parametrize("seed", range(3))
def test_an_outage_within_the_budget_breaks_no_zone(seed):
    draw = random.Random(seed)
    seconds = draw.randint(9, 16) / 10
    result = outage_at_first_contact(draw.uniform(LEAST, 12), seconds, seconds)
    assert result.audit.passed, result.verdict
    assert "link_outage" not in codes(result)


def test_the_same_outage_breaks_a_zone_without_the_budget_and_is_named():
    result = outage_at_first_contact(LEAST, 0.0, 0.9)
    assert not result.audit.passed
    assert "link_outage" in codes(result)


def test_a_drone_holds_after_an_outage_beyond_the_budget():
    abreast = scene(((2, 2, 1.5), (24, 2, 1.5)), ((2, 6, 1.5), (24, 6, 1.5)), size=(26, 8, 3))
    cut = {"at": 2, "until": 2.8, "cut": ["d0", "d1"]}
    result = fly(abreast, Options(comm_radius=12, outage_budget=0.3, faults=[cut]))
    assert result.audit.passed
    assert "link_outage" in codes(result)
    assert abs(result.flight.velocities[(result.flight.times > 4) & (result.flight.times < 5.5)]).max() < 1e-9


def test_a_scripts_cuts_are_budgeted_and_its_kills_refused():
    cuts = [{"at": at, "until": at + 0.4, "cut": pair} for at, pair in ((1, ["d0", "d1"]), (3, ["d1", "d0"]))]
    assert Options(faults=cuts).budgeted_outage == pytest.approx(0.8)
    with pytest.raises(InputError, match="the kill at 2 s could hide a drone"):
        fly(HEAD_ON, Options(comm_radius=12, faults=[{"at": 2, "kill": "d1"}]))
    with pytest.raises(InputError, match="out for 30 s, even if the drones slow down"):
        fly(HEAD_ON, Options(comm_radius=12, outage_budget=30))


def test_the_lead_of_a_vehicles_plans_counts_as_an_outage():
    def speed(lead_steps, budget):
        options = Options(comm_radius=LEAST, outage_budget=budget)
        return slowed_for_range(planning_limits(Limits(), options, POINT_MASS), options, lead_steps).v_max

    assert speed(3, 0.0) == speed(0, 0.3) < speed(0, 0.0) == 2.5


@pytest.mark.parametrize("fault", [{"kill": "d1"}, {"cut": ["d0", "d1"]}], ids=["planner", "radio"])
def test_a_parked_drone_that_is_never_heard_is_flown_round(fault):
    scenario = scene(ENDS, [(15, 4, 1.5)] * 2, size=(26, 8, 3))
    result = fly(scenario, Options(comm_radius=LEAST, faults=[{"at": 0} | fault]))
    assert result.audit.passed, result.verdict
