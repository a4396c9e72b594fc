"""Builds the arrays of capsules and of soft constraints that the C code reads, one item a row."""

import numpy as np
from numpy.typing import ArrayLike

from tlca_mpc.planning.native.layouts import CAPSULE, SOFT_CONSTRAINT
from tlca_mpc.world.types import Array

NO_CAPSULES = np.empty((0, CAPSULE.width))


def pack_capsules(starts: Array, ends: Array, radius: float, cost: float) -> Array:
    """Capsules of `radius` m round the segments from `starts` (n, 3) to `ends` (n, 3)."""
    return CAPSULE.rows(len(starts), start=starts, end=ends, radius=radius, cost=cost)


def pack_soft_constraints(normals: Array, offsets: Array, stiffness: float, stages: ArrayLike) -> Array:
    """The soft constraints `normals[i] · position >= offsets[i]`, each at the MPC stage `stages[i]`."""
    return SOFT_CONSTRAINT.rows(
        len(normals), normal=normals, offset=offsets, stiffness=stiffness, stage=stages
    )


def normals_of(soft_constraints: Array) -> Array:
    """The normals (n, 3) of packed soft constraints."""
    return soft_constraints[:, SOFT_CONSTRAINT.columns["normal"]]
