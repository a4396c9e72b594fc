"""Scenario generators. The same arguments always give the same scenario."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scatter import DECIMALS, scatter
from tlca_mpc.world.scatter import PlacementError as PlacementError
from tlca_mpc.world.scenario import Drone, LimitOverrides, Scenario
from tlca_mpc.world.shapes import BoxAirspace, Obstacle
from tlca_mpc.world.types import Array

_PAPER = Limits()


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
    starts = scatter(random, drones, low, high, 2 * radius)
    ends = side - starts if goals == "mirrored" else scatter(random, drones, low, high, 2 * radius)
    return _scenario((0, 0, 0), (side, side, side), starts, ends)


def _scenario(
    low: tuple[float, float, float],
    high: tuple[float, float, float],
    starts: Array,
    goals: Array,
    obstacles: Sequence[Obstacle] = (),
) -> Scenario:
    ends = zip((starts.round(DECIMALS) + 0.0).tolist(), (goals.round(DECIMALS) + 0.0).tolist(), strict=True)
    return Scenario(
        version=1,
        airspace=BoxAirspace(min=low, max=high),
        defaults=LimitOverrides(
            r_min=_PAPER.r_min, alpha=_PAPER.alpha, v_max=_PAPER.v_max, u_max=_PAPER.u_max
        ),
        obstacles=tuple(obstacles),
        drones=tuple(Drone(name=f"d{i}", start=start, goal=goal) for i, (start, goal) in enumerate(ends)),
    )
