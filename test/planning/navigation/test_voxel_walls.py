"""Whole flights of any vehicle past walls that are made of many small boxes."""

import numpy as np
import pytest

from tlca_mpc import Options, Scenario, fly
from tlca_mpc.world.shapes import Box


def wall_with_door(seed):
    """A trip through a door beside the straight line, in a rough wall, and its time at full speed in s."""
    draw = np.random.default_rng(seed)
    radius = 0.1 * 50 ** draw.random()
    voxel, speed = radius / 2, np.sqrt(radius) * draw.uniform(1.5, 4)
    walls = np.zeros((3, 32, 10), bool)
    walls[1], walls[[0, 2]] = True, draw.random((2, 32, 10)) < 0.15
    walls[:, (door := draw.integers(14, 26)) : door + 5, :6] = False  # 2.5 radii wide
    corners = (np.argwhere(walls) + np.array([12, 0, 0])) * voxel
    ends = np.array([[2, 2, 2], [11.5, 2, 3]]) * radius
    scenario = Scenario(
        version=1,
        airspace={"min": (0, 0, 0), "max": (28 * voxel, 32 * voxel, 10 * voxel)},
        defaults={"r_min": radius, "v_max": speed, "u_max": speed * draw.uniform(1, 2)},
        obstacles=[Box(min=tuple(low), max=tuple(low + voxel)) for low in corners],
        drones=[{"name": "a", "start": tuple(ends[0]), "goal": tuple(ends[1])}],
    )
    return scenario, np.linalg.norm(ends - np.array([13.5, door + 2.5, 3]) * voxel, axis=1).sum() / speed


@pytest.mark.parametrize("seed", range(4))
def test_a_drone_gets_through_a_door_without_catching_on_a_seam(seed):
    scenario, least_s = wall_with_door(seed)
    assert fly(scenario, Options(max_time=1.5 * least_s + 3)).audit.passed
