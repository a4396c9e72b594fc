import numpy as np
import pytest

from tlca_mpc.planning.paper.motion import predict, roll_out
from tlca_mpc.world.plan import Plan


def test_a_prediction_coasts_past_the_plans_end_for_one_horizon():
    plan = Plan(10, roll_out(np.zeros(6), np.tile([1.0, 0, 0], (4, 1))))
    assert predict(plan, 12, 4)[:, 0] == pytest.approx([0.02, 0.045, 0.08, 0.12, 0.16])
    assert predict(plan, 99, 4)[:, 0] == pytest.approx(0.24)
    assert plan.states[-1, 0] == pytest.approx(0.08)
