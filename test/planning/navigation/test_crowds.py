"""Crowds finish, whatever the size and the agility of their drones."""

import numpy as np
import pytest
from scenes import random_crowd, scene

from tlca_mpc import Options, fly
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.generate import cube


@pytest.mark.parametrize(("architecture", "within_m"), [("distributed", 0.03), ("centralized", 0.06)])
@pytest.mark.parametrize("seed", [1, 13])
def test_drones_whose_goals_almost_touch_stay_on_them(architecture, within_m, seed):
    goals = [drone.goal for drone in cube(10, seed, "random", static=True).drones]
    at_home = scene(*zip(goals, goals, strict=True), size=(8, 8, 8))
    swarm = LocalSwarm(at_home, Options(zones="static", architecture=architecture))
    for _ in range(40):
        swarm.step()
    assert np.linalg.norm(swarm.simulation.vehicles.positions - goals, axis=1).max() < within_m


def assert_arrives(scenario, within_s):
    result = fly(scenario, Options(max_time=within_s))
    assert result.audit.passed, result.verdict


@pytest.mark.slow
def test_sketches_that_wind_round_each_other_are_drawn_afresh():
    assert_arrives(
        random_crowd(50, (3.1, 3.1, 2.2), 10, r_min=0.15, alpha=0, v_max=1, u_max=1, downwash=2), 25
    )


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_solvers_margins_leave_small_drones_room_to_pass(seed):
    assert_arrives(random_crowd(12, (1.3, 1.3, 0.23), seed, r_min=0.1, alpha=0, v_max=5, u_max=6), 30)


@pytest.mark.parametrize("seed", [0, 2])
def test_agile_drones_at_their_goals_make_way(seed):
    assert_arrives(random_crowd(20, (2.6, 2.6, 2.6), seed, r_min=0.3, alpha=0, v_max=1, u_max=6), 15)


@pytest.mark.parametrize("weaves", [False, True])
def test_slow_drones_look_far_enough_ahead_to_get_round_large_zones(weaves, monkeypatch):
    if not weaves:
        monkeypatch.setattr("tlca_mpc.planning.navigation.packing.TIGHT_SHARE", 1.0)
    assert_arrives(random_crowd(10, (9, 9, 2.3), 0, r_min=1, alpha=0, v_max=0.5, u_max=6), 60)
