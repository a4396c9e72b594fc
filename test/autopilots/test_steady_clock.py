import numpy as np
import pytest

from tlca_mpc.autopilots.steady_clock import SteadyClock
from tlca_mpc.world.plan import STEP_S, Plan

STEP_BEFORE = round((1.75e9 + 1) / STEP_S)


@pytest.mark.parametrize("jump", [-1.7e9, -3600.04, -0.23, 0.03, 7.77, 1.7e9])
def test_it_runs_on_through_a_step_and_then_converts_plans_exactly(jump):
    clock, times, steps = SteadyClock(), [], []
    for monotonic in np.arange(0, 4, 0.02).tolist():
        shared = 1.75e9 + monotonic + jump * (monotonic >= 1)
        times.append(clock.read(shared, monotonic))
        steps.append(clock.step_of(STEP_BEFORE))
        if monotonic >= 1 and abs(jump) > 2:
            assert clock.step_of(round(shared / STEP_S)) * STEP_S == pytest.approx(times[-1], abs=0.11)
    assert np.diff(times) == pytest.approx(0.02, abs=5e-4)
    assert set(steps[:64]) == {STEP_BEFORE}, "plans that were under way at the step keep their times"
    step = round(shared / STEP_S)
    converted = clock.converted(Plan.at_rest(step, np.zeros(3)))
    assert converted.first_step * STEP_S - times[-1] == pytest.approx(step * STEP_S - shared, abs=1e-5)
