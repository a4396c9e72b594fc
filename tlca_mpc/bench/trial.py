"""Flies and audits one flight of the benchmark, and keeps what the figures need."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

from tlca_mpc.experiments.trial import RunOutcome, outcome_of
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.generate import PlacementError
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario


@dataclass(frozen=True)
class Trial:
    """The outcome and the measurements of one flight."""

    seed: int
    outcome: RunOutcome | Literal["unfinished", "crashed", "unaudited"]
    arrival_s: float | None = None  # only of a flight that passed its audit
    min_margin_m: float | None = None
    step_ms: tuple[float, ...] = ()  # CPU time of all planning, step by step
    solver_ms: float = 0.0  # the part of their sum spent inside acados
    extra: dict[str, float] = field(default_factory=dict)  # what only one section measures
    error: str = ""

    def plus(self, **extra: float) -> "Trial":
        """A copy with more measurements in `extra`."""
        return replace(self, extra=self.extra | extra)


def trial_of(flight: Flight) -> Trial:
    """Audit a flight, and keep its outcome and CPU times."""
    if flight.ending == "interrupted":
        raise KeyboardInterrupt  # half a flight must not count as a failure
    findings = audit(flight)
    outcome = outcome_of(flight, findings)
    # Some flights are cut short on purpose, so one that ran out of time is not called a deadlock.
    stopped: Literal["crashed", "unfinished"] = "crashed" if flight.ending == "crashed" else "unfinished"
    return Trial(
        seed=flight.options.seed,
        outcome=stopped if outcome == "deadlock" else outcome,
        arrival_s=findings.arrival_s if findings.passed else None,
        min_margin_m=findings.min_margin_m if findings.closest else None,
        step_ms=tuple(flight.step_ms.tolist()),
        solver_ms=float(flight.solver_ms.sum()),
    )


def fly_trial(make: Callable[[int], Scenario], options: Options, seed: int) -> Trial:
    """Fly that seed of a scenario in this process. `process_ms` counts the simulator and the set-up too."""
    try:
        scenario = make(seed)
    except PlacementError:
        return Trial(seed, "unplaced")
    began = time.process_time()
    flight = fly_locally(scenario, options.model_copy(update={"seed": seed}))
    spent = time.process_time() - began
    return trial_of(flight).plus(process_ms=1000 * spent)
