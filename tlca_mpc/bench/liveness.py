"""The benchmark's section on whether swarms arrive, and how soon."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Literal

import numpy as np

from tlca_mpc.bench import any_vehicle
from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.layouts import nudged, pillared_cube, solo
from tlca_mpc.bench.row import Row, Trials, arrival_times, arrivals, breaches, finite, median_arrival
from tlca_mpc.bench.trial import Trial, fly_trial, trial_of
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.generate import cube, maze
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S, Scenario

Goals = Literal["mirrored", "random"]
GOALS: tuple[Goals, ...] = ("mirrored", "random")
SEEDS = 20  # flights of a row with random scenarios
FEW_SEEDS = 5  # flights of a row whose scenarios hardly differ
PILLAR_SEEDS = 10  # flights of the crowd round a pillar
MEDIAN_ARRIVAL_S = {12: 9.0, 25: 18.0, 40: 45.0}  # by the number of drones, with mirrored goals
LONG = Options(max_time=180.0)
SOLO_M = (2.0, 5.0, 20.0)  # distances that a lone drone flies
HOVER_S = 3.0  # for which a lone drone is watched after the latest time at which it may arrive
OVER_OPTIMAL = 1.2  # target for a lone drone's arrival, as a multiple of the least possible time


def rows() -> list[Row]:
    """The rows of this section: crowded cubes, obstacle courses, lone drones, and vehicles of every kind."""
    both = (Options(), Options(architecture="centralized"))
    static = Options(zones="static")
    return [
        *(_cube(drones, goals, options) for options, drones, goals in product(both, (12, 20, 25), GOALS)),
        *(_cube(drones, goals, Options()) for drones, goals in product((30, 35, 40), GOALS)),
        _cube(40, "mirrored", Options(architecture="centralized")),
        *(_cube(45, "random", options, 0.8) for options in both),
        _cube(50, "random", Options(), None),
        _row("pillar-random-35", PILLAR_SEEDS, partial(pillared_cube, 35), Options()),
        _cube(8, "mirrored", static),
        _cube(10, "random", static, 0.8),
        _cube(10, "mirrored", static, None),
        *(
            _row(name, FEW_SEEDS, partial(nudged, name), Options())
            for name in ("corridor_siding", "tunnel_head_on", "u_trap")
        ),
        *(_row(f"maze-{drones}", SEEDS, partial(maze, drones), LONG) for drones in (2, 4, 8)),
        _row("circle_fast_10", FEW_SEEDS, partial(nudged, "circle_fast_10"), Options(), median_s=5.0),
        *(Row(f"solo-{m:g}m", FEW_SEEDS, (partial(fly_solo, m),), partial(solo_figures, m)) for m in SOLO_M),
        *any_vehicle.rows(),
    ]


def optimal_time(distance: float, limits: Limits) -> float:
    """The least time in s from rest until a drone counts as arrived: near enough, and slow enough."""
    # Such a flight is the fastest from rest to rest, without the last of its braking.
    way = distance - ARRIVAL_M + ARRIVAL_M_S**2 / (2 * limits.u_max)
    top = min(limits.v_max, math.sqrt(way * limits.u_max))
    return way / top + (top - ARRIVAL_M_S) / limits.u_max


def fly_solo(distance: float, seed: int) -> Trial:
    """Fly one drone over `distance` m, and go on past its arrival to see whether it stays there."""
    scenario = solo(distance, seed)
    swarm = LocalSwarm(scenario, Options(seed=seed))
    while swarm.simulation.time < OVER_OPTIMAL * optimal_time(distance, Limits()) + HOVER_S:
        swarm.step()
    recorder = swarm.simulation.recorder
    flight = recorder.flight(recorder.ending() or "timeout")
    left = np.linalg.norm(flight.positions[:, 0] - scenario.drones[0].goal, axis=1)
    return trial_of(flight).plus(retreat_m=float(np.diff(left).clip(min=0).sum()))


def solo_figures(distance: float, trials: Trials) -> list[Figure]:
    """The slowest arrival, the most distance flown away from the goal, and the breaches."""
    best = optimal_time(distance, Limits())
    ratio = finite(max(arrival_times(trials)) / best)
    retreat = round(max(trial.extra["retreat_m"] for trial in trials), 4)
    return [
        Figure(
            "slowest arrival over the optimal", ratio, "times", OVER_OPTIMAL, note=f"optimal {best:.2f} s"
        ),
        Figure("dithering: way flown away from the goal", retreat, "m", ARRIVAL_M),
        breaches(trials),
    ]


def _cube(drones: int, goals: Goals, options: Options, share: float | None = 1.0) -> Row:
    static = options.zones == "static"
    name = f"{'static' if static else options.architecture}-{goals}-{drones}"
    median_s = MEDIAN_ARRIVAL_S.get(drones) if goals == "mirrored" else None
    return _row(name, SEEDS, partial(cube, drones, goals=goals, static=static), options, share, median_s)


def _row(
    name: str,
    seeds: int,
    make: Callable[[int], Scenario],
    options: Options,
    share: float | None = 1.0,
    median_s: float | None = None,
) -> Row:
    def figures(trials: Trials) -> list[Figure]:
        return [arrivals(trials, share), breaches(trials), median_arrival(trials, median_s)]

    return Row(name, seeds, (partial(fly_trial, make, options),), figures)
