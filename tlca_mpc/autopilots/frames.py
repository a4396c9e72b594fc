"""Every conversion between the swarm's frame and PX4's.

The swarm shares one frame: east, north, up (ENU), with body axes forward, left, up (FLU). Each PX4 has its
own: north, east, down (NED) from wherever its estimator started, with body axes forward, right, down (FRD).
Quaternions are (w, x, y, z) and turn body vectors into world vectors.
"""

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from tlca_mpc.world.types import Array

_SWAP_WORLD = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
_SWAP_BODY = np.diag([1.0, -1, -1])


def ned_from_enu(vectors_enu: Array) -> Array:
    """Velocities, accelerations or displacements, shape (..., 3)."""
    return vectors_enu[..., [1, 0, 2]] * [1, 1, -1]


def enu_from_ned(vectors_ned: Array) -> Array:
    """Velocities, accelerations or displacements, shape (..., 3)."""
    return ned_from_enu(vectors_ned)


def local_ned_from_shared_m(position_enu_m: Array, origin_enu_m: Array) -> Array:
    """A shared position as a PX4 sees it whose local origin lies at `origin_enu_m`."""
    return ned_from_enu(position_enu_m - origin_enu_m)


def shared_from_local_ned_m(position_ned_m: Array, origin_enu_m: Array) -> Array:
    """The shared position of a point that a PX4 with that origin reports."""
    return origin_enu_m + enu_from_ned(position_ned_m)


def ned_from_frd(vector_frd: Array, quaternion_ned_frd: Array) -> Array:
    """A vector given along PX4's body axes."""
    return quat2mat(quaternion_ned_frd) @ vector_frd


def quaternion_ned_frd(rotation_enu_flu: Array) -> Array:
    """PX4's attitude from a rotation matrix in the shared frame."""
    return mat2quat(_SWAP_WORLD @ rotation_enu_flu @ _SWAP_BODY)
