"""The indexed map answers as a plain scan of all solids does, and the safety filter overlooks none."""

import numpy as np
import pytest

from tlca_mpc.planning.native import layouts
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.kernel import Kernel
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder, Sphere
from tlca_mpc.world.stopping import NO_STOPPING, StoppingLaw

VAST = BoxAirspace(min=(-1000, -1000, -1000), max=(1000, 1000, 1000))
HORIZON = 12


def random_shapes(draw, count, span, size):
    shapes = []
    for at, (a, b, c) in zip(
        draw.uniform(-span, span, (count, 3)), draw.uniform(0.01, size, (count, 3)), strict=True
    ):
        kinds = (
            Box(min=tuple(at), max=tuple(at + np.array([a, b, c]))),
            Sphere(center=tuple(at), radius=a),
            Cylinder(center=tuple(at[:2]), radius=a, z=(at[2], at[2] + c)),
        )
        shapes.append(kinds[draw.integers(3)])
    return shapes


def voxels(cells, size):
    return np.stack([cells, cells + 1], axis=1) * size


def scan(shapes, boxes, points):
    """The distance from each of the points (n, 3) to the nearest of all solids."""
    at = points[:, None]
    to_boxes = np.linalg.norm(at - np.clip(at, boxes[:, 0], boxes[:, 1]), axis=-1)
    return np.column_stack([to_boxes, *(shape.distance(points) for shape in shapes)]).min(axis=1)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8, 9, 16, 17, 300])
def test_distances_sight_and_neighbours_are_those_of_a_plain_scan(count):
    draw = np.random.default_rng(count)
    shapes, boxes = random_shapes(draw, count, 10, 1), voxels(draw.integers(-9, 9, (count, 3)), 0.5)
    obstacle_map = ObstacleMap(shapes)
    obstacle_map.put("voxels", boxes=boxes)
    solids, points = obstacle_map.steering, draw.uniform(-11, 11, (60, 3))
    assert solids.distances(points) == pytest.approx(scan(shapes, boxes, points))
    for point, distance in zip(points[:10], solids.distances(points), strict=False):
        assert not len(solids.near(point - distance / 1.74, point + distance / 1.74)) or distance == 0
        assert len(solids.near(point - distance - 1e-9, point + distance + 1e-9))
    assert len(solids.near(*VAST.bounds())) == len(solids) == 2 * count
    for start, end in points[:20].reshape(-1, 2, 3):
        along = scan(shapes, boxes, np.linspace(start, end, 300))
        least, error = along.min(), np.linalg.norm(end - start) / 500
        if least > 2 * error:
            assert SearchGrid(VAST, solids, Limits(r_min=least - error)).in_sight(start, end)
        if min(along[0], along[-1]) > 1.02 * least + 0.01:
            assert not SearchGrid(VAST, solids, Limits(r_min=1.02 * least + 0.01)).in_sight(start, end)


def test_a_key_changes_only_its_own_map_and_views():
    fixed = (Sphere(center=(9, 0, 0), radius=1),)
    one, other = ObstacleMap(fixed), ObstacleMap(fixed)
    assert one.fixed.layers[0] is other.fixed.layers[0]

    def distances():
        return [each.distance((0, 0, 0)) for each in (one.binding, one.steering, one.fixed, other.binding)]

    one.put("a", [Sphere(center=(5, 0, 0), radius=1)], steers=False)
    one.put("b", boxes=np.array([[[6, -1, -1], [7, 1, 1]]]), binds=False)
    assert distances() == [4, 6, 8, 8]
    version = one.steering.version
    one.put("a", [Sphere(center=(3, 0, 0), radius=1)], steers=False)
    one.put("b", boxes=np.array([[[6, -1, -1], [7, 1, 1]]]), binds=False)
    assert (distances(), one.steering.version) == ([2, 6, 8, 8], version)
    one.remove("a")
    one.put("b")
    assert (distances(), one.steering.version) == ([8, 8, 8, 8], version + 1)


@pytest.mark.parametrize("high", [np.nan, np.inf, -1])
def test_a_box_that_is_not_finite_or_is_inverted_is_refused(high):
    with pytest.raises(ValueError, match="finite corners, the low one first"):
        ObstacleMap().put("bad", boxes=np.array([[[0, 0, 0], [1, 1, high]]]))


