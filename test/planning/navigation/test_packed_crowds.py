"""Drones that pack their airspace weave whole trips, and arrive."""

from dataclasses import asdict

import numpy as np
import pytest
from scenes import random_crowd, scene

from tlca_mpc import Options
from tlca_mpc.bench.any_vehicle import random_vehicle
from tlca_mpc.planning.native.layouts import KNOTS
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.packing import Packing
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm, fly_locally
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder

ROOM = np.array([6, 6, 6.2])  # radii; 16 zones fill 30% of it


def navigators(scenario, steps, **options):
    swarm = LocalSwarm(scenario, Options(**options))
    for _ in range(steps):
        swarm.step()
    return [drone._navigator for drone in swarm.drones]


def assert_arrives(scenario, within_s, **options):
    findings = audit(fly_locally(scenario, Options(max_time=within_s, **options)))
    assert findings.passed


def box(low, high):
    return Box(min=low, max=high)


def among(obstacles, drones, size, places, seed):
    """A random crowd of that many drones, from those of the `places` that the obstacles leave."""
    crowd = random_crowd(places, size, seed, r_min=1).drones
    starts, goals = (
        [end for end in ends if all(each.distance(np.array(end)) > 1.01 for each in obstacles)][:drones]
        for ends in ([each.start for each in crowd], [each.goal for each in crowd])
    )
    assert len(starts) == len(goals) == drones
    return scene(*zip(starts, goals, strict=True), size=size, obstacles=obstacles)


@pytest.mark.parametrize(
    ("drones", "size", "obstacles", "is_full"),
    [
        (34, (8, 8, 8), [], True),
        (32, (8, 8, 8), [], False),
        (4, (4.4, 4.4, 2.1), [], False),
        (8, (20, 2.2, 2.2), [], False),
        (13, (10, 10, 3.2), [], True),
        (12, (10, 10, 3.2), [], False),
        (20, (8, 8, 8), [box((9, 0, 0), (10, 8, 8))], True),
        (19, (8, 8, 8), [box((9, 0, 0), (10, 8, 8))], False),
        (14, (8, 8, 8), [box((0, 0, 0), (8, 8, 2))], True),
        (12, (8, 8, 8), [box((0, 0, 0), (8, 8, 2))], False),
        (8, (12, 7.2, 2.4), [box((x, 2.4, 0), (x + 2.4, 4.8, 2.4)) for x in (2.4, 7.2)], False),
    ],
)
def test_many_zones_pack_a_tight_room_sooner_but_never_a_maze(drones, size, obstacles, is_full):
    packing = Packing(BoxAirspace(min=(0, 0, 0), max=size), ObstacleMap(obstacles).steering)
    packing.measure([Limits()] * drones)
    assert packing.is_full == is_full


def test_weaves_lead_round_an_obstacle_to_the_goals():
    wall = box((4.9, 0, 0), (5.1, 3.4, 4.6))
    scenario = among([wall], 16, (10, 8, 4.6), 26, 0)
    crowd = navigators(scenario, 30)
    knots = np.array([each.intent.sketch for each in crowd])
    assert all(each.crowd.is_flowing for each in crowd)
    assert np.linalg.norm(knots[:, KNOTS] - [drone.goal for drone in scenario.drones], axis=1).max() < 0.1
    assert wall.distance(np.linspace(knots[:, :-1], knots[:, 1:], 6)).min() > 0.8


@pytest.mark.slow
def test_a_packed_crowd_gets_round_a_pillar():
    pillar = Cylinder(center=(4, 4), radius=0.4, z=(0, 4.6))
    assert_arrives(among([pillar], 18, (8, 8, 4.6), 23, 1), 25)


@pytest.mark.slow
def test_a_packed_crowd_gets_along_a_corridor():
    assert_arrives(random_crowd(14, (30, 4.6, 2.4), 0, r_min=1), 40)


@pytest.mark.slow
def test_all_drones_leave_their_stuck_weaves_together_in_a_tight_room():
    swarm = LocalSwarm(random_crowd(8, (8, 8, 2.3), 0, r_min=1), Options())
    for drone in swarm.drones:
        drone.limit_speed(0.01)
    weaving = []
    while swarm.simulation.time < 20 and weaving[-2:] != [0, 0]:
        swarm.step()
        weaving.append(sum(drone._navigator.crowd.is_packed for drone in swarm.drones))
    assert weaving[-4] == 8
    assert weaving[-2:] == [0, 0]


def test_weaves_end_at_the_goals_and_pass_through_no_zone():
    scenario = random_crowd(16, ROOM, 1, r_min=1)
    knots = np.array([each.intent.sketch for each in navigators(scenario, 50)])
    assert np.linalg.norm(knots[:, KNOTS] - [drone.goal for drone in scenario.drones], axis=1).max() < 0.1
    first, second = np.triu_indices(len(knots), 1)
    offsets, shares = knots[first] - knots[second], np.linspace(0, 1, 6)[:, None, None, None]
    between = offsets[:, :-1] + shares * np.diff(offsets, axis=1)
    assert np.linalg.norm(between, axis=-1).min() > 1.85


def test_the_weaves_wait_for_drones_that_trail_them():
    swarm = LocalSwarm(random_crowd(16, ROOM, 1, r_min=1), Options())
    for drone in swarm.drones:
        drone.limit_speed(0.05)
    for _ in range(40):
        swarm.step()
    paces = [drone._navigator.crowd.weave.crowd.pace for drone in swarm.drones]
    assert max(paces) < 0.6
    assert np.ptp(paces) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 7])
def test_any_vehicle_gets_through_a_packed_room(seed):
    limits = random_vehicle(seed)
    assert_arrives(random_crowd(16, ROOM * limits.r_min, seed, **asdict(limits)), 40)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"architecture": "centralized"}, {"loss": 0.2, "delay": 0.1}])
def test_a_packed_layer_arrives_with_a_coordinator_and_on_a_bad_link(options):
    assert_arrives(random_crowd(12, (8.8, 8.8, 2.3), 1, r_min=1), 40, **options)
