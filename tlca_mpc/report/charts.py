"""The report's plots over time, as plotly traces."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tlca_mpc.report.audit import Audit
from tlca_mpc.report.motion import FleetLimits, length
from tlca_mpc.report.replay import label
from tlca_mpc.report.scene import DANGER, PALETTE, drone_color
from tlca_mpc.theory.lyapunov import lyapunov
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array

# Points of one line: about two for each pixel of a plot's width.
MAX_POINTS = 1200
# With more drones than colours, single lines cannot be told apart and give way to a band.
MAX_LINES = len(PALETTE)
# m. A smaller tracking error is rounding, and not worth a plot.
MIN_TRACKING_ERROR_M = 1e-4
Trace = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    """One plot against flight time."""

    title: str
    caption: str
    unit: str
    traces: list[Trace]
    y_axis: dict[str, Any] = field(default_factory=dict)  # plotly settings beyond the common ones


def thinned(times: Array, values: Array) -> tuple[Array, Array]:
    """Thin a series to about `MAX_POINTS`, keeping the minimum and the maximum of every stretch."""
    if len(values) <= MAX_POINTS:
        return times, values
    stretches = np.array_split(np.arange(len(values)), MAX_POINTS // 2)
    extremes = [rows[pick(values[rows])] for rows in stretches for pick in (np.argmin, np.argmax)]
    kept = np.unique([0, *extremes, len(values) - 1])
    return times[kept], values[kept]


def charts(flight: Flight, audit: Audit) -> list[Chart]:
    """Build the plots of margins, speeds, radii, solve times and the paper's stability measures."""
    fleet, times = FleetLimits.of(flight), flight.times
    steps = np.arange(len(flight.step_ms), dtype=np.float64) * STEP_S
    margins = [
        _line(kind, times[: len(found.least)], found.least, color, "hv")
        for (kind, found), color in zip(audit.margins.items(), PALETTE, strict=False)
    ]
    speeds = _per_drone(flight, length(flight.velocities))
    cost = [
        _line("all planning", steps, flight.step_ms, PALETTE[0]),
        _line("inside acados", steps, flight.solver_ms, PALETTE[1]),
    ]
    shown = [
        Chart(
            "Margins",
            "The least room left round any zone, between samples too. Below zero a zone is broken.",
            "m",
            [*margins, _level("broken", times, 0.0)],
        ),
        Chart(
            "Speeds",
            "The dashed line is the highest speed limit in the swarm.",
            "m/s",
            [*speeds, _level("limit", times, fleet.v_max.max())],
        ),
        Chart(
            "Zone radii",
            "The zones that the audit holds the drones to, without the planner's extra margins.",
            "m",
            _per_drone(flight, fleet.radii(flight.velocities)),
            {"rangemode": "normal"},
        ),
        Chart("Solve times", "CPU time of the whole swarm in each control step.", "ms", cost),
        Chart(
            "Lyapunov value",
            "The paper's function. It tends to zero, but need not fall at every step.",
            "m²",
            [_line("V", times, lyapunov(flight), PALETTE[3])],
        ),
        Chart(
            "Gauss-Seidel rounds",
            "The most times that any planner replanned within a step.",
            "rounds",
            [_line("rounds", steps, flight.rounds, PALETTE[2], "hv")],
            {"dtick": max(1.0, flight.rounds.max(initial=0) // 4)},
        ),
        Chart(
            "Contraction bound",
            "From the solver's multipliers. Below 1 is sufficient, not necessary, to converge.",
            "β",
            [_line("bound", steps, flight.contraction, PALETTE[4]), _level("1", times, 1.0)],
            {"type": "log", "dtick": 1} if (flight.contraction > 10).any() else {},
        ),
    ]
    if (flight.tracking_errors > MIN_TRACKING_ERROR_M).any():
        errors = _per_drone(flight, flight.tracking_errors)
        shown.append(Chart("Tracking error", "Distance from the planned position.", "m", errors))
    return shown


def _line(name: str, times: Array, values: Array, color: str, shape: str = "linear") -> Trace:
    times, values = thinned(times, values)
    return {
        "name": label(name),
        "mode": "lines" if len(values) > 1 else "markers",
        "x": times.round(4).tolist(),
        "y": [y if np.isfinite(y) else None for y in values.round(5).tolist()],
        "line": {"color": color, "width": 1.6, "shape": shape},
    }


def _level(name: str, times: Array, value: float) -> Trace:
    line = {"color": DANGER, "width": 1, "dash": "dash"}
    level = _line(name, times[[0, -1]], np.full(2, value), DANGER)
    return level | {"line": line, "showlegend": False, "hoverinfo": "skip"}


def _per_drone(flight: Flight, values: Array) -> list[Trace]:
    drones, times = flight.scenario.drones, flight.times
    if len(drones) <= MAX_LINES:
        return [_line(drone.name, times, values[:, i], drone_color(i)) for i, drone in enumerate(drones)]
    band = {"fill": "tonexty", "fillcolor": "rgba(43, 123, 222, 0.12)"}
    return [
        _line("lowest", times, values.min(axis=1), "#9cc2f0"),
        _line("highest", times, values.max(axis=1), "#5d9be6") | band,
        _line("mean", times, values.mean(axis=1), "#174a8c"),
    ]
