"""Shapes as the kernel reads them (`Solid` in `c/shapes.h`): low corner, high corner, ball, disc."""

from collections.abc import Iterable

import numpy as np
from typing_extensions import assert_never

from tlca_mpc.world.shapes import Airspace, Box, BoxAirspace, Cylinder, Obstacle, Sphere, SphereAirspace
from tlca_mpc.world.types import Array

SOLID_SIZE = 8


def pack_solid(shape: Airspace | Obstacle) -> tuple[float, ...]:
    """One shape."""
    match shape:
        case Box() | BoxAirspace():
            return (*shape.min, *shape.max, 0.0, 0.0)
        case Sphere() | SphereAirspace():
            return (*shape.center, *shape.center, shape.radius, 0.0)
        case Cylinder():
            return (*shape.center, shape.z[0], *shape.center, shape.z[1], 0.0, shape.radius)
        case _:
            assert_never(shape)


def pack_solids(obstacles: Iterable[Obstacle]) -> Array:
    """Many shapes, a row each."""
    return np.array([pack_solid(obstacle) for obstacle in obstacles], dtype=float).reshape(-1, SOLID_SIZE)
