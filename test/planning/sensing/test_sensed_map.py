"""The sensed map, on scans of the simulated lidar."""

import itertools

import numpy as np
import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.sensing.geometry import map_geometry
from tlca_mpc.planning.sensing.sensed_map import MAX_CHUNKS, SensedMap
from tlca_mpc.sim.lidar import Lidar
from tlca_mpc.world.heading import level_attitude
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder, Sphere
from tlca_mpc.world.tracking_profile import POINT_MASS

AIRSPACE = BoxAirspace(min=(-20, -20, 0), max=(5000, 20, 10))
HERE = np.array([0.0, 0, 4])
NOBODY = np.empty((0, 4))
WALL = Box(min=(1.5, -1, 3), max=(1.7, 1, 5))
LEVEL = np.eye(3)


class Rig:
    def __init__(self, **options):
        self.options, self.steps = Options(sensing="lidar", **options), itertools.count()
        limits = planning_limits(Limits(0.3, 0.3, 2.5, 4), self.options, POINT_MASS)
        self.geometry = map_geometry(limits, self.options)
        self.map = SensedMap(AIRSPACE, self.geometry, self.options, 0.24, tuple(HERE))

    def look(self, *obstacles, at=HERE, times=1, attitude=LEVEL, aircraft=NOBODY):
        drone = {"name": "d", "start": (-15, 0, 4), "goal": (-15, 0, 4)}
        lidar = Lidar(
            Scenario(version=1, airspace=AIRSPACE, obstacles=obstacles, drones=[drone]), self.options
        )
        for _ in range(times):
            points = lidar.scan(0, at[None], attitude, next(self.steps))
            self.map.add(Scan.of_body(0.0, at, attitude, points), aircraft)
        return self

    def add(self, *offsets, at=HERE):
        self.map.add(Scan(0.0, at, LEVEL, np.array(offsets, np.float32).reshape(-1, 3)), NOBODY)
        return self

    def at(self, *offsets):
        return [self.map.occupancy(tuple(HERE + offset)) for offset in offsets]


def random_solid(random, width):
    center = HERE + random.uniform(1.2, 2.8) * level_attitude(random.uniform(0, 7)) @ (
        1,
        0,
        random.normal(0, 0.4),
    )
    half = random.uniform(width / 2, 0.4, 3)
    return [
        Box(min=tuple(center - half), max=tuple(center + half)),
        Sphere(center=tuple(center), radius=half[0]),
        Cylinder(center=tuple(center[:2]), radius=half[0], z=(center[2] - half[2], center[2] + 1)),
    ][random.integers(3)]


@pytest.mark.parametrize("seed", range(8))
def test_no_obstacle_reaches_further_into_free_voxels_than_the_standoff(seed):
    random = np.random.default_rng(seed)
    rig = Rig(seed=seed, sensor_noise=random.choice([0, 0.03]), sensor_spacing=random.choice([1, 2, 4]))
    solids = [random_solid(random, rig.geometry.thinnest) for _ in range(8)]
    rig.look(*solids)
    gap = np.radians(rig.options.sensor_spacing) / 2
    corners = np.array(list(itertools.product((-1, 1), repeat=3))) / np.sqrt(3)
    for solid in solids:
        points = HERE + random.uniform((-3, -3, -2), (3, 3, 2), (40_000, 3))
        for point in points[solid.distance(points) <= 0][:200]:
            around = point + (rig.options.sensor_noise + gap * np.linalg.norm(point - HERE)) * corners
            assert any(rig.map.occupancy(tuple(each)) != "free" for each in (point, *around))
    assert rig.at((0, 0, 0), (0.3, 0.3, 0)) == ["free"] * 2


def test_space_is_free_before_a_wall_and_unknown_behind_it_and_out_of_sight():
    rig = Rig().look(WALL)
    assert rig.at((1.4, 0, 0), (1.5, 0, 0), (2, 0, 0)) == ["free", "occupied", "unknown"]
    assert rig.at((-rig.geometry.sight + 0.2, 0, 0), (-rig.geometry.sight - 0.1, 0, 0)) == ["free", "unknown"]
    assert Rig(sensor_range=1.2).look().at((1, 0, 0), (1.3, 0, 0)) == ["free", "unknown"]


def test_a_ball_touches_the_unknown_behind_a_wall_but_not_in_the_walls_face():
    seen = Rig().look(WALL, times=5).map
    assert [seen.touches_unknown((x, 0, 4), 0.3) for x in (0, 1.2, 1.4)] == [False, False, True]


