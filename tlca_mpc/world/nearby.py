"""Picks out the few of many obstacles that can matter in some place, without the C kernel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tlca_mpc.world.drawing import primitive
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import VoxelMap

ROUNDING_M = 1e-6  # by which bounds are enlarged

# The solids that were last asked about, and their bounds. Hashing thousands of shapes would be slow.
_last: list[tuple[tuple[Obstacle | VoxelMap, ...], Array]] = []


def _bounds(solids: Sequence[Obstacle | VoxelMap]) -> Array:
    """The low and the high corner of each solid, shape (2, 3, n). A map is everywhere."""
    key = tuple(solids)
    for known, bounds in _last:
        if known is key or known == key:
            return bounds
    centers, halves = np.zeros((2, len(key), 3))
    for index, solid in enumerate(key):
        centers[index], halves[index] = (0, np.inf) if isinstance(solid, VoxelMap) else primitive(solid)[1:]
    halves = halves / 2 + ROUNDING_M
    bounds = np.array([(centers - halves).T, (centers + halves).T])
    _last[:] = [(key, bounds)]
    return bounds


def _gaps(solids: Sequence[Obstacle | VoxelMap], low: ArrayLike, high: ArrayLike) -> Array:
    """The distance in m from a box to each solid's bounds. With two coordinates, it is seen from above."""
    low, high = np.reshape(low, (-1, 1)), np.reshape(high, (-1, 1))
    below, above = _bounds(solids)[:, : len(low)]
    return np.sqrt((np.maximum(np.maximum(below - high, low - above), 0) ** 2).sum(axis=0))


def within(solids: Sequence[Obstacle | VoxelMap], points: Array, reach: float) -> list[int]:
    """The indices of the solids whose bounds are within `reach` m of those of `points` (n, 3) or (n, 2)."""
    if not len(solids) or not len(points):
        return []
    return np.flatnonzero(_gaps(solids, points.min(axis=0), points.max(axis=0)) <= reach).tolist()


def nearest_to_any(obstacles: Sequence[Obstacle], points: Array) -> list[int]:
    """The indices of some obstacles, among which is the nearest to each of `points` (n, 3)."""
    chosen = np.zeros(len(obstacles), dtype=bool)
    for point in points if obstacles else ():
        gaps = _gaps(obstacles, point, point)
        chosen |= gaps <= obstacles[int(gaps.argmin())].distance(point)
    return np.flatnonzero(chosen).tolist()
