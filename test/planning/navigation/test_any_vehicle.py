"""Vehicles of every size and speed arrive about as soon as their limits allow."""

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import Options
from tlca_mpc.bench.any_vehicle import LONE_RATIO, SWAP_RATIO, lone, plain_time, random_vehicle, swap
from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.shapes import BoxAirspace

TINY_AND_FAST = Limits(r_min=0.1, alpha=1, v_max=20, u_max=4)


def flown_within(ratio, scenario, **options):
    flight = fly_locally(scenario, Options(max_time=ratio * plain_time(scenario), **options))
    assert audit(flight).passed, scenario.limits(scenario.drones[0])
    return flight


@pytest.mark.parametrize("limits", [*map(random_vehicle, range(8)), TINY_AND_FAST])
def test_a_lone_drone_cruises_at_full_speed_and_hardly_overshoots(limits):
    scenario = lone(limits, 0)
    flight = flown_within(LONE_RATIO, scenario)
    left = np.linalg.norm(flight.positions[:, 0] - scenario.drones[0].goal, axis=1)
    assert np.diff(left).clip(min=0).sum() < 2 * ARRIVAL_M


def test_the_coordinator_flies_a_drone_that_is_slow_to_brake_as_fast():
    flown_within(LONE_RATIO, lone(TINY_AND_FAST, 0), architecture="centralized")


@pytest.mark.parametrize("seed", range(4))
def test_six_of_a_kind_swap_across_a_circle(seed):
    flown_within(SWAP_RATIO, swap(random_vehicle(seed), seed))


@pytest.mark.slow
def test_zones_that_grow_to_many_times_their_size_pass_each_other_at_speed():
    flight = flown_within(SWAP_RATIO, swap(Limits(r_min=0.5, alpha=0.5, v_max=12, u_max=4), 0))
    at_centre = np.linalg.norm(flight.positions, axis=2).argmin(axis=0)
    assert np.linalg.norm(flight.velocities[at_centre, range(6)], axis=1).min() > 6


def test_a_large_slow_drone_flies_round_an_obstacle_at_full_speed():
    pillar = {"shape": "cylinder", "center": (30, 24), "radius": 6, "z": (0, 12)}
    flight = (10, 25, 6), (50, 25, 6), {"r_min": 5, "v_max": 0.5, "u_max": 15}
    flown_within(1.3, scene(flight, size=(60, 50, 12), obstacles=[pillar]))


def test_a_small_fast_drone_that_makes_way_for_a_large_one_settles_on_its_goal():
    small = {"r_min": 0.3, "alpha": 0, "v_max": 4, "u_max": 1.5, "downwash": 2}
    large = {"r_min": 1, "alpha": 0, "v_max": 1.5, "u_max": 3}
    first, second = ((2.37, 0.88, 0.55), (5.16, 3.67, 0.77)), ((1.28, 1.99, 1.74), (11.96, 5.47, 3.12))
    obstacles = [
        {"shape": "sphere", "center": (12.91, 1.16, 2.18), "radius": 0.8},
        {"shape": "cylinder", "center": (8.96, 1.18), "radius": 0.5, "z": (0, 4.6)},
        {"shape": "sphere", "center": (8.64, 8.19, 1.88), "radius": 0.8},
    ]
    scenario = scene((*first, small), (*second, large), size=(14.74, 9.59, 4.6), obstacles=obstacles)
    flown_within(1.3, scenario, vehicle="quadrotor", jitter=0.05, seed=1113)


@pytest.mark.parametrize("x", [11, 13, 14.9, 17])
def test_a_lookahead_that_is_shorter_than_a_leg_of_the_path_still_aims_forward(x):
    grid = SearchGrid(BoxAirspace(min=(0, 0, 0), max=(40, 40, 40)), ObstacleMap(()).fixed, Limits())
    path = Path(np.array([(10.0, 20, 20), (20, 20, 20), (30, 25, 20)]))
    aim, _, _ = grid.follow(path, 0, (x, 20, 20), 0.4)
    assert aim == (20, 20, 20)
