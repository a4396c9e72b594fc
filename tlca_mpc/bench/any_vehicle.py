"""The benchmark's rows on vehicles of every size and speed, alone and six of a kind."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from itertools import product

import numpy as np

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrival_times, arrivals, breaches, finite
from tlca_mpc.bench.trial import Trial, fly_trial
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import BoxAirspace
from tlca_mpc.world.types import Array

RANGES = {"r_min": (0.1, 5.0), "v_max": (0.5, 20.0), "u_max": (0.5, 15.0)}  # m, m/s, m/s²
LONGEST_BRAKING_S = 5.0
CORNERS = [
    Limits(r_min, alpha, v_max, u_max)
    for r_min, alpha, (v_max, u_max) in product(
        RANGES["r_min"], (0.0, 1.0), ((0.5, 0.5), (0.5, 15.0), (2.5, 0.5), (20.0, 4.0), (20.0, 15.0))
    )
]
VEHICLES = 100  # random ones in a row
CRUISE_S = 30.0  # that a lone drone's trip takes at full speed
SWAPPING = 6  # drones on the circle
CIRCLE_S = 5.0  # of flight at full speed from the circle to its centre, at least; or the braking time
CIRCLE_ZONES = 4.0  # and at least this many radii of the zone at full speed
ROOM_ZONES = 3.0  # such radii from every start and goal to the walls
LONE_RATIO, SWAP_RATIO = 1.1, 1.5  # targets for the arrival, as multiples of `plain_time`
GIVE_UP_RATIO = 3.0  # at which a flight ends

Layout = Callable[[Limits, int], Scenario]


def rows() -> list[Row]:
    """Lone drones and swaps, each with random vehicles and with those at the corners of the range."""
    return [
        Row(f"{name}-{kind}", seeds, (partial(fly_vehicle, layout, draw),), partial(figures, ratio))
        for name, layout, ratio in (("lone", lone, LONE_RATIO), ("swap", swap, SWAP_RATIO))
        for kind, draw, seeds in (("vehicles", random_vehicle, VEHICLES), ("corners", corner, len(CORNERS)))
    ]


def random_vehicle(seed: int) -> Limits:
    """A vehicle from the whole range. Even seeds draw uniformly, and odd ones on a log scale."""
    random = np.random.default_rng(seed)
    low, high = np.array(list(RANGES.values())).T
    while True:
        share = random.uniform(size=len(RANGES))
        r_min, v_max, u_max = (
            low * (high / low) ** share if seed % 2 else low + (high - low) * share
        ).tolist()
        if v_max / u_max <= LONGEST_BRAKING_S:
            return Limits(r_min, random.uniform(), v_max, u_max)


def corner(seed: int) -> Limits:
    """One of the vehicles whose numbers are all at an end of the range."""
    return CORNERS[seed % len(CORNERS)]


def lone(limits: Limits, seed: int) -> Scenario:
    """One drone whose goal lies 30 s away at full speed, in a random direction."""
    way = np.random.default_rng(seed).normal(size=3)
    return _scenario(limits, CRUISE_S / 2 * limits.v_max * way[None] / np.linalg.norm(way))


def swap(limits: Limits, seed: int) -> Scenario:
    """Six drones, evenly spaced on a level circle, that each fly to the opposite point."""
    seconds = max(CIRCLE_S, limits.v_max / limits.u_max)
    radius = max(seconds * limits.v_max, CIRCLE_ZONES * limits.r_static)
    angles = 2 * math.pi * (np.arange(SWAPPING) / SWAPPING + np.random.default_rng(seed).uniform())
    return _scenario(limits, radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(SWAPPING)]))


def plain_time(scenario: Scenario) -> float:
    """The longest `distance / v_max + v_max / u_max` of any drone, in s."""
    return max(
        math.dist(drone.start, drone.goal) / limits.v_max + limits.v_max / limits.u_max
        for drone, limits in zip(scenario.drones, map(scenario.limits, scenario.drones), strict=True)
    )


def fly_vehicle(layout: Layout, draw: Callable[[int], Limits], seed: int) -> Trial:
    """Fly that seed's vehicle in a layout, and keep the flight's `plain_time` as `plain_s`."""
    scenario = layout(draw(seed), seed)
    plain = plain_time(scenario)
    return fly_trial(lambda _: scenario, Options(max_time=GIVE_UP_RATIO * plain), seed).plus(plain_s=plain)


def figures(at_most: float, trials: Trials) -> list[Figure]:
    """The arrivals, the breaches, and the slowest arrival as a multiple of its flight's `plain_time`."""
    ratios = np.array(arrival_times(trials)) / [trial.extra["plain_s"] for trial in trials]
    note = f"seed {trials[ratios.argmax()].seed}; median {np.median(ratios):.2f}"
    slowest = Figure("slowest arrival over the plain time", finite(ratios.max()), "times", at_most, note=note)
    return [arrivals(trials), breaches(trials), slowest]


def _scenario(limits: Limits, starts: Array) -> Scenario:
    """Drones with these limits that fly from `starts` (n, 3) through the origin to the opposite points."""
    half = np.abs(starts).max(axis=0) + ROOM_ZONES * limits.r_static
    drones = (
        Drone(name=f"d{index}", start=start.tolist(), goal=(-start).tolist(), **asdict(limits))
        for index, start in enumerate(starts)
    )
    airspace = BoxAirspace(min=(-half).tolist(), max=half.tolist())
    return Scenario(version=1, airspace=airspace, drones=tuple(drones))
