"""Every conversion between the swarm's axes and PX4's.

The swarm shares one frame: east, north, up (ENU), with body axes forward, left, up (FLU). Each PX4 has its
own: north, east, down (NED) from wherever its estimator started, with body axes forward, right, down (FRD).
Quaternions are (w, x, y, z) and turn body vectors into world vectors.
"""

import math

import numpy as np
from transforms3d.euler import quat2euler
from transforms3d.quaternions import mat2quat, quat2mat

from tlca_mpc.world.heading import wrapped
from tlca_mpc.world.types import Array

_SWAP_WORLD = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_SWAP_BODY = np.diag([1.0, -1, -1])


def ned_from_enu(vectors_enu: Array) -> Array:
    """Turn vectors of shape (..., 3) from east, north, up to north, east, down."""
    return vectors_enu[..., [1, 0, 2]] * [1, 1, -1]


def enu_from_ned(vectors_ned: Array) -> Array:
    """Turn vectors of shape (..., 3) from north, east, down to east, north, up."""
    return ned_from_enu(vectors_ned)


def ned_from_frd(vector_frd: Array, quaternion_ned_frd: Array) -> Array:
    """Turn a vector of shape (3,) from PX4's body axes to north, east, down."""
    return quat2mat(quaternion_ned_frd) @ vector_frd


def swapped_yaw(yaw_rad: float) -> float:
    """Turn a yaw that counts counter-clockwise from east into one clockwise from north, or back."""
    return wrapped(math.pi / 2 - yaw_rad)


def rotation_enu_flu(quaternion_ned_frd: Array) -> Array | None:
    """The rotation matrix in the shared frame for PX4's attitude; None if PX4 marks that as unknown."""
    if not (np.isfinite(quaternion_ned_frd).all() and quaternion_ned_frd.any()):
        return None
    return _SWAP_WORLD @ quat2mat(quaternion_ned_frd) @ _SWAP_BODY


def quaternion_ned_frd(rotation_enu_flu: Array) -> Array:
    """PX4's attitude quaternion for a rotation matrix, shape (3, 3), in the shared frame."""
    return mat2quat(_SWAP_WORLD @ rotation_enu_flu @ _SWAP_BODY)


def euler_ned_frd(rotation_enu_flu: Array) -> tuple[float, float, float]:
    """PX4's roll, pitch and yaw in rad for a rotation matrix, shape (3, 3), in the shared frame."""
    return quat2euler(quaternion_ned_frd(rotation_enu_flu))
