import numpy as np
import pytest

from tlca_mpc.world.plan import Plan, State

BRAKING = Plan.braking(State(1.0, np.zeros(3), np.array([3.0, 0, 0])), u_max=3)


def test_a_plan_is_exact_between_its_steps_and_rests_after_them():
    assert np.array(BRAKING.sample(1.25))[:, 0] == pytest.approx([3 * 0.25 - 1.5 * 0.25**2, 2.25, -3])
    assert np.array(BRAKING.sample(99))[:, 0] == pytest.approx([1.5, 0, 0])
    assert BRAKING.window(19, 3)[:, 3] == pytest.approx([0.3, 0, 0, 0])


def test_a_timeline_keeps_the_past_and_takes_the_new_future():
    timeline = BRAKING.followed_by(Plan.at_rest(25, np.ones(3)))
    assert timeline.state_at(17) == pytest.approx(BRAKING.state_at(17))
    assert timeline.state_at(24)[:3] == pytest.approx([1.5, 0, 0])
    assert timeline.state_at(25)[:3] == pytest.approx([1, 1, 1])
