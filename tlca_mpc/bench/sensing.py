"""The benchmark's sections on flying by a lidar, and on what its scans cost."""

import os
import time
from functools import partial
from statistics import fmean, median

import numpy as np

from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.bench.any_vehicle import random_vehicle
from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.grids import puzzle
from tlca_mpc.bench.machine import peak_mb
from tlca_mpc.bench.row import (
    Row,
    Trials,
    arrival_times,
    arrivals,
    breaches,
    finite,
    mean_step_ms,
    median_arrival,
)
from tlca_mpc.bench.sensing_layouts import DEAD_END_M, boulders, climb, closed_hall, dead_end, wood
from tlca_mpc.bench.trial import Trial, fly_trial, trial_of
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.sensing.mapper import Mapper
from tlca_mpc.sim.lidar import Lidar
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.flight import Recorder
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, State
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Box

LIDAR = Options(sensing="lidar")
SHORT_RANGE_M = 4.0
WOOD_DRONES = 8
DENSE = Options(sensing="lidar", sensor_spacing=1.8, sensor_range=30.0)  # 20,000 rays, which cross the hall
LONG_FLIGHT_M, LONG_WIDTH_M = 2000.0, 12.0
LONG_FLIGHT_S = 1500.0  # at most
FILLED_M = 1000.0  # by then the map has used all of its chunks
VIEWS = (15.0, 22.5, 30.0, 45.0)  # degrees above and below the level, as of common spinning lidars
RANGE_RADII = (1.2, 2.5)  # beyond NEAR_RANGE_M; a zone that almost fills what it sees needs the most planes
NEAR_RANGE_M = 0.6
VEHICLE_S = 15.0  # of each flight of a random vehicle


def rows() -> list[Row]:
    """The rows of the section `sensing`. Each wood is flown with a lidar, and with its map known."""
    return [
        _wood_row("wood", 1, 1, 1.3),
        _wood_row("woods", 50, 2, None),
        Row("dead-end", 10, (fly_dead_end,), dead_end_figures),
        Row("narrow-view", 16, (fly_climb,), arrival_figures),
        Row("lanes", 40, (partial(fly_trial, puzzle, LIDAR),), arrival_figures),
    ]


def cost_rows() -> list[Row]:
    """The rows of the section `scans`."""
    flights = tuple(partial(fly_far, options) for options in (LIDAR, Options()))
    return [
        Row("scan-20000", 3, (map_hall,), scan_figures),
        Row("short-sight", 30, (fly_short_sighted,), step_figures),
        Row("memory-2km", 1, flights, memory_figures),
    ]


def wood_figures(slowdown: float | None, sensed: Trials, known: Trials) -> list[Figure]:
    """`slowdown` is the target for the median arrival with a lidar over that with the map known."""
    ratios = [a / b for a, b in zip(arrival_times(sensed), arrival_times(known), strict=True) if finite(b)]
    note = f"{median(arrival_times(known)):.1f} s with the map known"
    note += f"; at most {max(ratios):.2f} times" if len(ratios) > 1 else ""
    cost = f"{mean_step_ms(known) / WOOD_DRONES:.2f} ms with the map known"
    return [
        arrivals(sensed),
        breaches(sensed),
        median_arrival(sensed),
        Figure(
            "arrival over the known map's",
            finite(median(ratios)) if ratios else None,
            "times",
            slowdown,
            note=note,
        ),
        Figure("CPU per drone and step", mean_step_ms(sensed) / WOOD_DRONES, "ms", note=cost),
    ]


def fly_dead_end(seed: int) -> Trial:
    """Fly at a dead end with a short range. `depth_m` is how far into it the drone came."""
    scenario = dead_end(seed)
    flight = fly_locally(scenario, LIDAR.model_copy(update={"sensor_range": SHORT_RANGE_M, "seed": seed}))
    south, north, _ = (wall for wall in scenario.obstacles if isinstance(wall, Box))
    x, y, _ = flight.positions[:, 0].T
    is_inside = (y > south.max[1]) & (y < north.min[1]) & (x < south.max[0])
    return trial_of(flight).plus(depth_m=float(x[is_inside].max() - south.min[0]))


def dead_end_figures(trials: Trials) -> list[Figure]:
    """A drone must have come within its range of the far wall, or it cannot have known to turn back."""
    depth = min(trial.extra["depth_m"] for trial in trials)
    entered = Figure("least depth reached", depth, "m", at_least=DEAD_END_M - SHORT_RANGE_M)
    return [arrivals(trials), breaches(trials), entered, median_arrival(trials)]