class Flight:
    """One drone's kernel among solids, from rest at the origin."""

    def __init__(self, solids, zone, stopping=NO_STOPPING):
        limits = dict.fromkeys(("v_max", "descent_max", "climb_max"), zone.v_max)
        weights = {"position_weight": 1, "velocity_weight": 0.04, "control_weight": 0.005}
        fields = {
            "horizon": HORIZON,
            "u_max": zone.u_max,
            "airspace": pack_solid(VAST),
            "map": solids.address,
        }
        self.kernel = Kernel(layouts.PROBLEM.structure(**fields, **limits, **weights))
        self.solids, self.zone, self.stopping = solids, zone, stopping
        self.plan, self.step = Plan(0, np.zeros((1, 6))), 0

    def fly(self, target, solve):
        """Plan one step toward the target: by the solver, or straight through whatever is there."""
        kernel, own = self.kernel, PackedPlan(self.plan, self.zone, 500.0, stopping=self.stopping)
        kernel.problem.target = kernel.problem.far_target = tuple(target)
        kernel.constrain(self.step, self.zone, own.address, Pairs(0, [own.address], [], []), 1)
        if not (solve and kernel.solve()):
            kernel.proposal[:] = [*target, 0, 0, 0]
        share, states = kernel.admit()
        if share > 0:
            self.plan = Plan(self.step, states)
        self.step += 1


@pytest.mark.parametrize("seed", range(12))
def test_no_plan_zone_or_stopping_room_touches_any_of_many_solids(seed):
    draw = np.random.default_rng(seed)
    radius = 0.1 * 50 ** draw.random()
    speed, stopping_s = radius * draw.uniform(2, 8), seed % 2 * draw.uniform(0.2, 1)
    zone = Limits(r_min=radius, alpha=draw.uniform(0, 0.5), v_max=speed, u_max=speed * draw.uniform(1, 3))
    # A rough cave of small voxels, so that many more are near than the solver has rows.
    around = draw.normal(size=(1200, 3))
    around *= draw.uniform(2.3, 2.8, (1200, 1)) / np.linalg.norm(around, axis=1, keepdims=True)
    boxes = voxels(np.floor(around * 5), radius / 5)
    shapes = random_shapes(draw, 30, 3 * radius, radius / 2)
    shapes = [shape for shape in shapes if shape.distance(np.zeros(3)) > 1.3 * radius]
    obstacle_map = ObstacleMap(shapes, boxes[:600])
    obstacle_map.put("sensed", boxes=boxes[600:], steers=False)
    flight, gaps = Flight(obstacle_map.binding, zone, StoppingLaw(stopping_s, 0.0)), []
    for target in np.repeat(draw.normal(0, 5 * radius, (2, 3)), 10, axis=0):
        flight.fly(target, solve=seed % 4 < 2)
        p, v = flight.plan.states[:, :3], flight.plan.states[:, 3:]
        between = p[:-1] + STEP_S * (3 * v[:-1] + v[1:]) / 8
        centers, speeds = np.vstack([p + stopping_s * v, between]), np.vstack([v, (v[:-1] + v[1:]) / 2])
        gaps.append((scan(shapes, boxes, centers) - radius - zone.growth * (speeds**2).sum(axis=1)).min())
    assert -1.01e-6 <= min(gaps) < 0.1 * radius


@pytest.mark.parametrize("stopping_s", [0, 0.5])
def test_a_drone_slides_along_a_wall_of_voxels_as_along_one_box(stopping_s):
    zone, ends = Limits(r_min=0.3, alpha=0, v_max=2, u_max=3), []
    wall = voxels(np.mgrid[-20:200, 4:6, -10:10].reshape(3, -1).T, 0.1)
    for boxes in (wall, np.array([[wall[0, 0], wall[-1, 1]]])):
        flight = Flight(ObstacleMap((), boxes).binding, zone, StoppingLaw(stopping_s, 0.0))
        for _ in range(40):
            flight.fly(flight.plan.state_at(flight.step)[:3] + np.array([3, 1, 0]), solve=True)
        ends.append(flight.plan.states[-1, :3])
    assert ends[0] == pytest.approx(ends[1], abs=0.05)
    assert ends[0][0] > 4
    assert ends[0][1] > 0.08


@pytest.mark.parametrize("stopping_s", [0, 0.5])
@pytest.mark.parametrize("bump", [0, 1e-5, 1e-3, 0.1])
def test_the_least_bump_on_a_flush_wall_is_not_hidden_by_it(bump, stopping_s):
    wall = voxels(np.mgrid[-20:100, 3:4, -5:5].reshape(3, -1).T, 0.1)
    wall[np.isclose(wall[:, 0, 0], 1), 0, 1] -= bump
    zone = Limits(r_min=0.3, alpha=0, v_max=2, u_max=3)
    flight = Flight(ObstacleMap((), wall).binding, zone, StoppingLaw(stopping_s, 0.0))
    for _ in range(20):
        flight.fly((5, 0, 0), solve=False)
    assert (flight.plan.states[-1, 0] < 1) == (bump > 0)
