"""Scenario generators. The same arguments always give the same scenario."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from tlca_mpc.errors import InputError
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario import Drone, LimitOverrides, Scenario
from tlca_mpc.world.shapes import BoxAirspace, Obstacle
from tlca_mpc.world.types import Array

_PAPER = Limits()
# Candidates drawn at once, and how many draws in a row may fail before the room counts as full.
_BATCH = 4096
_BARREN_BATCHES = 4
# Points that may be placed over all restarts. It bounds the time to give up at a few seconds.
_PLACEMENTS = 12_000
_DECIMALS = 4


class PlacementError(InputError):
    """The drones could not be placed without overlap."""


def cube(
    drones: int,
    seed: int = 0,
    goals: Literal["mirrored", "random"] = "mirrored",
    static: bool = False,
    side: float = 8.0,
) -> Scenario:
    """The paper's experiment: random starts in a cube. With `static` they leave room for static zones."""
    radius = _PAPER.r_static if static else _PAPER.r_min
    random = np.random.default_rng(seed)
    low, high = np.full(3, radius), np.full(3, side - radius)
    starts = _scatter(random, drones, low, high, 2 * radius)
    ends = side - starts if goals == "mirrored" else _scatter(random, drones, low, high, 2 * radius)
    return _scenario((0, 0, 0), (side, side, side), starts, ends)


def _scatter(random: np.random.Generator, count: int, low: Array, high: Array, spacing: float) -> Array:
    """Rejection sampling between two corners, begun again whenever the room fills up too early."""
    best = placed = 0
    while placed < _PLACEMENTS and (low <= high).all():
        points = _fill(random, count, low, high, spacing)
        if len(points) == count:
            return points
        best = max(best, len(points))
        placed += max(len(points), 30)
    raise PlacementError(
        f"could not place {count} at random, {spacing:.3g} m apart: at most {best} fitted; "
        "ask for fewer or for more room"
    )


def _fill(random: np.random.Generator, count: int, low: Array, high: Array, spacing: float) -> Array:
    points: list[Array] = []
    barren = 0
    while len(points) < count and barren < _BARREN_BATCHES:
        free = random.uniform(low, high, (_BATCH, len(low))).round(_DECIMALS)
        if points:
            free = free[KDTree(points).query(free, distance_upper_bound=spacing)[0] >= spacing]
        barren = 0 if len(free) else barren + 1
        while len(free) and len(points) < count:
            points.append(free[0].copy())
            free = free[((free - free[0]) ** 2).sum(axis=1) >= spacing**2]
    return np.array(points).reshape(-1, len(low))


def _scenario(
    low: tuple[float, float, float],
    high: tuple[float, float, float],
    starts: Array,
    goals: Array,
    obstacles: Sequence[Obstacle] = (),
) -> Scenario:
    ends = zip((starts.round(_DECIMALS) + 0.0).tolist(), (goals.round(_DECIMALS) + 0.0).tolist(), strict=True)
    return Scenario(
        version=1,
        airspace=BoxAirspace(min=low, max=high),
        defaults=LimitOverrides(
            r_min=_PAPER.r_min, alpha=_PAPER.alpha, v_max=_PAPER.v_max, u_max=_PAPER.u_max
        ),
        obstacles=tuple(obstacles),
        drones=tuple(Drone(name=f"d{i}", start=start, goal=goal) for i, (start, goal) in enumerate(ends)),
    )
