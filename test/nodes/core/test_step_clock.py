import pytest

from tlca_mpc.nodes.core.step_clock import StepClock


def test_a_clock_that_waits_shows_the_step_itself():
    assert [StepClock(True, 0).tick(step / 10) for step in range(2000)] == list(range(2000))


@pytest.mark.parametrize("epoch", [0, 1_800_000_000])
def test_in_real_time_planning_begins_half_a_step_early(epoch):
    step_clock = StepClock(False, 0)
    assert [step_clock.tick(epoch + time) - epoch * 10 for time in (0.24, 0.25, 0.34)] == [2, 3, 3]
    assert step_clock.until_next_tick(epoch + 0.26) == pytest.approx(0.09, abs=1e-5)
