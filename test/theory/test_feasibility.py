from dataclasses import astuple

import numpy as np
import pytest

from tlca_mpc.theory import feasibility
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import SphereAirspace

BALL = SphereAirspace(center=(0, 0, 0), radius=10)


def test_a_sphere_holds_its_share_of_the_mean_zone():
    fleet = [Limits(r_min=1, alpha=0), Limits(r_min=2, alpha=0, downwash=2)]
    assert astuple(feasibility.packing_printed(BALL, fleet)) == pytest.approx([740.48 / 8.5] * 3, rel=1e-4)


def test_the_attainable_horizon_is_the_papers_when_its_best_speed_can_be_flown():
    fast = Limits(v_max=5)
    assert feasibility.attainable_horizon(fast) == feasibility.minimum_horizon(fast) == 6
    assert feasibility.attainable_horizon(Limits()) == 7
    assert feasibility.attainable_horizon(Limits(alpha=0)) == 4


def test_conflicts():
    east = np.array([2.0, 0, 0])
    head_on = feasibility.conflict_time(Limits(), east, Limits(), -east)
    assert head_on == pytest.approx((2 * (1 + 1 / 3) + 0.1) / 4)
    assert [feasibility.conflict_count(horizon, head_on) for horizon in (6, 7, 14)] == [0, 1, 2]
    assert 1000 < feasibility.conflict_time(Limits(), east, Limits(), east) < np.inf
