from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tlca_mpc.errors import InputError
from tlca_mpc.operations.option_checks import check_placement
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.options import Options
from tlca_mpc.world.placement import placement_problems
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario


def parked(*points, waypoints=(), **defaults):
    drones = [{"name": f"d{i}", "start": p, "goal": p, "waypoints": waypoints} for i, p in enumerate(points)]
    return Scenario(
        version=1, airspace={"min": (0, 0, 0), "max": (9, 9, 9)}, defaults=defaults, drones=drones
    )


def test_points_on_their_limits_survive_rounding_but_not_half_a_millimetre():
    on_limit = round(1 + 2 / np.sqrt(3) - 5e-5, 4)
    assert len(parked((1, 1, 1), (on_limit,) * 3).drones) == 2
    with pytest.raises(InputError, match="overlap"):
        parked((1, 1, 1), (2.9995, 1, 1))
    with pytest.raises(InputError, match=r"0\.9995 m from the airspace's wall"):
        parked((0.9995, 1, 1))


def test_a_waypoint_need_only_be_within_reach():
    assert parked((4, 4, 4), waypoints=[(0.5, 4, 4)]).drones[0].waypoints == ((0.5, 4, 4),)
    with pytest.raises(InputError, match="waypoint 1"):
        parked((4, 4, 4), waypoints=[(0.4, 4, 4)])


def test_static_zones_are_checked_at_their_size_and_the_remedy_is_named():
    check_placement(load_scenario("passage"), Options(zones="hybrid"))
    check_placement(load_scenario("cube_static_08"), Options(zones="static"))
    with pytest.raises(InputError, match=r"drone 'd0'.*needs 1\.5208 m.*--zones adaptive"):
        check_placement(load_scenario("passage"), Options(zones="static"))


@settings(max_examples=25)
@given(st.integers(0, 1000))
def test_sorting_finds_the_same_overlaps_as_trying_every_pair(seed):
    random = np.random.default_rng(seed)
    points, radii, downwash = (
        random.uniform(1, 8, (25, 3)),
        random.uniform(0.2, 1, 25),
        random.uniform(1, 3, 25),
    )
    drones = tuple(
        Drone(name=f"d{i}", start=tuple(points[i]), goal=(4, 4, 4), r_min=radii[i], downwash=downwash[i])
        for i in range(25)
    )
    scenario = parked((4, 4, 4)).model_copy(update={"drones": drones})
    problems = placement_problems(scenario, [scenario.limits(drone) for drone in drones])
    assert sorted(problem.location[1] for problem in problems if problem.location[2] == "start") == sorted(
        j
        for i, j in combinations(range(25), 2)
        if np.linalg.norm((points[i] - points[j]) / (1, 1, downwash[[i, j]].max()))
        < radii[i] + radii[j] - 2e-4
    )
