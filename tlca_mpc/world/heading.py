"""Headings. A yaw is in rad, counter-clockwise from east (x) as seen from above, as in REP 103."""

import math

import numpy as np

from tlca_mpc.world.types import Array


def wrapped(angle: float) -> float:
    """The same angle between -pi and pi."""
    return math.remainder(angle, math.tau)


def yaw_of(attitudes: Array) -> Array:
    """The yaw of each rotation matrix, shape (..., 3, 3), once its tilt is undone by the shortest way."""
    return np.arctan2(
        attitudes[..., 1, 0] - attitudes[..., 0, 1], attitudes[..., 0, 0] + attitudes[..., 1, 1]
    )


def level_attitude(yaw: float) -> Array:
    """The rotation matrix of a level body with this yaw, from body to world, shape (3, 3)."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
