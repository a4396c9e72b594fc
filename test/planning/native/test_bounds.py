"""Every count that sizes or indexes a buffer works at its bound, and is refused just past it."""

import ctypes
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pydantic import ValidationError

from tlca_mpc.planning.native import layouts
from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.native.kernel import Kernel, library
from tlca_mpc.planning.native.layouts import MAX_PLAN_STATES, MAX_SKETCH_KNOTS, MAX_SPACING
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.native.pairs import Pairs, words
from tlca_mpc.planning.native.rows import pack_soft_constraints
from tlca_mpc.planning.native.sketch import Sketch, Weave
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import MAX_HORIZON, Plan, State
from tlca_mpc.world.scenario import MAX_DRONES, MAX_INTRUDERS, MAX_OBSTACLES
from tlca_mpc.world.shapes import BoxAirspace, Sphere

ROOM = BoxAirspace(min=(0, 0, 0), max=(20, 20, 10))
ZONE, EMPTY = Limits(), ObstacleMap().fixed
START, GOAL = (5, 5, 5), (15, 5, 5)


def resting(position, step=0, states=1, **more):
    return PackedPlan(Plan(step, np.tile((*position, 0.0, 0, 0), (states, 1))), ZONE, 50.0, **more)


OWN, IN_THE_WAY = resting(START), resting((8, 5, 5))
ALONE = Pairs(0, [OWN.address], [], [])


def problem_for(horizon):
    limits = {"v_max": 2.5, "u_max": 3, "descent_max": 2.5, "climb_max": 2.5, "band": 0.3}
    limits |= {"airspace": pack_solid(ROOM), "map": EMPTY.address}
    weights = {"position_weight": 1, "velocity_weight": 0.04, "control_weight": 0.005}
    return layouts.PROBLEM.structure(horizon=horizon, target=GOAL, far_target=GOAL, **limits, **weights)


def planned_end(kernel, pairs=ALONE, claims=1):
    """How far along x the next plan gets on its way from START to GOAL."""
    kernel.constrain(0, ZONE, OWN.address, pairs, claims)
    assert kernel.solve()
    share, states = kernel.admit()
    assert share > 0
    return states[-1, 0]


def assert_cannot_plan(kernel):
    assert not kernel.solve()
    assert kernel.admit()[0] == 0


def on_a_small_stack(function):
    """Run it in a thread whose stack cannot hold one word for each drone."""
    before = threading.stack_size(max(64 * 1024, os.sysconf("SC_THREAD_STACK_MIN")))
    try:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(function).result()
    finally:
        threading.stack_size(before)


def test_the_longest_horizon_that_the_options_allow_is_planned():
    assert planned_end(Kernel(problem_for(Options(horizon=MAX_HORIZON).horizon))) > 12
    with pytest.raises(ValidationError):
        Options(horizon=MAX_HORIZON + 1)


def test_the_shortest_horizon_is_planned():
    assert planned_end(Kernel(problem_for(1))) == START[0]


@pytest.mark.parametrize("horizon", [-1, 0, MAX_HORIZON + 1, 2**32 + 5])
def test_a_horizon_out_of_range_is_refused_in_python_and_in_c(horizon):
    problem = problem_for(horizon)
    with pytest.raises(ValueError, match=f"from 1 to 60 steps, not {horizon}"):
        Kernel(problem)
    assert library().solver_create(ctypes.byref(problem)) is None
    assert library().constraints_create(ctypes.byref(problem)) is None


def test_the_horizon_cannot_outgrow_the_buffers_that_it_sized():
    kernel = Kernel(problem_for(10))
    planned_end(kernel)
    kernel.problem.horizon = 11
    assert_cannot_plan(kernel)
    with pytest.raises(ValueError, match="horizon has changed"):
        planned_end(kernel)


def test_nothing_is_planned_before_the_planes_are_collected():
    assert_cannot_plan(Kernel(problem_for(10)))


