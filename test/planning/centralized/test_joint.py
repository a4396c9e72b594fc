import ctypes
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from monolith import cost, hovering, solve_whole

from tlca_mpc.planning.centralized.joint import DRONE, JointSolver, library
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import MAX_HORIZON, Plan, State
from tlca_mpc.world.shapes import BoxAirspace, Sphere
from tlca_mpc.world.tracking_profile import POINT_MASS

ROOM = BoxAirspace(min=(0, 0, 0), max=(12, 12, 6))
BALL = Sphere(center=(8.3, 6.4, 3), radius=1)
HORIZON = 12
TALL = Limits(r_min=0.6, alpha=1.0, v_max=2.0, u_max=4.0, downwash=2.0)


def flying(name, position, velocity, target):
    plan = Plan.braking(State(0.0, np.array(position, dtype=float), np.array(velocity, dtype=float)), 2.0)
    return hovering(name, position, target, plan=plan)


CASES = {
    "one rests in the way": [hovering("a", (3, 6, 3), (7, 6, 3)), hovering("b", (5.1, 6, 3), (5.1, 6, 3))],
    "head on, at speed": [
        flying("a", (4.2, 2, 3), (1.5, 0, 0), (9, 2, 3)),
        flying("b", (7.8, 2.4, 3), (-1.5, 0, 0), (3, 2, 3)),
    ],
    "a queue at a wall": [
        hovering("a", (5.4, 2, 3), (1, 2, 3), weight=3),
        hovering("b", (3.3, 2.2, 3), (3.3, 2.2, 3)),
        hovering("c", (1.2, 2, 3), (1.2, 2, 3)),
    ],
    "a mixed crowd at an obstacle": [
        hovering("a", (6.1, 6, 3), (10, 6, 3)),
        hovering("b", (4, 6.3, 3), (8, 6, 3), weight=2),
        hovering("c", (6, 4.6, 4.8), (6, 8, 2), limits=TALL),
        hovering("d", (6.2, 8.1, 3.2), (6, 4, 3)),
    ],
}


def solver_for(broadcasts, most_solves=1000, **choices):
    options = Options(**{"horizon": HORIZON, "rounds": 50, "tolerance": 1e-3} | choices)
    fleet_limits = [planning_limits(each.limits, options, POINT_MASS) for each in broadcasts]
    return JointSolver(fleet_limits, ROOM, ObstacleMap([BALL]).fixed, options, most_solves)


def solve(broadcasts, holding=(), **choices):
    return solver_for(broadcasts, **choices).solve(0, broadcasts, [b.sender in holding for b in broadcasts])


def least_gap(broadcasts, plans, steps=HORIZON):
    gaps = []
    for pair in combinations(zip(broadcasts, plans, strict=True), 2):
        (a, of_a), (b, of_b) = ((each.limits, plan.window(0, steps)) for each, plan in pair)
        distance = np.linalg.norm((of_a - of_b)[:, :3] / (1, 1, max(a.downwash, b.downwash)), axis=1)
        speeds = np.linalg.norm([of_a[:, 3:], of_b[:, 3:]], axis=2)
        gaps.append((distance - a.radius(speeds[0]) - b.radius(speeds[1])).min())
    return min(gaps)


@pytest.mark.parametrize("update", ["parallel", "gauss-seidel"])
@pytest.mark.parametrize("case", CASES)
def test_the_split_problem_reaches_the_optimum_of_the_whole(case, update):
    broadcasts = CASES[case]
    whole = solve_whole(broadcasts, HORIZON, ROOM, [BALL])
    alone = [solve_whole([each], HORIZON, ROOM, [BALL])[0] for each in broadcasts]
    optimum = sum(map(cost, broadcasts, whole))
    solution = solve(broadcasts, update=update)
    split = sum(cost(each, plan.states) for each, plan in zip(broadcasts, solution.plans, strict=True))
    price_of_coupling = optimum - sum(map(cost, broadcasts, alone))
    assert price_of_coupling > 0.02 * optimum
    assert abs(split - optimum) < min(0.01 * optimum, 0.1 * price_of_coupling)
    assert least_gap(broadcasts, solution.plans) > 0
    assert solution.failures == 0