def test_what_was_seen_is_remembered_when_it_is_hidden():
    rig = Rig().look(WALL, at=HERE + np.array([2.5, 0.3, -0.2])).look(WALL)
    assert rig.at((2.2, 0, 0), (1.7, 0, 0)) == ["free", "occupied"]


@pytest.mark.parametrize(("away", "scans"), [(0, 3), (6, 12)])
def test_what_has_moved_and_specks_of_noise_leave_no_wall(away, scans):
    at = HERE - np.array([away, 0, 0])
    rig = Rig().look(WALL, at=at, times=3).add((1, 0.5, 0.2), at=at)
    assert len(rig.map.boxes()) > 1
    assert len(rig.look(at=at, times=scans).map.boxes()) == 0


def test_empty_scans_clear_nothing_that_was_in_plain_view_and_are_believed_in_open_air():
    rig, blank = Rig().look(WALL), np.full((50, 3), np.nan, np.float32)
    assert not any(rig.map.add(Scan(0.0, HERE, LEVEL, blank), NOBODY) for _ in range(5))
    assert rig.at((1.5, 0, 0), (2, 0, 0)) == ["occupied", "unknown"]
    assert rig.map.add(Scan(0.0, HERE + np.array([30, 0, 0]), LEVEL, blank), NOBODY)


def test_only_voxels_that_were_free_close_by_are_reopened_and_only_while_the_zone_is_clear():
    near, ahead = (0.4, 0, 0), HERE + np.array([1, 0, 0])
    rig = Rig().add().add(near)
    rig.map.reopen_passed(0.45)
    assert rig.at(near) == ["occupied"]
    rig.map.reopen_passed(0.35)
    assert rig.at(near) == ["free"]
    assert rig.add(near).at(near) == ["occupied"]
    rig.add(near, at=ahead).map.reopen_passed(0.35)
    assert rig.at((1.4, 0, 0)) == ["occupied"]  # It was free only from afar.


def test_one_scan_that_misses_a_thing_does_not_clear_it():
    assert Rig().add((1, 0, 0)).add().at((1, 0, 0)) == ["occupied"]


def test_another_aircraft_hides_what_is_behind_it_and_is_no_obstacle():
    body, known = Sphere(center=(1.5, 0, 4), radius=0.2), np.array([[1.5, 0, 4, 0.35]])
    rig = Rig().look(body, aircraft=known)
    assert (len(rig.map.boxes()), rig.at((2.2, 0, 0))) == (0, ["unknown"])
    assert len(rig.look(body).map.boxes()) > 0  # as before its first broadcast is heard
    assert len(rig.look(body, aircraft=known, times=3).map.boxes()) == 0


def test_an_aircraft_beyond_its_sight_is_cleared_as_soon_as_one_within():
    body, known = Sphere(center=(6, 0, 4), radius=0.2), np.array([[6, 0, 4, 0.35]])
    rig = Rig().look(body)
    assert len(rig.map.boxes()) > 0
    assert len(rig.look(body, aircraft=known, times=3).map.boxes()) == 0


def test_the_drones_own_parts_are_no_obstacles_and_blind_it():
    rig = Rig().add((0.1, 0, 0))
    assert (len(rig.map.boxes()), rig.at((2, 0, 0), (-2, 0, 0))) == (0, ["unknown", "free"])


def test_the_floor_is_no_obstacle_and_a_zone_may_rest_on_it():
    rig = Rig().look(at=np.array([0, 0, 0.3]), times=5)
    assert (len(rig.map.boxes()), rig.map.occupancy((0.5, 0, 0.01))) == (0, "free")


@pytest.mark.parametrize(("missing_return", "expected"), [("free", "free"), ("unknown", "unknown")])
def test_what_a_missing_return_means(missing_return, expected):
    rig = Rig(missing_return=missing_return)
    rig.add((np.nan, 0, 0), (0, 0, 0), (-np.inf, 1, 0), (3e38, 3e38, 0)).look(WALL)
    assert rig.at((-2, 0, 0), (1, 0, 0)) == [expected, "free"]
    assert rig.map.boxes()[:, 0, 0].min() > 1.3


