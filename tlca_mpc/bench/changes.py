"""The benchmark's section on obstacles that are set, moved and removed in flight, at random."""

import math
from functools import partial
from random import Random
from statistics import median
from typing import Any

import numpy as np

from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches
from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

RING_RADII = 6.0  # of the ring that the drones cross, in radii of a zone at full speed
ROOM_RINGS = 2.0  # half the width of the airspace, so that the obstacles always leave a way out
RECOVERY_CROSSINGS = 8.0  # after the last change, in the times that a lone drone needs to cross
RECOVERY_S = 30.0  # on top of that


def rows() -> list[Row]:
    """Random changes on a perfect link, on a bad one, with a coordinator, and with PX4's stopping room."""
    kinds: dict[str, tuple[int, dict[str, Any]]] = {
        "random": (200, {}),
        "loss-30": (100, {"loss": 0.3, "delay": 0.05, "jitter": 0.1}),
        "centralized": (50, {"architecture": "centralized"}),
        "px4": (10, {"vehicle": "px4"}),
    }
    return [
        Row(name, seeds, (partial(fly_changes, options),), change_figures)
        for name, (seeds, options) in kinds.items()
    ]


def random_changes(seed: int, **options: Any) -> tuple[Scenario, Options]:
    """Up to 8 drones of a random size and speed that cross a ring, and a script of changes among them.

    Obstacles are put on the drones, ahead of them, on their goals and across the whole airspace. They move,
    and all are removed in the end. One drone may be cut off from the ground station.
    """
    random = Random(f"changes {seed}")
    is_ideal = options.get("vehicle", "point-mass") == "point-mass"
    r_min = _spread(random, 0.15, 1.5) if is_ideal else random.uniform(0.5, 1.0)
    v_max = min(r_min * _spread(random, 1.5, 8.0), 10.0 if is_ideal else 3.0)
    braking_s = _spread(random, 0.4 if is_ideal else 0.8, 2.0)
    limits = Limits(r_min, random.choice((0.0, 0.5, random.random())), v_max, v_max / braking_s)
    size, count = limits.r_static * (1.0 if is_ideal else 1.5), random.randint(1, 8)
    ring, height = RING_RADII * size, size * random.uniform(2.5, 8.0)
    turns = random.uniform(0, math.tau) + np.arange(count) * math.tau / count
    starts = np.column_stack([ring * np.cos(turns), ring * np.sin(turns), np.full(count, height / 2)])
    goals, room = starts * (-1, -1, 1), ROOM_RINGS * ring
    pillars = [
        {"shape": "cylinder", "center": ring / 2 * _heading(random)[:2], "radius": size / 2, "z": (0, height)}
        for _ in range(random.choice((0, 0, 2)))
    ]
    scenario = {
        "version": 1,
        "airspace": {"min": (-room, -room, 0), "max": (room, room, height)},
        "defaults": {key: getattr(limits, key) for key in ("r_min", "alpha", "v_max", "u_max")},
        "obstacles": pillars,
        "drones": [{"name": f"d{i}", "start": starts[i], "goal": goals[i]} for i in range(count)],
    }
    crossing_s = 2 * ring / v_max + braking_s
    faults: list[dict[str, Any]] = []
    for name in "abcd"[: random.randint(1, 4)]:
        at, drone = random.uniform(0, crossing_s), random.randrange(count)
        share = min(max(at / crossing_s + random.choice((0, 0, 0.1, 0.2, 1)) - 0.05, 0), 1)
        center = starts[drone] + share * (goals[drone] - starts[drone]) + size * _heading(random)
        drift, shape = _heading(random) * v_max * random.uniform(0.1, 0.5), _Shape(random, size, room, height)
        for _ in range(random.choice((1, 1, 2, 6))):
            faults.append({"at": at, "set_obstacle": name, "obstacle": shape.at(center)})
            at, center = at + (wait := random.uniform(0.2, 1.5)), center + wait * drift
        faults.append({"at": at + random.uniform(0, 2 * crossing_s + 10), "remove_obstacle": name})
    if count > 1 and random.random() < 0.3:
        faults.append({"at": 0.0, "cut": ("ground_station", f"d{random.randrange(count)}")})
    end = max(fault["at"] for fault in faults) + RECOVERY_CROSSINGS * crossing_s + RECOVERY_S
    return Scenario.model_validate(scenario), Options(seed=seed, faults=faults, max_time=end, **options)


class _Shape:
    """A random box, sphere, cylinder or wall, of up to half the ring's radius."""

    def __init__(self, random: Random, size: float, room: float, height: float) -> None:
        self._kind = random.choice(("box", "box", "sphere", "cylinder", "wall"))
        self._half = np.array([_spread(random, 0.2, RING_RADII / 2) * size for _ in range(3)])
        self._height = height
        if self._kind == "wall":
            self._half = np.array([*random.sample((random.uniform(0, size / 2), 4 * room), 2), height])

    def at(self, center: np.ndarray) -> dict[str, Any]:
        if self._kind == "sphere":
            return {"shape": "sphere", "center": center, "radius": self._half[0]}
        if self._kind == "cylinder":
            return {
                "shape": "cylinder",
                "center": center[:2],
                "radius": self._half[0],
                "z": (0, self._height),
            }
        return {"shape": "box", "min": center - self._half, "max": center + self._half}


def _spread(random: Random, low: float, high: float) -> float:
    """A number between two bounds, with each doubling equally likely."""
    return low * (high / low) ** random.random()


def _heading(random: Random) -> np.ndarray:
    turn = random.uniform(0, math.tau)
    return np.array([math.cos(turn), math.sin(turn), 0.0])


def fly_changes(options: dict[str, Any], seed: int) -> Trial:
    """Fly the random changes of that seed in this process."""
    flight = fly_locally(*random_changes(seed, **options))
    spells = leaving_times(flight)
    return trial_of(flight).plus(
        changes=len(flight.obstacle_changes), **{f"leaving_s {i}": each for i, each in enumerate(spells)}
    )


def leaving_times(flight: Flight) -> list[float]:
    """The length in s of each spell in which a drone said that it was in an obstacle."""
    since: dict[str, float] = {}
    spells = []
    for event in flight.events:
        if event.code in ("leaving_obstacle", "no_way_out"):
            since.setdefault(event.name, event.time)
        elif event.name in since:
            spells.append(event.time - since.pop(event.name))
    return spells + [float(flight.times[-1]) - time for time in since.values()]


def change_figures(trials: Trials) -> list[Figure]:
    """The breaches, the arrivals, and how often and how long drones had to leave an obstacle."""
    spells = [value for x in trials for key, value in x.extra.items() if key.startswith("leaving_s")]
    longest = f"longest {max(spells):.1f} s" if spells else ""
    return [
        breaches(trials),
        arrivals(trials),
        Figure("changes", int(sum(trial.extra.get("changes", 0) for trial in trials)), "in all"),
        Figure("drones caught in an obstacle", len(spells), "in all"),
        Figure("median time to leave it", median(spells) if spells else None, "s", note=longest),
    ]
