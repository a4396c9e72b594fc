"""Packs airspaces and obstacles as the C code reads them (`Solid` in `c/shapes.h`)."""

from collections.abc import Iterable

import numpy as np
from typing_extensions import assert_never

from tlca_mpc.planning.native.layouts import SOLID
from tlca_mpc.world.shapes import Airspace, Box, BoxAirspace, Cylinder, Obstacle, Sphere, SphereAirspace
from tlca_mpc.world.types import Array

# `pack_solid` lists the fields in this order.
SOLID.whole_packer("low", "high", "ball", "disc")


def pack_solid(shape: Airspace | Obstacle) -> tuple[float, ...]:
    """A shape as a box (low and high corner) grown by a ball and by a horizontal disc (two radii), in m."""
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
    """An array (n, 8) with one packed shape a row."""
    return np.array([pack_solid(obstacle) for obstacle in obstacles], dtype=float).reshape(-1, SOLID.width)


def pack_boxes(boxes: Array) -> Array:
    """As `pack_solids`, for an array (n, 2, 3) of low and high corners."""
    corners = np.reshape(boxes, (len(boxes), 2, 3))
    return SOLID.rows(len(corners), low=corners[:, 0], high=corners[:, 1], ball=0, disc=0)