def test_only_the_field_of_view_becomes_free_and_a_disc_at_the_start():
    rig = Rig(sensor_width=90, sensor_up=40, sensor_down=25).look(attitude=level_attitude(np.pi / 2))
    assert rig.at((0, 2.5, 0), (1.5, 2, 0), (0, 2, 1.3), (0, -1, 0.3)) == ["free"] * 4
    assert rig.at((2.5, 0, 0), (2, 1.5, 0), (0, 2, -1.3), (0, -2, 0), (0, 0, 0.9)) == ["unknown"] * 5
    rig.look(at=HERE + np.array([0, 1, 0]), attitude=level_attitude(np.pi / 2))
    assert rig.at((1.3, 0.9, 0)) == ["unknown"]  # A second disc would have reached it.


def test_the_disc_stays_round_the_start_wherever_the_first_scan_is_taken():
    rig = Rig(sensor_up=15, sensor_down=15).look(at=HERE + np.array([2, 0, 0]))
    assert rig.at((1.5, 0, -0.3), (2.6, 0, -0.3), (2, 0, 0.8)) == ["free", "unknown", "unknown"]


@pytest.mark.parametrize(("width", "up", "down"), [(360, 15, 15), (360, 52, 7), (90, 90, 30)])
def test_a_vehicle_that_climbs_from_its_pad_finds_the_disc_at_its_start_and_none_on_the_way(width, up, down):
    rig = Rig(sensor_width=width, sensor_up=up, sensor_down=down)
    for below in np.linspace(3.9, 0, 14):
        rig.look(at=HERE - (0, 0, below))
    assert not rig.map.touches_unknown(tuple(HERE), 0.4)
    assert rig.at((0, 0, -2)) == ["unknown"]


def test_the_boxes_are_few_and_cover_what_is_occupied_but_no_door():
    posts = [Box(min=(2, y, 2), max=(2.2, y + 3, 6)) for y in (-3.45, 0.45)]
    rig = Rig().look(*posts, times=10)
    boxes, points = rig.map.boxes(), rig.map.points()
    assert len(boxes) < 40 < len(points)
    assert max(min(post.distance(point) for post in posts) for point in points) < 0.1
    voxels = [
        x
        for x in np.mgrid[19:24, -36:37, 19:62].reshape(3, -1).T / 10
        if rig.map.occupancy(tuple(x)) == "occupied"
    ]
    assert len(voxels) > 2000
    assert all(((boxes[:, 0] < voxel) & (voxel < boxes[:, 1])).all(axis=1).any() for voxel in voxels)
    assert np.abs(boxes[:, :, 1]).min() > 0.3


@pytest.mark.parametrize("seed", range(6))
def test_the_boxes_leave_a_corner_and_the_lanes_into_it_as_open_as_the_voxels_do(seed):
    random = np.random.default_rng(seed)
    x, y = random.integers(6, 14, 2) / 10  # Noise leaves a wall at such a place within one layer of voxels.
    walls = [Box(min=(x, -2, 2), max=(x + 1, y + 1, 6)), Box(min=(-2, y, 2), max=(x + 1, y + 1, 6))]
    boxes = Rig(seed=seed).look(*walls, times=10).map.boxes()
    boxes = boxes[(boxes[:, 0, 2] < 4.5) & (boxes[:, 1, 2] > 3.5) & (boxes[:, 1, :2] > -0.5).all(axis=1)]
    assert np.minimum(x - boxes[:, 0, 0], y - boxes[:, 0, 1]).max() == pytest.approx(0.05)


def test_when_memory_is_full_the_furthest_is_forgotten():
    rig, spots = Rig(), np.mgrid[0:1, -4:5, -1:2].reshape(3, -1).T * 1.6 + (3.2, 0, 0)
    for step in range(2 * MAX_CHUNKS // len(spots)):
        rig.add(*spots, at=HERE + np.array([12.8 * step, 0, 0]))
    kept = rig.map.points()[:, 0]
    assert 0.9 * MAX_CHUNKS < len(kept) <= MAX_CHUNKS
    assert kept.max() > 12.8 * step > 2.1 * (12.8 * step - kept.min()) * 0.9


@pytest.mark.parametrize(
    ("options", "text"),
    [({"sensor_range": 0.5}, "needs at least 0.7"), ({"sensor_up": 5, "sensor_spacing": 8}, "too few")],
)
def test_a_sensor_that_sees_too_little_is_refused(options, text):
    with pytest.raises(InputError, match=text):
        Rig(**options)
