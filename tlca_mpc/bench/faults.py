"""The benchmark's section on random fault scripts."""

import time
from dataclasses import replace
from statistics import fmean, median

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches
from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.random_faults import random_fault_flight

SEEDS = 5000


def rows() -> list[Row]:
    """The one row of this section. Each seed draws a swarm, a radio and a fault script."""
    return [Row("random-scripts", SEEDS, (fly_script,), script_figures)]


def fly_script(seed: int) -> Trial:
    """Fly the random fault script of that seed in this process."""
    began = time.process_time()
    scenario, options = random_fault_flight(seed)
    trial = trial_of(fly_locally(scenario, options))
    return trial.plus(
        faults=len(options.faults),
        faults_end_s=max(fault.until or fault.at for fault in options.faults),
        process_ms=1000 * (time.process_time() - began),
    )


def script_figures(trials: Trials) -> list[Figure]:
    """The breaches, the arrivals with the command that replays a failure, and the time to recover."""
    arrived = arrivals(trials)
    if failed := [trial.seed for trial in trials if trial.outcome != "arrived"]:
        arrived = replace(
            arrived, note=f"{arrived.note}; to replay: tlca scenario faults --seed {failed[0]} -o s.yaml"
        )
    lags = {
        x.seed: max(x.arrival_s - x.extra["faults_end_s"], 0.0) for x in trials if x.arrival_s is not None
    }
    slowest = f"slowest {max(lags.values()):.1f} s, seed {max(lags, key=lags.__getitem__)}" if lags else ""
    return [
        breaches(trials),
        arrived,
        Figure(
            "median arrival after the last fault", median(lags.values()) if lags else None, "s", note=slowest
        ),
        Figure("entries of a script", fmean(trial.extra["faults"] for trial in trials), "on average"),
        Figure("CPU of a flight", fmean(trial.extra["process_ms"] for trial in trials), "ms"),
    ]