@pytest.mark.parametrize(
    ("firsts", "lasts", "claims", "error"),
    [
        ([6], [8], 2, "not in the history"),
        ([7], [9], 2, "not in the history"),
        ([7], [2**32 + 7], 2, "not in the history"),
        ([7], [8], 3, "count of claims"),
        ([7], [8], -1, "count of claims"),
        ([7, 7], [8], 2, "do not match"),
        ([], [8], 2, "do not match"),
    ],
)
def test_indices_into_the_own_history_are_checked(firsts, lasts, claims, error):
    kernel, own, others = Kernel(problem_for(20)), [OWN.address] * 2, [IN_THE_WAY.address]
    assert 5.3 < planned_end(kernel, Pairs(7, own, others, [7], [8]), 2) < 5.51
    with pytest.raises(ValueError, match=error):
        planned_end(kernel, Pairs(7, own, others, firsts, lasts), claims)
    assert_cannot_plan(kernel)


@pytest.mark.parametrize("count", ["layer_count", "soft_count"])
@pytest.mark.parametrize("value", [-1, 2**31 - 1])
def test_a_count_that_an_int_cannot_index_is_refused(count, value):
    kernel = Kernel(problem_for(10))
    layers = layouts.MAP.structure()
    kernel.problem.map = ctypes.addressof(layers)
    setattr(layers if count == "layer_count" else kernel.problem, count, value)
    with pytest.raises(ValueError, match=r"count of .* is out of range"):
        planned_end(kernel)


@pytest.mark.parametrize("stage", [-1, 21, np.nan])
def test_a_soft_constraint_must_lie_within_the_horizon(stage):
    kernel = Kernel(problem_for(20))

    def end_with_wall_at(stages):
        rows = pack_soft_constraints(np.tile((-1, 0, 0), (len(stages), 1)), -5.5, 1e4, stages)
        kernel.problem.soft_constraints, kernel.problem.soft_count = rows.ctypes.data, len(rows)
        return planned_end(kernel)

    assert end_with_wall_at([0, 20]) < 5.6 < end_with_wall_at([0])
    with pytest.raises(ValueError, match="stage is out of range"):
        end_with_wall_at([stage])


@pytest.mark.parametrize("first_step", [30, 10**6, 10**18])
def test_a_peer_whose_plan_starts_in_the_far_future_is_kept_clear_of_all_along_it(first_step):
    braking = Plan.braking(State(0.0, np.array([9.0, 5, 5]), np.array([-2.0, 0, 0])), u_max=2)  # to x = 8
    peer = PackedPlan(Plan(first_step, braking.states), Limits(alpha=0), 1.0)
    assert peer.check()
    assert 5.3 < planned_end(Kernel(problem_for(20)), Pairs(0, [OWN.address], [peer.address], [0])) < 5.51


@pytest.mark.parametrize("first_step", [MAX_PLAN_STATES + 1, 10**18])
def test_no_plan_is_made_while_an_own_plan_ends_in_the_far_future(first_step):
    kernel, at_bound, past = (
        Kernel(problem_for(20)),
        resting(START, MAX_PLAN_STATES),
        resting(START, first_step),
    )
    assert planned_end(kernel, Pairs(0, [at_bound.address], [IN_THE_WAY.address], [0])) > 5.3
    kernel.constrain(0, ZONE, OWN.address, Pairs(0, [past.address], [IN_THE_WAY.address], [0]), 1)
    assert_cannot_plan(kernel)


def test_the_last_of_the_most_peers_and_of_the_most_obstacles_is_seen():
    far = resting((5, 18, 5))
    others = [far.address] * (MAX_DRONES - 2) + [IN_THE_WAY.address]
    kernel, pairs = Kernel(problem_for(20)), Pairs(0, [OWN.address], others, [0] * len(others))
    assert 5.3 < planned_end(kernel, pairs) < 5.51
    balls = [Sphere(center=(5, 18, 5), radius=1)] * (MAX_OBSTACLES - 1) + [Sphere(center=(8, 5, 5), radius=1)]
    solids = ObstacleMap(balls).fixed
    kernel.problem.map = solids.address
    assert 5.8 < planned_end(kernel) < 6.001


def relaxed(others, spacing=4, leads=(3, 15)):
    sketch, path = Sketch(spacing, 3.0, 1.0, leads), Path(np.array([START, GOAL]))
    sketch.relax(0, [*START, 0, 0, 0], SearchGrid(ROOM, EMPTY, ZONE), path, words(others), 1.0)
    return sketch.knots.copy()


def test_a_sketch_among_the_most_peers_and_intruders_needs_no_more_stack():
    far, near = resting((5, 18, 5)), IN_THE_WAY.address
    crowd = [far.address] * (MAX_DRONES + MAX_INTRUDERS) + [near]
    assert np.array_equal(on_a_small_stack(lambda: relaxed(crowd)), relaxed([near]))
    assert not np.array_equal(relaxed([near]), relaxed([]))


