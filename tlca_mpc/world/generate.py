"""Scenario generators, with the paper's limits. The same arguments always give the same scenario."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tlca_mpc.errors import InputError
from tlca_mpc.world.aircraft import Drone, LimitOverrides
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.maze import maze_walls
from tlca_mpc.world.scatter import DECIMALS, scatter
from tlca_mpc.world.scatter import PlacementError as PlacementError
from tlca_mpc.world.scenario import MAX_DRONES, MAX_OBSTACLES, Scenario
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder, Obstacle
from tlca_mpc.world.types import Array

_PAPER = Limits()
# Neighbours on a circle stand this far apart, in m, so that static zones fit as well.
_RING_SPACING_M = 3.2
# One drone passes through such a gap slowly, and two never do, in m.
_CORRIDOR_M = 2.4
_TREE_RADIUS_M = 0.4
_WALL_M = 0.4
_RANGES = {
    "drones": (1, MAX_DRONES), "trees": (0, MAX_OBSTACLES), "cells": (1, 50), "seed": (0, math.inf),
    "side": (2, 10_000), "radius": (0.1, 10_000), "height": (2, 10_000),
}  # fmt: skip


def cube(
    drones: int,
    seed: int = 0,
    goals: Literal["mirrored", "random"] = "mirrored",
    static: bool = False,
    side: float = 8.0,
) -> Scenario:
    """The paper's experiment: random starts in a cube.

    Args:
        drones: The number of drones, named d0, d1 and so on. All have the paper's limits.
        seed: The seed of the random placement.
        goals: `mirrored` puts each goal opposite its start through the centre, `random` puts it anywhere.
        static: Whether starts and goals leave room for static zones, which keep their full-speed radius.
        side: The cube's edge length, in m.

    Returns:
        A scenario whose airspace reaches from the origin to `side` along each axis.

    Raises:
        InputError: An argument is out of range, or the drones do not fit.
    """
    _check(drones=drones, seed=seed, side=side)
    if goals not in ("mirrored", "random"):
        raise InputError(f"goals: {goals!r} is unknown; use 'mirrored' or 'random'")
    radius = _PAPER.r_static if static else _PAPER.r_min
    random = np.random.default_rng(seed)
    low, high = np.full(3, radius), np.full(3, side - radius)
    starts = scatter(random, drones, low, high, 2 * radius)
    ends = side - starts if goals == "mirrored" else scatter(random, drones, low, high, 2 * radius)
    return _scenario((0, 0, 0), (side, side, side), starts, ends)


def circle(drones: int, radius: float | None = None, height: float = 8.0) -> Scenario:
    """Each drone flies to the opposite point of a circle."""
    _check(drones=drones, radius=radius, height=height)
    return _ring(drones, radius or _ring_radius(drones, 5.0), height)


def forest(drones: int, seed: int = 0, trees: int = 20, side: float = 20.0, height: float = 5.0) -> Scenario:
    """Drones on a circle swap sides through a square of trees, with room for a drone between any two."""
    _check(drones=drones, seed=seed, trees=trees, side=side, height=height)
    corner = np.full(2, side / 2 - _TREE_RADIUS_M)
    trunks = scatter(np.random.default_rng(seed), trees, -corner, corner, _CORRIDOR_M + 2 * _TREE_RADIUS_M)
    cylinders = [Cylinder(center=center, radius=_TREE_RADIUS_M, z=(0, height)) for center in _rounded(trunks)]
    return _ring(drones, _ring_radius(drones, side / math.sqrt(2) + _CORRIDOR_M), height, cylinders)


def maze(drones: int, seed: int = 0, cells: int = 4) -> Scenario:
    """Two groups of drones swap sides through a flat maze whose corridors are one drone wide."""
    _check(drones=drones, seed=seed, cells=cells)
    pitch = _CORRIDOR_M + _WALL_M
    side = cells * pitch + _WALL_M
    walls = [
        Box(min=(*_rounded(low * pitch), 0), max=(*_rounded(high * pitch + _WALL_M), _CORRIDOR_M))
        for low, high in maze_walls(np.random.default_rng(seed), cells)
    ]
    # The drones wait in columns, with a free corridor beside the maze and between any two columns.
    column, row = np.divmod(np.arange(drones) // 2, cells)
    depth = (2 * column + 1.5) * pitch
    starts = np.column_stack([-depth, (row + 0.5) * pitch + _WALL_M / 2, np.full(drones, _CORRIDOR_M / 2)])
    opposite = starts * (-1, -1, 1) + (side, side, 0)
    from_the_west = (np.arange(drones) % 2 == 0)[:, None]
    hall = depth.max() + pitch / 2
    starts, ends = np.where(from_the_west, starts, opposite), np.where(from_the_west, opposite, starts)
    return _scenario((-hall, 0, 0), (side + hall, side, _CORRIDOR_M), starts, ends, walls)


def _check(**values: float | None) -> None:
    for name, value in values.items():
        low, high = _RANGES[name]
        if value is not None and not low <= value <= high:
            bound = f"at most {high:,}" if value > high else f"at least {low:g}"
            raise InputError(f"{name}: {value} is out of range; it must be {bound}")


def _ring_radius(drones: int, least: float) -> float:
    return math.ceil(max(least, _RING_SPACING_M / (2 * math.sin(math.pi / max(drones, 2)))))


def _ring(drones: int, radius: float, height: float, obstacles: Sequence[Obstacle] = ()) -> Scenario:
    if drones > 1 and radius * math.sin(math.pi / drones) < _PAPER.r_min - 1e-9:
        raise PlacementError(f"{drones} drones overlap on a circle of radius {radius:g}; make it larger")
    angles = 2 * np.pi * np.arange(drones) / drones
    starts = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(drones, height / 2)])
    reach = radius + _RING_SPACING_M
    return _scenario((-reach, -reach, 0), (reach, reach, height), starts, starts * (-1, -1, 1), obstacles)


def _scenario(
    low: ArrayLike, high: ArrayLike, starts: Array, goals: Array, obstacles: Sequence[Obstacle] = ()
) -> Scenario:
    ends = zip(_rounded(starts), _rounded(goals), strict=True)
    return Scenario(
        version=1,
        airspace=BoxAirspace(min=_rounded(low), max=_rounded(high)),
        defaults=LimitOverrides(
            r_min=_PAPER.r_min, alpha=_PAPER.alpha, v_max=_PAPER.v_max, u_max=_PAPER.u_max
        ),
        obstacles=tuple(obstacles),
        drones=tuple(Drone(name=f"d{i}", start=start, goal=goal) for i, (start, goal) in enumerate(ends)),
    )


def _rounded(values: ArrayLike) -> Any:
    return (np.asarray(values, dtype=float).round(DECIMALS) + 0.0).tolist()  # adding 0 turns -0.0 into 0.0
