"""The benchmark's section on intruders: whether drones arrive among them, and how many zones they break."""

from collections.abc import Callable
from functools import partial
from typing import get_args

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrival_times, arrivals, breaches, finite
from tlca_mpc.bench.traffic_layouts import (
    Motion,
    beside_circuit,
    beside_ring,
    forest_with_ring,
    random_traffic,
    traffic_duration,
)
from tlca_mpc.bench.trial import Trial, fly_trial, trial_of
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

SEEDS = 24  # flights of a row with random vehicles
FEW_SEEDS = 5  # flights of the other rows


def rows() -> list[Row]:
    """The rows of this section: goals beside traffic that keeps coming back, and random traffic."""
    return [
        _arrival_row("beside-ring", FEW_SEEDS, beside_ring, 10.0),
        _arrival_row("forest-with-ring", FEW_SEEDS, forest_with_ring, 60.0),
        _arrival_row("beside-circuit", SEEDS, beside_circuit, None),
        *(
            Row(f"traffic-{motion}", SEEDS, (partial(fly_through, motion),), intrusion_figures)
            for motion in get_args(Motion)
        ),
    ]


def fly_through(motion: Motion, seed: int) -> Trial:
    """Fly through random traffic for a fixed time, so that arriving early spares a drone no encounter."""
    scenario = random_traffic(motion, seed)
    swarm = LocalSwarm(scenario, Options(seed=seed))
    duration = traffic_duration(scenario.limits(scenario.drones[0]))
    while swarm.simulation.time < duration:
        swarm.step()
    recorder = swarm.simulation.recorder
    flight = recorder.flight(recorder.ending() or "timeout")
    findings = audit(flight)
    intrusions = sum(breach.kind == "intruders" for breach in findings.breaches)
    return trial_of(flight).plus(
        intruders=len(scenario.intruders),
        intrusions=intrusions,
        other_breaches=len(findings.breaches) - intrusions + len(findings.excesses),
    )


def intrusion_figures(trials: Trials) -> list[Figure]:
    """The zones that intruders broke, which has no target, and all other breaches, which must be none."""
    intruders, intrusions, others = (
        sum(trial.extra[key] for trial in trials) for key in ("intruders", "intrusions", "other_breaches")
    )
    return [
        Figure("zones that intruders break", intrusions, note=f"{intruders:.0f} intruders"),
        Figure("other broken zones or limits", others, at_most=0),
    ]


def _arrival_row(name: str, seeds: int, make: Callable[[int], Scenario], within_s: float | None) -> Row:
    def figures(trials: Trials) -> list[Figure]:
        slowest = Figure("slowest arrival", finite(max(arrival_times(trials))), "s", within_s)
        return [arrivals(trials), breaches(trials), slowest]

    return Row(name, seeds, (partial(fly_trial, make, Options()),), figures)
