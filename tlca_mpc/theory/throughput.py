"""How many drones a second pass through an opening."""

import math
from typing import Literal

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.types import Array

Regime = Literal["closed", "exclusive", "marginal", "open"]


def lanes(limits: Limits, speed: float, area: float) -> int:
    """Count the zones that pass side by side through an opening: `floor(area / (pi r²))`.

    Args:
        limits: The drone's size and agility.
        speed: The speed of passing, in m/s.
        area: The opening's area, in m².

    Returns:
        The number of zones; 0 if not even one fits.
    """
    return math.floor(area / (math.pi * limits.radius(speed) ** 2) + 1e-9)


def throughput_curve(limits: Limits, speeds: Array) -> Array:
    """Compute the throughput `v / (2 pi r(v)³)` at each speed.

    Args:
        limits: The drone's size and agility. `limits.static()` gives the curve of static zones.
        speeds: An array of speeds, in m/s.

    Returns:
        Drones a second and m² of opening, in the shape of `speeds`.
    """
    return speeds / (2 * np.pi * limits.radius(speeds) ** 3)


def optimal_speed(limits: Limits) -> float:
    """Find the speed of greatest throughput, `v_opt = sqrt(2 r_min u_max / (5 alpha))`.

    Args:
        limits: The drone's size and agility.

    Returns:
        That speed in m/s, or `v_max` if it is lower.
    """
    if limits.alpha == 0:
        return limits.v_max
    return min(math.sqrt(limits.r_min / (5 * limits.growth)), limits.v_max)


def optimal_radius(limits: Limits) -> float:
    """Find the zone's radius at the speed of greatest throughput, `r_opt`.

    Args:
        limits: The drone's size and agility.

    Returns:
        The radius in m: `1.2 r_min`, or less if `v_max` caps the speed.
    """
    return limits.radius(optimal_speed(limits))


def best_throughput(limits: Limits, area: float) -> float:
    """Find the greatest throughput of an opening, over the speeds at which the zone fits through it.

    Args:
        limits: The drone's size and agility.
        area: The opening's area, in m².

    Returns:
        Drones a second; 0 if the zone does not fit even at rest.
    """
    if lanes(limits, 0.0, area) == 0:
        return 0.0
    speed = optimal_speed(limits)
    if lanes(limits, speed, area) == 0:
        speed = math.sqrt(max(math.sqrt(area / math.pi) - limits.r_min, 0) / limits.growth)
    return area * float(throughput_curve(limits, np.array(speed)))


def throughput_gain(limits: Limits) -> float:
    """Compare adaptive with static zones, at an opening that both fit through.

    Args:
        limits: The drone's size and agility.

    Returns:
        The best adaptive throughput divided by the best static one.
    """
    return (limits.r_static / optimal_radius(limits)) ** 3 * optimal_speed(limits) / limits.v_max


def passage_regime(limits: Limits, area: float) -> Regime:
    """Classify an opening by the zones that fit through it.

    Args:
        limits: The drone's size and agility.
        area: The opening's area, in m².

    Returns:
        `closed` if none fits, `exclusive` if only adaptive zones do, `marginal` if one static zone at a time
        does, and `open` if several do.
    """
    if lanes(limits, 0.0, area) == 0:
        return "closed"
    static_lanes = lanes(limits, limits.v_max, area)
    return "exclusive" if static_lanes == 0 else "marginal" if static_lanes == 1 else "open"