def fly_climb(seed: int) -> Trial:
    """Climb or sink with a sensor that sees neither straight up nor down."""
    view = VIEWS[seed // 2 % len(VIEWS)]
    return fly_trial(climb, LIDAR.model_copy(update={"sensor_up": view, "sensor_down": view}), seed)


def arrival_figures(trials: Trials) -> list[Figure]:
    """The arrivals, the breaches and the median arrival."""
    return [arrivals(trials), breaches(trials), median_arrival(trials)]


def fly_short_sighted(seed: int) -> Trial:
    """Fly a random vehicle for VEHICLE_S, with a range that is little more than its zone."""
    limits = random_vehicle(seed)
    reach = NEAR_RANGE_M + limits.r_min * np.random.default_rng([seed, 1]).uniform(*RANGE_RADII)
    options = LIDAR.model_copy(update={"sensor_range": reach, "max_time": VEHICLE_S})
    return fly_trial(partial(boulders, limits), options, seed)


def step_figures(trials: Trials) -> list[Figure]:
    """No step may take as long as the control period."""
    slowest = Figure("slowest step", max(max(trial.step_ms) for trial in trials), "ms", 1000 * STEP_S)
    return [breaches(trials), slowest, Figure("mean step", mean_step_ms(trials), "ms")]


def map_hall(seed: int) -> Trial:
    """Carry a lidar through a closed hall at full speed. `step_ms` is what each scan costs the planner."""
    scenario, options = closed_hall(seed), DENSE.model_copy(update={"seed": seed})
    (drone,) = scenario.drones
    mission = Mission.of(scenario, drone, tracking_profile(scenario, drone, options))
    limits = planning_limits(mission.limits, options, mission.tracking)
    mapper, lidar = Mapper(mission, limits, options, ObstacleMap()), Lidar(scenario, options)
    way = np.subtract(drone.goal, drone.start)
    velocity, costs, counts = limits.v_max * way / np.linalg.norm(way), [], []
    for step in range(int(np.linalg.norm(way) / limits.v_max / STEP_S)):
        state = State(step * STEP_S, drone.start + step * STEP_S * velocity, velocity)
        points = lidar.scan(0, state.position[None], np.eye(3), step)
        began = time.process_time()
        mapper.observe(Scan.of_body(state.time, state.position, np.eye(3), points))
        mapper.update(state, (), ())
        mapper.update_route([drone.goal], is_blocked=False)
        costs.append(1000 * (time.process_time() - began))
        counts.append(len(points))
    return Trial(seed, "unaudited", step_ms=tuple(costs), extra={"points": fmean(counts)})


def scan_figures(trials: Trials) -> list[Figure]:
    """The mean and the greatest CPU time for a scan."""
    costs = [cost for trial in trials for cost in trial.step_ms]
    note = f"{len(costs)} scans of {fmean(trial.extra['points'] for trial in trials):,.0f} returns"
    return [
        Figure("CPU per scan", fmean(costs), "ms", 10.0, note=note),
        Figure("dearest scan", max(costs), "ms", 10.0),
    ]


def fly_far(options: Options, seed: int) -> Trial:
    """Fly one drone through a long wood. The process grew by `grown_mb` in the `steps` after FILLED_M."""
    scenario = wood(seed, LONG_FLIGHT_M + 4, LONG_WIDTH_M, 1)
    marks: list[tuple[float, int]] = []

    def weigh(recorder: Recorder) -> None:
        is_far = abs(recorder.samples[-1][1][0, 0] - scenario.drones[0].start[0]) >= FILLED_M
        if recorder.arrived.all() or (is_far and not marks):
            marks.append((peak_mb(os.getpid()), len(recorder.steps)))

    options = options.model_copy(update={"seed": seed, "max_time": LONG_FLIGHT_S})
    trial = trial_of(fly_locally(scenario, options, weigh))
    if len(marks) < 2:
        return trial
    (before, first), (after, last) = marks
    return trial.plus(grown_mb=after - before, steps=last - first, peak_mb=after)


def memory_figures(sensed: Trials, known: Trials) -> list[Figure]:
    """The growth with a lidar, less the flight's record, which grows as much a step with the map known."""
    growths = []
    for lidar, plain in ((a.extra, b.extra) for a, b in zip(sensed, known, strict=True)):
        if lidar and plain:
            record = plain["grown_mb"] * lidar["steps"] / plain["steps"]
            note = f"beyond the {record:.1f} MB of the flight's record; {lidar['peak_mb']:.0f} MB in all"
            growths.append((lidar["grown_mb"] - record, note))
    growth, note = max(growths) if growths else (None, "")
    figure = Figure("growth over the second km", growth, "MB", 1.0, note=note)
    return [arrivals(sensed), breaches(sensed), figure]


def _wood_row(name: str, seeds: int, first: int, slowdown: float | None) -> Row:
    flights = tuple(partial(fly_trial, partial(_wood_from, first), options) for options in (LIDAR, Options()))
    return Row(name, seeds, flights, partial(wood_figures, slowdown))


def _wood_from(first: int, seed: int) -> Scenario:
    return wood(first + seed)