def test_a_drone_leaves_its_goal_to_save_another_more_unless_it_is_holding():
    broadcasts = CASES["one rests in the way"]
    jointly, selfishly = (
        [
            cost(each, plan.states)
            for each, plan in zip(broadcasts, solve(broadcasts, held).plans, strict=True)
        ]
        for held in ((), "b")
    )
    assert selfishly[1] == pytest.approx(0, abs=1e-3)
    assert jointly[1] > 2
    assert selfishly[0] - jointly[0] > 3 * jointly[1]


def test_drones_that_are_far_apart_need_one_round():
    broadcasts = [hovering("a", (2, 2, 3), (2.2, 2, 3)), hovering("b", (2, 10, 3), (2.2, 10, 3))]
    assert solve(broadcasts, tolerance=0.01).rounds == 1


def test_rounds_stop_at_their_limit_and_at_the_budget_of_solves():
    broadcasts = CASES["a queue at a wall"]
    assert solve(broadcasts, rounds=3).rounds == 3
    assert solve(broadcasts, most_solves=4).rounds == 2


def test_the_last_solves_of_the_budget_go_to_the_drones_under_strain():
    crowd = [hovering("idle", (10, 10, 3), (10.5, 10, 3)), *CASES["one rests in the way"]]
    after_one, after_two = (solve(crowd, most_solves=budget).plans for budget in (3, 5))
    moved = [not np.array_equal(a.states, b.states) for a, b in zip(after_one, after_two, strict=True)]
    assert moved == [False, True, True]


@pytest.mark.parametrize("case", CASES)
def test_a_few_rounds_a_step_add_up_because_each_step_starts_from_the_last_solution(case):
    def mean_overlap(next_solver):
        broadcasts, overlaps = CASES[case], []
        for step in range(15):
            plans = next_solver().solve(step, broadcasts, [False] * len(broadcasts)).plans
            broadcasts = [replace(each, plan=plan) for each, plan in zip(broadcasts, plans, strict=True)]
            overlaps.append(max(-least_gap(broadcasts, [Plan(0, plan.states) for plan in plans]), 0))
        return np.mean(overlaps[5:])

    warm = solver_for(CASES[case], rounds=2)
    assert mean_overlap(lambda: warm) < mean_overlap(lambda: solver_for(CASES[case], rounds=2)) / 3


def test_each_drone_of_a_mixed_fleet_gets_its_own_horizon_and_limits():
    slow = Limits(v_max=2.0, u_max=1.0)
    broadcasts = [hovering("a", (3, 2, 3), (8, 2, 3), limits=slow), hovering("b", (5.2, 2, 3), (1, 2, 3))]
    plans = solve(broadcasts, horizon=None).plans
    for each, plan in zip(broadcasts, plans, strict=True):
        assert len(plan.states) == planning_limits(each.limits, Options(), POINT_MASS).horizon + 1
        assert (
            np.linalg.norm(np.diff(plan.states[:, 3:], axis=0), axis=1).max()
            <= 0.1 * each.limits.u_max + 1e-9
        )
        assert replace(each, plan=plan).check()
    assert least_gap(broadcasts, plans, steps=30) > 0


def test_the_longest_horizon_is_solved_and_a_longer_one_refused_in_python_and_in_c():
    broadcasts = [hovering("a", (2, 2, 3), (6, 2, 3))]
    (plan,) = solve(broadcasts, horizon=MAX_HORIZON).plans
    assert plan.states[MAX_HORIZON, :3] == pytest.approx((6, 2, 3), abs=0.01)
    for horizon in (0, MAX_HORIZON + 1):
        limits = replace(planning_limits(Limits(), Options(), POINT_MASS), horizon=horizon)
        with pytest.raises(ValueError, match=f"not {horizon}"):
            JointSolver([limits], ROOM, ObstacleMap().fixed, Options())
        assert library().block_create(ctypes.byref(DRONE.structure(horizon=horizon)), 0.01) is None


@pytest.mark.parametrize(
    ("field", "value"),
    [("stages", HORIZON), ("stages", MAX_HORIZON + 2), ("drone_count", -1), ("map", None)],
)
def test_c_refuses_counts_that_do_not_fit_the_buffers(field, value):
    broadcasts = CASES["one rests in the way"]
    solver = solver_for(broadcasts)
    setattr(solver._joint, field, value)
    with pytest.raises(ValueError, match="out of range"):
        solver.solve(0, broadcasts, [False, False])


def test_a_malformed_broadcast_never_reaches_c():
    with pytest.raises(ValueError, match="The broadcast of a is malformed"):
        solve([hovering("a", (2, 2, 3), (6, 2, 3), claim=0.0)])
