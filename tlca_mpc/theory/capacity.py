"""Collects the paper's figures on capacity and stability for one scenario."""

import math
from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.theory import feasibility, throughput
from tlca_mpc.theory.conditions import warnings
from tlca_mpc.world.input_problems import explained
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

_VERSION = 1
_CURVE_POINTS = 26
_LARGEST_AREA_M2 = 1e12
# A mixed fleet is summed up by the least favourable value among its kinds.
_WORST = {
    "r_static": max, "v_opt": min, "r_opt": max, "throughput_gain": min, "alpha_crit": min,
    "h_min": max, "h_min_attainable": max, "conflict_time": max, "conflict_count": min,
}  # fmt: skip


def capacity(scenario: Scenario, area: float | None = None, horizon: int | None = None) -> dict[str, Any]:
    """Compute the paper's figures for a scenario.

    Args:
        scenario: Gives the airspace and the drones' limits. Obstacles are not counted.
        area: The area of an opening to judge as well, in m².
        horizon: The horizon for the conflict count and the warnings, in steps. None means the paper's
            minimum.

    Returns:
        What `tlca capacity --json` prints. For a mixed fleet each figure is the least favourable one, and
        `kinds` has the figures for each set of limits.

    Raises:
        InputError: `area` or `horizon` is out of range.
    """
    if area is not None and not 0 < area <= _LARGEST_AREA_M2:
        raise InputError(f"area: {area:g} is out of range; give the opening's area in m², greater than 0")
    with explained({"horizon": horizon}):
        options = Options.model_validate({"horizon": horizon})
    fleet = [scenario.limits(drone) for drone in scenario.drones]
    names_by_limits = defaultdict(list)
    for limits, drone in zip(fleet, scenario.drones, strict=True):
        names_by_limits[limits].append(drone.name)
    horizon = horizon or max(map(feasibility.minimum_horizon, names_by_limits))
    kinds = [
        {"example": names[0], "drones": len(names), "limits": asdict(limits)}
        | _figures(limits, area, horizon)
        for limits, names in names_by_limits.items()
    ]
    printed = asdict(feasibility.packing_printed(scenario.airspace, fleet))
    return {
        "version": _VERSION,
        "drones": len(fleet),
        **{key: worst(kind[key] for kind in kinds) for key, worst in _WORST.items()},  # type: ignore[type-var]
        "horizon": horizon,
        "packing_printed": {key: math.floor(count) for key, count in printed.items()},
        "packing_table": asdict(feasibility.packing_table(scenario.airspace, fleet)),
        "warnings": warnings(scenario, options),
        "kinds": kinds,
    }


def _figures(limits: Limits, area: float | None, horizon: int) -> dict[str, Any]:
    velocity = np.array([throughput.optimal_speed(limits), 0, 0])
    conflict_time = feasibility.conflict_time(limits, velocity, limits, -velocity)
    speeds = np.linspace(0, limits.v_max, _CURVE_POINTS, dtype=np.float64)
    figures = {
        "r_static": limits.r_static,
        "v_opt": throughput.optimal_speed(limits),
        "r_opt": throughput.optimal_radius(limits),
        "throughput_gain": throughput.throughput_gain(limits),
        "alpha_crit": feasibility.critical_alpha(limits),
        "h_min": feasibility.minimum_horizon(limits),
        "h_min_attainable": feasibility.attainable_horizon(limits),
        "conflict_time": conflict_time,
        "conflict_count": feasibility.conflict_count(horizon, conflict_time),
        "throughput_curve": {
            "speed": speeds.tolist(),
            "adaptive": throughput.throughput_curve(limits, speeds).tolist(),
            "static": throughput.throughput_curve(limits.static(), speeds).tolist(),
        },
    }
    if area is not None:
        figures["passage"] = {
            "area": area,
            "regime": throughput.passage_regime(limits, area),
            "adaptive": throughput.best_throughput(limits, area),
            "static": throughput.best_throughput(limits.static(), area),
        }
    return figures
