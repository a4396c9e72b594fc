"""Places points at random with a least distance between them."""

import math

import numpy as np
from scipy.spatial import KDTree

from tlca_mpc.errors import InputError
from tlca_mpc.world.types import Array

DECIMALS = 4  # of a coordinate in m, so that a written scenario is short
_BATCH = 4096  # candidates drawn at once
_MAX_EMPTY_BATCHES = 3  # batches in a row without a free candidate, after which the space counts as full
# Each of the next three bounds the time to give up at about a second.
_RESTARTS = 12  # attempts at rejection sampling
_POINTS_OVER_RESTARTS = 2000  # a big crowd gets fewer attempts, since they differ little
_PUSHES = 300  # iterations of moving overlapping points apart
# Pushing aims this much beyond the spacing, or it would only creep up to it.
_OVERSHOOT = 1.03


class PlacementError(InputError):
    """The drones or trees could not be placed without overlap."""


def scatter(random: np.random.Generator, count: int, low: Array, high: Array, spacing: float) -> Array:
    """`count` points between two corners, at least `spacing` apart, by rejection sampling with restarts.

    Rejection sampling jams at about half of the densest packing. If every restart jams, the missing points
    are thrown in anyway and all are pushed apart.
    """
    if (low <= high).all() and count <= _most_that_fit(high - low, spacing):
        jammed = []
        for _ in range(min(_RESTARTS, math.ceil(_POINTS_OVER_RESTARTS / max(count, 1)))):
            jammed.append(_sample(random, count, low, high, spacing))
            if len(jammed[-1]) == count:
                return jammed[-1]
        for points in sorted(jammed, key=len, reverse=True):
            missing = random.uniform(low, high, (count - len(points), len(low)))
            spread = _push_apart(np.concatenate([points, missing]), low, high, spacing)
            if spread is not None:
                return spread
    raise PlacementError(
        f"could not place {count} at random, {spacing:.3g} m apart; ask for fewer or for more room"
    )


def _most_that_fit(extent: Array, spacing: float) -> float:
    ball = math.pi / 6 if len(extent) == 3 else math.pi / 4
    return float((extent / spacing + 1).prod() / ball)


def _sample(random: np.random.Generator, count: int, low: Array, high: Array, spacing: float) -> Array:
    points: list[Array] = []
    empty_batches = 0
    while len(points) < count and empty_batches < _MAX_EMPTY_BATCHES:
        free = random.uniform(low, high, (_BATCH, len(low))).round(DECIMALS)
        if points:
            free = free[KDTree(np.array(points)).query(free, distance_upper_bound=spacing)[0] >= spacing]
        empty_batches = 0 if len(free) else empty_batches + 1
        while len(free) and len(points) < count:
            points.append(free[0].copy())
            free = free[((free - free[0]) ** 2).sum(axis=1) >= spacing**2]
    return np.array(points).reshape(-1, len(low))


def _push_apart(points: Array, low: Array, high: Array, spacing: float) -> Array | None:
    for _ in range(_PUSHES):
        points = points.clip(low, high).round(DECIMALS)
        first, second = KDTree(points).query_pairs(_OVERSHOOT * spacing, output_type="ndarray").T
        offsets = points[first] - points[second]
        distances = np.linalg.norm(offsets, axis=1, keepdims=True)
        if (distances >= spacing).all():
            return points
        pushes = offsets / np.maximum(distances, 1e-9) * (_OVERSHOOT * spacing - distances) / 2
        np.add.at(points, first, pushes)
        np.add.at(points, second, -pushes)
    return None
