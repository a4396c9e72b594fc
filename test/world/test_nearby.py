import numpy as np
import pytest

from tlca_mpc.world.nearby import nearest_to_any, within
from tlca_mpc.world.shapes import Box, Cylinder, Sphere


@pytest.mark.parametrize("seed", range(3))
def test_few_obstacles_are_picked_and_none_that_matters_is_left_out(seed):
    draw, obstacles = np.random.default_rng(seed), []
    for (x, y, z), size in zip(draw.uniform(0, 30, (100, 3)), draw.uniform(0.1, 2, 100), strict=True):
        obstacles += [
            Box(min=(x, y, z), max=(x + size, y + 1, z)),
            Sphere(center=(y, z, x), radius=size),
            Cylinder(center=(z, x), radius=size, z=(y, y + 3)),
        ]
    points = draw.uniform(0, 30, (10, 3))
    distances = np.array([each.distance(points) for each in obstacles])
    picked = nearest_to_any(obstacles, points)
    assert np.array_equal(distances[picked].min(axis=0), distances.min(axis=0))
    assert len(picked) < 40
    for point, column in zip(points, distances.T, strict=True):
        near = within(obstacles, point[None], 3)
        assert set(np.flatnonzero(column <= 3)) <= set(near) <= set(within(obstacles, point[None, :2], 3))
        assert len(near) < 30
