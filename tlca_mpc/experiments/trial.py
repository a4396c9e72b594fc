"""Flies one run, and keeps what the table and the figures need."""

from typing import Literal

import numpy as np

from tlca_mpc.experiments.design import PASSAGES, Run
from tlca_mpc.report.audit import Audit, audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.generate import PlacementError
from tlca_mpc.world.options import Options
from tlca_mpc.world.types import Model

RunOutcome = Literal["arrived", "deadlock", "broken", "impassable", "unplaced"]
PATH_STRIDE = 3  # samples between two points of a kept path


class Record(Model):
    """The result of one run. Its measurements are None if the drones could not be placed."""

    run: Run
    outcome: RunOutcome
    arrival_s: float | None = None  # a flight that broke a zone may have arrived too
    min_margin_m: float | None = None
    step_ms: float | None = None  # mean CPU time of all planning in one step
    rounds: float | None = None  # mean of a step
    # For the first seed of a passage: each drone's x, y and zone radius over time.
    paths: tuple[tuple[tuple[float, float, float], ...], ...] = ()


def fly_run(run: Run, settings: Options) -> Record:
    """Fly one run in this process, and audit it."""
    try:
        scenario = run.scenario()
    except PlacementError:
        return Record(run=run, outcome="unplaced")
    flight = fly_locally(scenario, run.options(settings))
    if flight.ending == "interrupted":
        raise KeyboardInterrupt  # half a flight must not be stored as a deadlock
    findings = audit(flight)
    return Record(
        run=run,
        outcome=outcome_of(flight, findings),
        arrival_s=findings.arrival_s,
        min_margin_m=round(findings.min_margin_m, 6),
        step_ms=round(float(flight.step_ms.mean()), 3),
        rounds=round(float(flight.rounds.mean()), 2),
        paths=_paths(flight) if run.experiment in PASSAGES and run.seed == 0 else (),
    )


def outcome_of(flight: Flight, findings: Audit) -> RunOutcome:
    """Classify a flight. A broken zone or limit outranks whatever else happened."""
    if not findings.safe or findings.excesses:
        return "broken"
    if findings.arrival_s is not None:
        return "arrived"
    # The paper's method searches no route, so when it gives up it is in a deadlock.
    return "impassable" if flight.ending == "impossible" and flight.options.method == "safe" else "deadlock"


def _paths(flight: Flight) -> tuple[tuple[tuple[float, float, float], ...], ...]:
    paths = []
    for index, drone in enumerate(flight.scenario.drones):
        zone = flight.options.zone_limits(flight.scenario.limits(drone))
        radii = zone.radius(np.linalg.norm(flight.velocities[:, index], axis=1))
        points = np.column_stack([flight.positions[:, index, :2], radii])[::PATH_STRIDE]
        paths.append(tuple((x, y, radius) for x, y, radius in points.round(2).tolist()))
    return tuple(paths)
