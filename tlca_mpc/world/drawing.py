"""Obstacles and airspaces as the report, the bag, RViz and Gazebo draw them. A drawing encloses its shape."""

from contextlib import suppress
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from typing_extensions import assert_never

from tlca_mpc.world.maps.grid import Grid, MapError, merge
from tlca_mpc.world.shapes import Airspace, Box, BoxAirspace, Cylinder, Obstacle, Sphere, SphereAirspace
from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import VoxelMap

CIRCLE_SEGMENTS = 64  # straight pieces in a drawn circle, enough for it to look round
MOST_BOXES = 12_000  # of a map, that a viewer still draws smoothly


class Primitive(NamedTuple):
    """A solid that every viewer can draw: an axis-aligned cube, a sphere or an upright cylinder, scaled."""

    kind: Literal["CUBE", "SPHERE", "CYLINDER"]  # the names of `visualization_msgs/Marker` types
    center: Array  # (3,), in m
    size: Array  # (3,), full extent along x, y and z, in m


def primitive(obstacle: Obstacle) -> Primitive:
    """The solid that an obstacle is drawn as."""
    match obstacle:
        case Box(min=low, max=high):
            return Primitive("CUBE", np.add(low, high) / 2, np.subtract(high, low))
        case Sphere(center=center, radius=radius):
            return Primitive("SPHERE", np.array(center), np.full(3, 2 * radius))
        case Cylinder(center=(x, y), radius=radius, z=(bottom, top)):
            size = np.array([2 * radius, 2 * radius, top - bottom])
            return Primitive("CYLINDER", np.array([x, y, (bottom + top) / 2]), size)
        case _:
            assert_never(obstacle)


def map_boxes(voxels: VoxelMap | None, most: int = MOST_BOXES) -> Array:
    """At most `most` boxes that hold the map, shape (n, 2, 3): its own, or else those of larger voxels."""
    if voxels is None:
        return np.empty((0, 2, 3))
    boxes, voxel, bounds = voxels.boxes, np.array(voxels.voxel), np.array(voxels.covers)
    while len(boxes) > most:
        voxel = 2 * voxel
        with suppress(MapError):  # too many voxels, and the next size has fewer
            grid = Grid.over(bounds, voxel, np.array(voxels.corner))
            boxes = grid.corner + merge(grid.of_boxes(boxes)) * voxel
    return np.clip(boxes, *bounds)


def cube_lists(boxes: Array) -> list[tuple[list[float], list[list[float]]]]:
    """Each size among the boxes, with the centres of all of that size, as a CUBE_LIST marker takes them."""
    centres: dict[tuple[float, ...], list[list[float]]] = {}
    for size, centre in zip(
        np.ptp(boxes, axis=1).round(6).tolist(), boxes.mean(axis=1).tolist(), strict=True
    ):
        centres.setdefault(tuple(size), []).append(centre)
    return [(list(size), same) for size, same in centres.items()]


def airspace_edges(airspace: Airspace) -> Array:
    """The airspace as a wire frame, since walls would hide the drones. Shape (segments, 2, 3), in m."""
    match airspace:
        case BoxAirspace():
            corners = np.array(list(product(*airspace.bounds().T)))
            return np.array([corners[[a, a | bit]] for a in range(8) for bit in (1, 2, 4) if not a & bit])
        case SphereAirspace():
            angles = np.linspace(0, 2 * np.pi, CIRCLE_SEGMENTS + 1)
            circle = airspace.radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
            segments = np.stack([circle[:-1], circle[1:]], axis=1)
            return np.concatenate([np.roll(segments, axis, axis=2) for axis in range(3)]) + airspace.center
        case _:
            assert_never(airspace)
