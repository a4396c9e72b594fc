"""The content of `summary.json`."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from tlca_mpc.report.audit import Audit
from tlca_mpc.report.verdict import verdict
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.types import Array

# These two cover every file of a results folder.
FORMAT = "tlca_mpc results"
VERSION = 1


def summarize(flight: Flight, audit: Audit) -> dict[str, Any]:
    """The flight's figures as strict JSON data: one that is unknown or not finite is None."""
    figures = flight.step_ms, flight.solver_ms, flight.rounds, flight.tracking_errors[flight.aloft]
    # In a real flight NaN stands for a message that did not come, and the others still count.
    step_ms, solver_ms, rounds, errors = (
        _or_unknown(x[~np.isnan(x)] if flight.measured else x) for x in figures
    )
    with np.errstate(invalid="ignore", over="ignore"):
        summary = {
            "format": FORMAT,
            "version": VERSION,
            "verdict": verdict(flight, audit),
            "passed": audit.passed,
            "safe": audit.safe,
            "arrived": audit.arrival_s is not None,
            "arrival_s": audit.arrival_s,
            "ending": flight.ending,
            "measured": flight.measured,
            "drones": len(flight.scenario.drones),
            "duration_s": _or_unknown(flight.times)[-1],
            "min_margin_m": audit.min_margin_m,
            "steps": len(flight.step_ms),
            "step_ms_mean": step_ms.mean(),
            "step_ms_p99": np.percentile(step_ms, 99),
            "solver_ms_mean": solver_ms.mean(),
            "rounds_mean": rounds.mean(),
            "rounds_max": rounds.max(),
            "contraction_max": _or_unknown(flight.contraction).max(),
            "tracking_error_m_mean": errors.mean(),
            "tracking_error_m_max": errors.max(),
            "closest": [asdict(margins.closest) for margins in audit.margins.values()],
            "breaches": [asdict(breach) for breach in audit.breaches],
            "excesses": [asdict(excess) for excess in audit.excesses],
            "stragglers": [asdict(straggler) for straggler in audit.stragglers],
            "incidents": list(audit.incidents),
            "flaw": audit.flaw or None,
            "events": [asdict(event) for event in flight.events],
            "options": flight.options.model_dump(mode="json"),
        }
    if flight.live_intruders:
        summary["live_intruders"] = [each.model_dump(mode="json") for each in flight.live_intruders]
    if flight.obstacle_changes:
        summary["obstacle_changes"] = [each.model_dump(mode="json") for each in flight.obstacle_changes]
    return _strict(summary)


def _or_unknown(values: Array) -> Array:
    return values.astype(float) if values.size else np.array([np.nan])


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
