"""Builds the arrays of capsules and of soft constraints that the C code reads, one item a row."""

import numpy as np
from numpy.typing import ArrayLike

from tlca_mpc.world.types import Array

NO_CAPSULES = np.empty((0, 8))


def pack_capsules(starts: Array, ends: Array, radius: float, cost: float) -> Array:
    """Capsules of `radius` m round the segments from `starts` (n, 3) to `ends` (n, 3)."""
    return np.hstack([starts, ends, np.tile((radius, cost), (len(starts), 1))])


def pack_soft_constraints(normals: Array, offsets: Array, stiffness: float, stages: ArrayLike) -> Array:
    """The soft constraints `normals[i] · position >= offsets[i]`, each at the MPC stage `stages[i]`."""
    return np.column_stack([normals, offsets, np.full(len(normals), stiffness), stages])


def normals_of(soft_constraints: Array) -> Array:
    """The normals (n, 3) of packed soft constraints."""
    return soft_constraints[:, :3]
