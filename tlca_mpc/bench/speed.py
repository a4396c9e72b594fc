"""The benchmark's section on the CPU time of a planning step."""

from functools import partial

import numpy as np

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches, mean_step_ms
from tlca_mpc.bench.trial import fly_trial
from tlca_mpc.world.generate import cube
from tlca_mpc.world.options import Options

SEEDS = 4


def rows() -> list[Row]:
    """The rows of this section: whole flights through the mirrored cube."""
    cases = [
        (20, Options(), partial(speed_figures, 20, drone_ms=2.0)),
        (25, Options(), partial(speed_figures, 25, drone_ms=1.0, over_acados=1.6, p99_over_mean=3.0)),
        (25, Options(architecture="centralized"), partial(speed_figures, 25, swarm_ms=100.0)),
    ]
    return [
        Row(
            f"{options.architecture}-{drones}",
            SEEDS,
            (partial(fly_trial, partial(cube, drones), options),),
            judge,
        )
        for drones, options, judge in cases
    ]


def speed_figures(
    drones: int,
    trials: Trials,
    *,
    swarm_ms: float | None = None,
    drone_ms: float | None = None,
    over_acados: float | None = None,
    p99_over_mean: float | None = None,
) -> list[Figure]:
    """The CPU times over all steps of all flights. The keywords are the targets, as upper bounds."""
    steps = np.concatenate([trial.step_ms for trial in trials])
    mean, inside = mean_step_ms(trials), sum(trial.solver_ms for trial in trials) / len(steps)
    process = sum(trial.extra["process_ms"] for trial in trials) / len(steps) / drones
    p99 = float(np.percentile(steps, 99))
    return [
        Figure("CPU per step", mean, "ms", swarm_ms, note=f"{len(steps)} steps"),
        Figure(
            "CPU per drone and step",
            mean / drones,
            "ms",
            drone_ms,
            note=f"{process:.2f} ms with the simulator",
        ),
        Figure(
            "CPU over the time inside acados",
            mean / inside if inside else None,
            "times",
            over_acados,
            note=f"{inside / drones:.2f} ms a drone inside",
        ),
        Figure("p99 step over the mean", p99 / mean, "times", p99_over_mean, note=f"p99 {p99:.1f} ms"),
        arrivals(trials),
        breaches(trials),
    ]
