"""Every shape works in all the code that takes shapes, and nothing else is taken for one."""

from typing import Literal, get_args
from xml.etree import ElementTree

import numpy as np
import pytest
from ros_processes import needs_ros
from scenes import scene

from tlca_mpc import InputError, Options, fly
from tlca_mpc.autopilots.px4.gazebo import STANDING_M, world_sdf
from tlca_mpc.experiments.figures import footprint
from tlca_mpc.operations.takeoff_landing import column_clearance
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.planning.paper.constraints import Constraints
from tlca_mpc.report.motion import obstacle_bounds, obstacle_clearance, wall_clearance
from tlca_mpc.report.scene import obstacle_mesh
from tlca_mpc.theory.feasibility import DENSEST_PACKING, packing_printed
from tlca_mpc.world.drawing import airspace_edges, primitive
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario_file import load_scenario, save_scenario, scenario_schema
from tlca_mpc.world.shapes import (
    OBSTACLE_CLASSES,
    Airspace,
    Box,
    BoxAirspace,
    Cylinder,
    Shape,
    Sphere,
    SphereAirspace,
)
from tlca_mpc.world.types import Point

# One of each shape. Every obstacle stands in the way of CROSSING, and every airspace holds it.
OBSTACLES = [
    Box(min=(5, 5.5, 3), max=(7, 6.7, 4.6)),
    Sphere(center=(6, 6.1, 4), radius=1),
    Cylinder(center=(6, 6.1), radius=0.8, z=(2, 5)),
]
AIRSPACES = [BoxAirspace(min=(0, 0, 0), max=(12, 12, 8)), SphereAirspace(center=(6, 6, 4), radius=6)]
CROSSING = ((2, 6, 4), (10, 6, 4))
POINTS = np.random.default_rng(0).uniform((0, 0, -2), (12, 12, 10), (200, 3))
VAST = BoxAirspace(min=(-99, -99, -99), max=(99, 99, 99))

each_obstacle = pytest.mark.parametrize("obstacle", OBSTACLES, ids=lambda shape: type(shape).__name__)
each_airspace = pytest.mark.parametrize("airspace", AIRSPACES, ids=lambda shape: type(shape).__name__)


class Ring(Shape):
    """Has all that a sphere has, down to its tag, and is none."""

    shape: Literal["sphere"] = "sphere"
    center: Point = (6, 6, 4)
    radius: float = 1.0
    thickness: float = 3.0


class MeasuredRing(Shape):
    """Also answers for its distance, so that the checks of starts and goals let it through."""

    shape: Literal["sphere"] = "sphere"
    center: Point = (6, 9, 4)
    radius: float = 1.0
    distance = Sphere.distance


def with_unchecked(**parts):
    return scene(CROSSING).model_copy(update=parts)


def paper_constraints(airspace, obstacles=()):
    return Constraints(
        [Limits()], np.array([[*CROSSING[0], 0, 0, 0]]), np.zeros((0, 5, 6)), airspace, obstacles
    )


def markers():
    from tlca_mpc.nodes.ground_station import markers

    return markers


def test_there_is_an_example_of_every_shape():
    assert {type(each) for each in OBSTACLES} == set(OBSTACLE_CLASSES)
    assert {type(each) for each in AIRSPACES} == {get_args(x)[0] for x in get_args(get_args(Airspace)[0])}


@pytest.mark.parametrize(
    "use",
    [
        pack_solid,
        primitive,
        obstacle_mesh,
        airspace_edges,
        paper_constraints,
        lambda shape: paper_constraints(VAST, [shape]),
        obstacle_bounds,
        lambda shape: obstacle_clearance(shape, POINTS),
        lambda shape: wall_clearance(shape, POINTS),
        lambda shape: column_clearance(shape, POINTS[:, :2], 0, 4),
        lambda shape: SearchGrid(VAST, ObstacleMap([shape]).fixed, Limits()),
        lambda shape: world_sdf(with_unchecked(obstacles=(shape,))),
        pytest.param(lambda shape: markers().obstacle_marker(0, shape), marks=needs_ros),
        pytest.param(lambda shape: markers().airspace_marker(shape), marks=needs_ros),
    ],
)
def test_an_unknown_shape_is_refused(use):
    with pytest.raises(AssertionError, match="Ring"):
        use(Ring())


def test_an_unknown_shape_is_given_no_volume():
    with pytest.raises(AttributeError, match=r"Ring.*volume"):
        packing_printed(Ring(), [Limits()])


@pytest.mark.parametrize("parts", [{"obstacles": [Ring()]}, {"airspace": Ring()}])
def test_a_scenario_does_not_take_an_unknown_shape(parts):
    with pytest.raises(InputError, match="not Ring"):
        scene(CROSSING, **parts)


@pytest.mark.parametrize("architecture", ["distributed", "centralized"])
def test_a_look_alike_that_got_past_validation_is_not_flown(architecture):
    with pytest.raises(AssertionError, match="MeasuredRing"):
        fly(with_unchecked(obstacles=(MeasuredRing(),)), Options(architecture=architecture))