@pytest.mark.parametrize("spacing", [0, MAX_SPACING + 1, np.nan])
def test_the_spacing_of_a_sketch_is_bounded(spacing):
    assert all(relaxed([], each)[-1, 0] > 8 for each in (1, MAX_SPACING))
    with pytest.raises(ValueError, match="spacing must be from 1 to 60"):
        relaxed([], spacing)


def woven(others, peers, spacing=6):
    weave, path = Weave(spacing, 3.0, 1.0, (3, 15)), Path(np.array([START, GOAL]))
    weave.crowd.peer_count = peers
    weave.relax(0, [*START, 0, 0, 0], SearchGrid(ROOM, EMPTY, ZONE), path, words(others), 1.0)
    return weave.knots.copy()


def test_a_weave_sees_the_last_of_the_most_peers_and_intruders():
    far, near = resting((5, 18, 5)), IN_THE_WAY.address
    crowd = [far.address] * (MAX_DRONES + MAX_INTRUDERS) + [near]
    assert np.array_equal(on_a_small_stack(lambda: woven(crowd, MAX_DRONES)), woven([far.address, near], 1))
    assert not np.array_equal(woven([near], 1), woven([], 0))


@pytest.mark.parametrize(("peers", "spacing"), [(-1, 6), (2, 6), (1, 0), (1, np.nan)])
def test_a_weave_refuses_a_count_of_peers_or_a_spacing_out_of_range(peers, spacing):
    with pytest.raises(ValueError, match="spacing must be from 1 to 60"):
        woven([IN_THE_WAY.address], peers, spacing)


@pytest.mark.parametrize(("lead", "knot"), [(-100, 0), (np.nan, 0), (1e12, -1)])
def test_a_lead_beyond_the_sketch_gives_its_end(lead, knot):
    sketch, path = Sketch(4, 3.0, 1.0, (lead, lead)), Path(np.array([START, GOAL]))
    aim, _ = sketch.relax(0, [*START, 0, 0, 0], SearchGrid(ROOM, EMPTY, ZONE), path, b"", 1.0)
    assert aim == pytest.approx(sketch.knots[knot].tolist())


@pytest.mark.parametrize(
    ("at_bound", "past"),
    [
        ({"states": MAX_PLAN_STATES}, {"states": MAX_PLAN_STATES + 1}),
        ({"sketch": np.ones((MAX_SKETCH_KNOTS, 3))}, {"sketch": np.ones((MAX_SKETCH_KNOTS + 1, 3))}),
        ({"spacing": MAX_SPACING}, {"spacing": MAX_SPACING + 1}),
        ({"spacing": 1}, {"spacing": 0.99}),
    ],
)
def test_c_bounds_a_received_plan(at_bound, past):
    assert resting(START, **at_bound).check()
    assert not resting(START, **past).check()


@pytest.mark.parametrize(("states", "sketch"), [((0, 6), (0, 3)), ((2, 5), (0, 3)), ((1, 6), (4, 2))])
def test_arrays_that_are_shorter_than_their_counts_are_not_packed(states, sketch):
    with pytest.raises(ValueError, match="A plan needs states"):
        PackedPlan(Plan(0, np.zeros(states)), ZONE, sketch=np.zeros(sketch))


@pytest.mark.parametrize("shape", [(1, 3), (0, 3), (2, 2)])
def test_a_path_has_two_points_or_more(shape):
    with pytest.raises(ValueError, match=r"at least 2 points|shape \(n, 3\)"):
        Path(np.zeros(shape))


@pytest.mark.parametrize(("passed", "left"), [(-1, -1), (0, 10), (1, 10), (2, -1)])
def test_following_starts_from_a_point_of_the_path(passed, left):
    assert SearchGrid(ROOM, EMPTY, ZONE).follow(Path(np.array([START, GOAL])), passed, START, 3)[1] == left


def test_capsules_of_another_width_are_refused():
    with pytest.raises(ValueError, match=r"Capsule rows must have the shape \(n, 8\), not \(1, 7\)"):
        SearchGrid(ROOM, EMPTY, ZONE).route(START, GOAL, np.zeros((1, 7)))
