"""How many zones fit, how far a plan must look, and how fast a zone may grow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tlca_mpc.theory.throughput import optimal_radius
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.types import Array

DENSEST_PACKING = math.pi / math.sqrt(18)
# The paper asks only that it be positive. It keeps the conflict time of drones in formation finite.
_SLOWEST_APPROACH_M_S = 1e-3


@dataclass(frozen=True)
class Packing:
    """How many drones fill an airspace, before rounding, for three sizes of zone."""

    static: float  # at r_static
    optimal: float  # at the throughput-optimal radius
    at_rest: float  # at r_min


def packing_printed(airspace: Airspace, fleet: Sequence[Limits]) -> Packing:
    """Count the drones that fit by the paper's printed formula, `0.74 volume / (4/3 pi r³)`.

    Args:
        airspace: A scenario's airspace.
        fleet: Each drone's limits. A mixed fleet counts with its mean zone volume.

    Returns:
        The counts for `static`, `optimal` and `at_rest` zones, not rounded.
    """
    return _packing(airspace, fleet, np.zeros(len(fleet)))


def packing_table(airspace: Airspace, fleet: Sequence[Limits]) -> Packing:
    """Count the drones that fit as the paper's table does, with radii `v_max² / (4 u_max)` larger.

    Args:
        airspace: A scenario's airspace.
        fleet: Each drone's limits. A mixed fleet counts with its mean zone volume.

    Returns:
        The counts for `static`, `optimal` and `at_rest` zones, not rounded.
    """
    return _packing(airspace, fleet, np.array([own.v_max**2 / (4 * own.u_max) for own in fleet]))


def _packing(airspace: Airspace, fleet: Sequence[Limits], inflation: Array) -> Packing:
    radii = np.array([(own.r_static, optimal_radius(own), own.r_min) for own in fleet]).T + inflation
    zones = 4 / 3 * np.pi * radii**3 * [own.downwash for own in fleet]
    return Packing(*(DENSEST_PACKING * airspace.volume() / zones.mean(axis=1)).tolist())


def minimum_horizon(limits: Limits) -> int:
    """Compute the paper's shortest horizon, `h_min = ceil(sqrt(2 r_min alpha / u_max) / dt)`.

    It lets a plan see past a zone at the best of all speeds, which may be above `v_max`.

    Args:
        limits: The drone's size and agility.

    Returns:
        The number of control steps, at least 1.
    """
    return _steps(2 * math.sqrt(limits.r_min * limits.growth))


def attainable_horizon(limits: Limits) -> int:
    """Compute the bound of `minimum_horizon` over the speeds up to `v_max` only.

    Unlike the paper's bound, it is meaningful for a fixed zone, with alpha 0.

    Args:
        limits: The drone's size and agility.

    Returns:
        The number of control steps, at least 1.
    """
    if limits.growth * limits.v_max**2 >= limits.r_min:
        return minimum_horizon(limits)
    return _steps(limits.r_static / limits.v_max)


def _steps(seconds: float) -> int:
    return max(1, math.ceil(seconds / STEP_S - 1e-9))


def conflict_time(own: Limits, velocity: Array, other: Limits, other_velocity: Array) -> float:
    """Compute how long two drones take to pass each other: `(r_i + r_j + 0.1 r_min) / |v_i - v_j|`.

    Args:
        own: The first drone's limits.
        velocity: Its velocity in m/s, shape (3,).
        other: The second drone's limits.
        other_velocity: Its velocity in m/s, shape (3,).

    Returns:
        The time in s. It is large but finite for equal velocities.
    """
    speed, other_speed, approach = np.linalg.norm(
        [velocity, other_velocity, velocity - other_velocity], axis=1
    )
    span = own.radius(speed) + other.radius(other_speed) + 0.1 * max(own.r_min, other.r_min)
    return float(span / max(approach, _SLOWEST_APPROACH_M_S))


def conflict_count(horizon: int, shortest_conflict_s: float) -> int:
    """Count the conflicts that can be resolved in turn within a horizon: `floor(H dt / tau)`.

    Args:
        horizon: The horizon `H`, in control steps.
        shortest_conflict_s: The shortest `conflict_time`, `tau`, in s.

    Returns:
        The number of conflicts.
    """
    return math.floor(horizon * STEP_S / shortest_conflict_s + 1e-9)


def critical_alpha(limits: Limits) -> float:
    """Compute `alpha_crit = 2 r_min u_max / v_max²`.

    Args:
        limits: The drone's size and agility.

    Returns:
        The alpha below which the paper proves stability.
    """
    return 2 * limits.r_min * limits.u_max / limits.v_max**2
