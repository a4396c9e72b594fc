"""The warnings before a flight by a lidar."""

import numpy as np
import pytest

from tlca_mpc import Options, Scenario
from tlca_mpc.operations.validation import flight_warnings
from tlca_mpc.world.maps.grid import merge
from tlca_mpc.world.voxel_map import VoxelMap, pack

LIDAR = Options(sensing="lidar")
NARROW = Options(sensing="lidar", sensor_up=15, sensor_down=15)
START = np.array([4, 4, 1.5])


def room(*obstacles, points=None, voxel=0.05):
    """A scenario with those obstacles, and a map of the voxels that hold the points."""
    voxels = None
    if points is not None:
        cells = np.unique(np.floor(points / voxel).astype(int), axis=0)
        packed = pack(merge(np.stack([cells, cells + 1], axis=1)))
        voxels = VoxelMap(
            source="scan", covers=((0, 0, 0), (12, 8, 3)), corner=(0, 0, 0), voxel=(voxel,) * 3, packed=packed
        )
    return Scenario(
        version=1,
        airspace={"min": (0, 0, 0), "max": (12, 8, 3)},
        defaults={"r_min": 0.3, "alpha": 0.3, "v_max": 2.5, "u_max": 4},
        drones=[{"name": "a", "start": tuple(START), "goal": (4, 4.3, 1.5)}],
        obstacles=obstacles,
        map=voxels,
    )


def test_an_obstacle_that_is_too_thin_for_the_lidar_is_named():
    scenario = room(
        *({"shape": "box", "min": (8, y, 0), "max": (9, y + width, 1)} for y, width in ((0, 0.5), (2, 0.1)))
    )
    (warning,) = flight_warnings(scenario, LIDAR)
    assert "broken: obstacles[1], down to 0.1 m" in warning
    assert not flight_warnings(scenario, Options(sensing="lidar", sensor_spacing=0.5))
    assert not flight_warnings(scenario, Options())


@pytest.mark.parametrize("seed", range(4))
def test_a_cable_in_a_map_is_named_and_the_slices_of_scanned_walls_and_balls_are_not(seed):
    random = np.random.default_rng(seed)
    voxel, rays = random.uniform(0.03, 0.06), random.normal(size=(20_000, 3))
    ball = (7, 2, 1.5) + random.uniform(0.2, 0.6) * rays / np.linalg.norm(rays, axis=1)[:, None]
    wall = (7, 6, 0.5) + random.random((30_000, 2)) @ [(2, random.uniform(-1, 1), 0), (0, 0.3, 1.5)]
    assert not flight_warnings(room(points=np.vstack([ball, wall]), voxel=voxel), LIDAR)
    end = (10.5, 7, 1.5) + seed % 2 * random.uniform(-1, 1, 3)
    points = np.vstack([ball, wall, np.linspace((10.5, 1, 1.5), end, 2000)])
    (warning,) = flight_warnings(room(points=points, voxel=voxel), LIDAR)
    assert "thinner than 0.15 m" in warning
    assert float(warning.split("the map at (")[1].split(",")[0]) > 9.4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("away", "below", "is_in"), [(2.1, 0.45, True), (2.5, 0.45, False), (1, 0.65, False)]
)
def test_what_lies_in_the_disc_round_a_start_is_named(seed, away, below, is_in):
    angle = np.random.default_rng(seed).uniform(0, 2 * np.pi)
    way = np.array([np.cos(angle), np.sin(angle), 0])
    top = START + away * way - (0, 0, below)
    low, high = np.sort([top, top + 0.4 * np.sign(way) - (0, 0, 0.4)], axis=0)
    cylinder = {"shape": "cylinder", "center": tuple((top + 0.3 * way)[:2]), "radius": 0.3, "z": (0, top[2])}
    for name, scenario in [
        ("obstacles[0]", room({"shape": "box", "min": tuple(low), "max": tuple(high)})),
        ("obstacles[0]", room(cylinder)),
        ("obstacles[0]", room({"shape": "sphere", "center": tuple(top - (0, 0, 0.3)), "radius": 0.3})),
        ("the map", room(points=np.random.default_rng(seed).uniform(low, high, (8000, 3)))),
    ]:
        warnings = flight_warnings(scenario, NARROW)
        assert [f"of a it holds {name}, so" in warning for warning in warnings] == [True] * is_in
        assert not flight_warnings(scenario, LIDAR)


def test_what_is_behind_a_sensor_that_looks_ahead_is_named():
    trunk = {"shape": "cylinder", "center": (3.3, 4.3), "radius": 0.3, "z": (0, 3)}
    scenario = room(trunk)
    (warning,) = flight_warnings(scenario, Options(sensing="lidar", sensor_width=120))
    assert "holds obstacles[0], so a zone may be broken. Move the start" in warning
