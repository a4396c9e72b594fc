"""The benchmark's section on jams: puzzles, crowded grid maps and a narrow tunnel."""

from collections.abc import Callable
from functools import partial

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.grids import puzzle, rooms, scattered_walls
from tlca_mpc.bench.layouts import nudged
from tlca_mpc.bench.row import Row, Trials, arrival_times, arrivals, breaches, finite, median_arrival
from tlca_mpc.bench.trial import fly_trial
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

MAP_SEEDS = 3  # flights of a row on a large map, each of which takes minutes
LONG = Options(max_time=300.0)  # lets a flight that misses its target show by how much


def rows() -> list[Row]:
    """The rows of this section. A puzzle and the tunnel must arrive within the default flight time."""
    return [
        _row("puzzles", 100, puzzle, Options()),
        _row("puzzles-loss-20", 20, puzzle, Options(loss=0.2)),
        _row("puzzles-centralized", 20, puzzle, Options(architecture="centralized")),
        _row("grid-60", MAP_SEEDS, partial(scattered_walls, 60), LONG, 70.0),
        _row("grid-100", MAP_SEEDS, partial(scattered_walls, 100), LONG),
        _row("rooms-60", MAP_SEEDS, partial(rooms, 60), LONG, 200.0),
        _row("tunnel-static", 5, partial(nudged, "tunnel"), Options(zones="static")),
    ]


def jam_figures(within_s: float | None, trials: Trials) -> list[Figure]:
    """The arrivals and the breaches, and the slowest arrival if it has a target, else the median."""
    slowest = Figure("slowest arrival", finite(max(arrival_times(trials))), "s", within_s)
    return [arrivals(trials), breaches(trials), median_arrival(trials) if within_s is None else slowest]


def _row(
    name: str, seeds: int, make: Callable[[int], Scenario], options: Options, within_s: float | None = None
) -> Row:
    return Row(name, seeds, (partial(fly_trial, make, options),), partial(jam_figures, within_s))
