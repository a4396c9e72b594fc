"""Arithmetic on single points. For three numbers, tuples are several times faster than arrays."""

import math

from tlca_mpc.world.types import Array, Point

ZERO: Point = (0.0, 0.0, 0.0)


def point_of(values: Array) -> Point:
    """The first three numbers of an array, such as a state's position."""
    numbers = values.tolist()
    return (numbers[0], numbers[1], numbers[2])


def along(point: Point, direction: Point, length: float) -> Point:
    """`point + length * direction`."""
    return (
        point[0] + length * direction[0],
        point[1] + length * direction[1],
        point[2] + length * direction[2],
    )


def toward(start: Point, end: Point) -> tuple[Point, float]:
    """The unit vector from `start` to `end` (zero if they coincide), and their distance."""
    length = math.dist(start, end)
    scale = 1 / length if length > 1e-9 else 0.0
    return ((end[0] - start[0]) * scale, (end[1] - start[1]) * scale, (end[2] - start[2]) * scale), length


def dot(a: Point, b: Point) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def perpendicular(vector: Point, direction: Point) -> Point:
    """The unit vector along the part of `vector` that is perpendicular to the unit vector `direction`."""
    return toward((0.0, 0.0, 0.0), along(vector, direction, -dot(vector, direction)))[0]


def clamped(vector: Point, length: float) -> Point:
    """The vector, shortened to that length if it is longer."""
    size = math.hypot(*vector)
    return vector if size <= length else along(ZERO, vector, length / size)
