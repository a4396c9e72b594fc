"""How many drones a second pass through an opening."""

import math
from typing import Literal

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.types import Array

Regime = Literal["closed", "exclusive", "marginal", "open"]


def lanes(limits: Limits, speed: float, area: float) -> int:
    """`floor(area / (pi r²))`: the zones that pass side by side through `area` m² at `speed` m/s."""
    return math.floor(area / (math.pi * limits.radius(speed) ** 2) + 1e-9)


def throughput_curve(limits: Limits, speeds: Array) -> Array:
    """`v / (2 pi r(v)³)`, in drones a second and m² of opening. `limits.static()` gives the static curve."""
    return speeds / (2 * np.pi * limits.radius(speeds) ** 3)


def optimal_speed(limits: Limits) -> float:
    """`sqrt(2 r_min u_max / (5 alpha))`, where the curve peaks, or `v_max` if that comes first, in m/s."""
    if limits.alpha == 0:
        return limits.v_max
    return min(math.sqrt(limits.r_min / (5 * limits.growth)), limits.v_max)


def optimal_radius(limits: Limits) -> float:
    """The zone at the optimal speed, in m: `1.2 r_min`, unless `v_max` comes first."""
    return limits.radius(optimal_speed(limits))


def best_throughput(limits: Limits, area: float) -> float:
    """The curve's greatest value over the speeds whose zone fits through `area` m², in drones a second."""
    if lanes(limits, 0.0, area) == 0:
        return 0.0
    speed = optimal_speed(limits)
    if lanes(limits, speed, area) == 0:
        speed = math.sqrt(max(math.sqrt(area / math.pi) - limits.r_min, 0) / limits.growth)
    return area * float(throughput_curve(limits, np.array(speed)))


def throughput_gain(limits: Limits) -> float:
    """The best adaptive throughput over the best static one, through an opening that both fit."""
    return (limits.r_static / optimal_radius(limits)) ** 3 * optimal_speed(limits) / limits.v_max


def passage_regime(limits: Limits, area: float) -> Regime:
    """Who fits through `area` m²: nobody, only adaptive zones, one static zone at a time, or several."""
    if lanes(limits, 0.0, area) == 0:
        return "closed"
    static_lanes = lanes(limits, limits.v_max, area)
    return "exclusive" if static_lanes == 0 else "marginal" if static_lanes == 1 else "open"