@pytest.mark.parametrize("shape", [*OBSTACLES, *AIRSPACES], ids=lambda shape: type(shape).__name__)
def test_a_shape_cannot_be_subclassed(shape):
    with pytest.raises(TypeError, match=f"flown as a plain {type(shape).__name__}"):

        class Spiked(type(shape)):
            spikes: float = 2.0


@each_obstacle
def test_the_kernel_and_the_audit_measure_an_obstacle_as_it_does_itself(obstacle):
    outside = POINTS[obstacle.distance(POINTS) > 0]
    grid, distances = SearchGrid(VAST, ObstacleMap([obstacle]).fixed, Limits()), obstacle.distance(outside)
    assert [grid.clearance(point) + Limits().r_min for point in outside] == pytest.approx(distances)
    assert obstacle_clearance(obstacle, outside) == pytest.approx(distances)


@each_airspace
def test_the_kernel_and_the_audit_measure_an_airspace_as_it_does_itself(airspace):
    grid, depths = SearchGrid(airspace, ObstacleMap().fixed, Limits()), airspace.depth(POINTS)
    assert [grid.clearance(point) + Limits().r_min for point in POINTS] == pytest.approx(depths)
    assert wall_clearance(airspace, POINTS) == pytest.approx(depths)


@each_obstacle
@pytest.mark.parametrize(("ground", "top"), [(0, 1), (0, 8), (7, 8)])
def test_a_column_is_as_near_to_an_obstacle_as_its_nearest_point(obstacle, ground, top):
    columns = np.repeat(POINTS[:, None], 401, axis=1)
    columns[..., 2] = np.linspace(ground, top, 401)
    nearest = obstacle.distance(columns).min(axis=1)
    assert column_clearance(obstacle, POINTS[:, :2], ground, top) == pytest.approx(nearest, abs=1e-3)


@each_obstacle
def test_every_picture_puts_an_obstacle_in_the_same_place(obstacle):
    _, center, size = primitive(obstacle)
    corners, vertices = np.array([center - size / 2, center + size / 2]), obstacle_mesh(obstacle).vertices
    faces = center + np.vstack([np.diag(size), -np.diag(size)]) / 2
    assert obstacle_clearance(obstacle, faces) == pytest.approx(0, abs=1e-9)
    assert np.array([vertices.min(axis=0), vertices.max(axis=0)]) == pytest.approx(corners)
    assert footprint(primitive(obstacle)).get_extents().get_points() == pytest.approx(corners[:, :2])
    lift = np.array([0, 0, STANDING_M])  # Gazebo's ground lies that far below an x500's centre on its pad.
    model = ElementTree.fromstring(world_sdf(scene(CROSSING, obstacles=[obstacle]))).find(
        ".//*[@name='obstacle_1']"
    )
    assert [float(x) for x in model.findtext("pose").split()[:3]] == pytest.approx(center + lift)


@needs_ros
@each_obstacle
def test_rviz_draws_an_obstacle_as_its_primitive(obstacle):
    marker, (kind, _, size) = markers().obstacle_marker(0, obstacle), primitive(obstacle)
    assert (marker.type, marker.scale.x, marker.scale.y, marker.scale.z) == (getattr(marker, kind), *size)


@each_airspace
def test_an_airspace_is_outlined_and_its_volume_counted(airspace):
    assert airspace.depth(airspace_edges(airspace)) == pytest.approx(0)
    low, high = airspace.bounds()
    inside = airspace.depth(np.random.default_rng(0).uniform(low, high, (20_000, 3))) > 0
    zones = inside.mean() * (high - low).prod() / (4 / 3 * np.pi * Limits().r_min ** 3)
    assert packing_printed(airspace, [Limits()]).at_rest == pytest.approx(DENSEST_PACKING * zones, rel=0.03)


@each_obstacle
def test_the_schema_asks_for_the_key_that_tells_obstacles_apart(obstacle):
    assert "shape" in scenario_schema()["$defs"][type(obstacle).__name__]["required"]


@pytest.mark.parametrize("method", ["safe", "paper"])
@pytest.mark.parametrize(
    "parts",
    [*({"obstacles": [each]} for each in OBSTACLES), *({"airspace": each} for each in AIRSPACES)],
    ids=[type(each).__name__ for each in (*OBSTACLES, *AIRSPACES)],
)
def test_a_shape_is_saved_loaded_and_flown_clear_of(parts, method, tmp_path):
    scenario = scene(CROSSING, **parts)
    save_scenario(scenario, tmp_path / "scenario.yaml")
    assert load_scenario(tmp_path / "scenario.yaml") == scenario
    result = fly(scenario, Options(method=method, max_time=8 if method == "safe" else 3))
    # The paper's method constrains the samples alone, so it may graze between them.
    assert result.audit.min_margin_m > (0 if method == "safe" else -0.02)
    assert result.flight.positions[-1, 0, 0] > (9.5 if method == "safe" else 3)
