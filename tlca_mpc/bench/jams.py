"""The benchmark's section on jams: puzzles, tubes, crowded grid maps and a narrow tunnel."""

import math
import random
from collections.abc import Callable
from functools import partial

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.grids import puzzle, rooms, scattered_walls, shared_bay
from tlca_mpc.bench.layouts import nudged
from tlca_mpc.bench.row import Row, Trials, arrival_times, arrivals, breaches, finite, median_arrival
from tlca_mpc.bench.trial import fly_trial
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import BoxAirspace

MAP_SEEDS = 3  # flights of a row on a large map, each of which takes minutes
TUBE_SPARE = (1.05, 1.4)  # range of the distance of two drones in opposite corners, in zone diameters
TUBE_PITCH_M = 2.1  # between two starts
LONG = Options(max_time=300.0)  # lets a flight that misses its target show by how much


def rows() -> list[Row]:
    """The rows of this section. A puzzle and the tunnel must arrive within the default flight time."""
    return [
        _row("puzzles", 100, puzzle, Options()),
        _row("puzzles-loss-20", 20, puzzle, Options(loss=0.2)),
        _row("puzzles-centralized", 20, puzzle, Options(architecture="centralized")),
        _row("shared-bay", 10, shared_bay, Options()),
        _row("tubes", 15, tube, Options()),
        _row("grid-60", MAP_SEEDS, partial(scattered_walls, 60), LONG, 70.0),
        _row("grid-100", MAP_SEEDS, partial(scattered_walls, 100), LONG),
        _row("rooms-60", MAP_SEEDS, partial(rooms, 60), LONG, 200.0),
        _row("tunnel-static", 5, partial(nudged, "tunnel"), Options(zones="static")),
    ]


def tube(seed: int) -> Scenario:
    """2 to 10 of the paper's drones that swap ends of a tube, in which two pass only at an angle."""
    draw, pairs = random.Random(seed), 1 + seed % 5
    diagonal, angle = 2 * draw.uniform(*TUBE_SPARE), draw.uniform(0.3, math.pi / 2 - 0.3)
    width, height = 2 + diagonal * math.cos(angle), 2 + diagonal * math.sin(angle)
    length = 2 * pairs * TUBE_PITCH_M + draw.uniform(2, 6)
    places = [(index + 0.5) * TUBE_PITCH_M for index in range(pairs)]
    drones = [
        Drone(name=f"d{index}", start=(x, width / 2, height / 2), goal=(length - x, width / 2, height / 2))
        for index, x in enumerate(places + [length - x for x in places])
    ]
    airspace = BoxAirspace(min=(0, 0, 0), max=(length, width, height))
    return Scenario(version=1, airspace=airspace, drones=tuple(drones))


def jam_figures(within_s: float | None, trials: Trials) -> list[Figure]:
    """The arrivals and the breaches, and the slowest arrival if it has a target, else the median."""
    slowest = Figure("slowest arrival", finite(max(arrival_times(trials))), "s", within_s)
    return [arrivals(trials), breaches(trials), median_arrival(trials) if within_s is None else slowest]


def _row(
    name: str, seeds: int, make: Callable[[int], Scenario], options: Options, within_s: float | None = None
) -> Row:
    return Row(name, seeds, (partial(fly_trial, make, options),), partial(jam_figures, within_s))
