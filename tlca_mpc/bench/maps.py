"""The benchmark's section on large maps. One drone flies alone, so no mean hides its costliest step."""

import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches, mean_step_ms
from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.operations.validation import check_flight, flight_warnings
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.generate import forest
from tlca_mpc.world.grid import Walls, grid_scenario
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario, save_scenario

SEEDS = 3
LONGEST_STEP_MS = 30.0  # the target for every step
GROWTH = 1.5  # target for the mean step in the large wood, as a multiple of that in the small
FEW_TREES, MANY_TREES = 100, 10_000
TREES_PER_M2 = 0.05  # as in the generated forest
FLIGHT_S = 1200.0  # enough for any detour
CITY_CELLS = 256  # along each side, as in MovingAI's city maps
BLOCK_CELLS = 12  # the longest side of a block of houses
CLOSED_SHARE = 0.015  # of the streets' cells are built over, which makes dead ends
AVENUES = 3  # slanting streets, whose sides are stairs of cells
AVENUE_CELLS = 3.0  # their width


def rows() -> list[Row]:
    """The rows of this section."""
    woods = (partial(fly_from_file, partial(wood, trees)) for trees in (FEW_TREES, MANY_TREES))
    return [
        Row("city-256", SEEDS, (partial(fly_from_file, partial(city, CITY_CELLS)),), map_figures),
        Row("wood-10000", SEEDS, tuple(woods), growth_figures),
    ]


def wood(trees: int, seed: int) -> Scenario:
    """One drone crosses a square wood whose density is the same for any number of trees."""
    return forest(1, seed, trees, math.sqrt(trees / TREES_PER_M2))


def city(cells: int, seed: int) -> Scenario:
    """One drone crosses a square city from corner to corner. Its streets are one cell wide."""
    draw, walls = np.random.default_rng(seed), np.ones((cells, cells), dtype=bool)
    _lay_streets(draw, walls)
    walls |= draw.random(walls.shape) < CLOSED_SHARE
    places = np.moveaxis(np.indices(walls.shape), 0, -1)
    for angle in draw.uniform(0, math.pi, AVENUES):
        aside = (places - draw.uniform(0, cells, 2)) @ (math.cos(angle), math.sin(angle))
        walls &= np.abs(aside) > AVENUE_CELLS / 2
    districts, _ = ndimage.label(~walls)
    streets = np.argwhere(districts == np.bincount(districts[~walls]).argmax())
    start, goal = streets[np.argsort(streets.sum(axis=1), kind="stable")[[0, -1]]].tolist()
    return grid_scenario(walls, [(start, goal)])


def _lay_streets(draw: np.random.Generator, walls: Walls) -> None:
    """Cut a block in two by a street across its longer side, and so on until all blocks are small."""
    block = walls if walls.shape[0] >= walls.shape[1] else walls.T
    if len(block) > BLOCK_CELLS:
        street = draw.integers(len(block) // 3, 2 * len(block) // 3)
        block[street] = False
        _lay_streets(draw, block[:street])
        _lay_streets(draw, block[street + 1 :])


def fly_from_file(make: Callable[[int], Scenario], seed: int) -> Trial:
    """Fly that seed from a scenario file, and measure the CPU time until the first step has ended too."""
    options = Options(seed=seed, max_time=FLIGHT_S)
    first_step_at: list[float] = []
    with tempfile.TemporaryDirectory() as folder:
        save_scenario(make(seed), path := Path(folder, "map.yaml"))
        began = time.process_time()
        scenario = load_scenario(path)
    loaded = time.process_time()
    check_flight(scenario, options, None)
    flight_warnings(scenario, options)

    def note_first_step(_: object) -> None:
        if not first_step_at:
            first_step_at.append(time.process_time())

    trial = trial_of(fly_locally(scenario, options, note_first_step))
    return trial.plus(
        obstacles=len(scenario.obstacles), load_s=loaded - began, set_up_s=first_step_at[0] - loaded
    )


def map_figures(trials: Trials) -> list[Figure]:
    """The costliest step and the mean, and the longest wait for the end of the first step."""
    load, set_up, obstacles = (
        max(x.extra[key] for x in trials) for key in ("load_s", "set_up_s", "obstacles")
    )
    first = max(trial.step_ms[0] for trial in trials)
    return [
        Figure(
            "costliest step",
            max(max(trial.step_ms) for trial in trials),
            "ms",
            LONGEST_STEP_MS,
            note=f"of {sum(len(trial.step_ms) for trial in trials):,}; the first takes {first:.1f} ms",
        ),
        Figure("mean step", mean_step_ms(trials), "ms"),
        Figure("loading the file", load, "s", note=f"up to {obstacles:,.0f} obstacles"),
        Figure("checks, set-up and the first step", set_up, "s"),
        arrivals(trials),
        breaches(trials),
    ]


def growth_figures(small: Trials, large: Trials) -> list[Figure]:
    """The figures of the large map, and its mean step compared with the small one's."""
    base = mean_step_ms(small)
    note = f"{base:.2f} ms among {small[0].extra['obstacles']:,.0f}"
    ratio = Figure("mean step, larger over smaller", mean_step_ms(large) / base, "times", GROWTH, note=note)
    return [*map_figures(large), ratio]
