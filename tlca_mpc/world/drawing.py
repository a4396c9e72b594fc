"""Obstacles and airspaces as the report, the bag, RViz and Gazebo draw them. Nothing here is used to plan."""

from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from typing_extensions import assert_never

from tlca_mpc.world.shapes import Airspace, Box, BoxAirspace, Cylinder, Obstacle, Sphere, SphereAirspace
from tlca_mpc.world.types import Array

CIRCLE_SEGMENTS = 64  # straight pieces in a drawn circle, enough for it to look round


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
