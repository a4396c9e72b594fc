"""Seeded scenarios with intruders, for vehicles of many sizes. Each takes its seed last."""

import math
from typing import Any, Literal

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array

Motion = Literal["straight", "cornering", "turning", "circling", "swerving", "stopping", "patrolling"]
Circuit = Literal["circle", "oval", "square", "shuttle"]
CIRCUITS: tuple[Circuit, ...] = ("circle", "oval", "square", "shuttle")

SMALL = Limits(r_min=0.15, alpha=0.0, v_max=1.0, u_max=2.0, downwash=2.0)
TRIP_UNITS = 12.0  # the length of the trip through random traffic
DURATION_TRIPS = 1.7  # random traffic is flown for this many times as long as the trip takes at full speed
ROW_S = 0.1  # between two rows of a random intruder's path
CIRCUIT_LAPS = 8  # that an intruder flies on its circuit
TREES, TREE_M = 40, 0.5  # of the forest, and the width of each


def _vehicle(random: np.random.Generator) -> Limits:
    """A vehicle with a radius of 0.1 to 3 m and a top speed of 0.7 to 15 m/s, that brakes in 0.4 to 2 s."""
    r_min = _log_uniform(random, 0.1, 3.0)
    v_max = float(np.clip(r_min * _log_uniform(random, 2.0, 10.0), 0.7, 15.0))
    u_max = min(v_max / _log_uniform(random, 0.4, 2.0), 15.0)
    return Limits(r_min, float(random.choice([0.0, 0.5])), v_max, u_max, float(random.choice([1.0, 2.0])))


def unit_of(limits: Limits) -> float:
    """The length in m by which a vehicle's scenario is scaled: its radius plus its braking distance."""
    return limits.r_min + limits.v_max**2 / (2 * limits.u_max)


def traffic_duration(limits: Limits) -> float:
    """How long `random_traffic` is flown, in s."""
    return DURATION_TRIPS * TRIP_UNITS * unit_of(limits) / limits.v_max


def random_traffic(motion: Motion, seed: int) -> Scenario:
    """One drone on a trip and one that hovers, and two intruders aimed at each.

    The intruders fly 0.3 to 2 times as fast as the drones can. Odd seeds have too low a ceiling to pass over.
    """
    random = np.random.default_rng([seed, *motion.encode()])
    limits = _vehicle(random)
    unit, duration = unit_of(limits), traffic_duration(limits)
    trip = TRIP_UNITS * unit
    starts = np.array([[0, 0, 0], [trip / 2, trip / 2, 0]])
    goals = np.array([[trip, 0, 0], starts[1]])
    times = np.arange(0, duration + 2 * ROW_S, ROW_S)
    early = times < 2 * unit / limits.v_max + limits.v_max / limits.u_max
    intruders: list[dict[str, Any]] = []
    while len(intruders) < 4:
        aimed_at, meeting = len(intruders) % 2, random.uniform(0.25, 0.85) * duration
        speed = limits.v_max * _log_uniform(random, 0.3, 2.0)
        radius = limits.r_min * _log_uniform(random, 0.5, 2.5)
        way = _way(motion, times - meeting, speed, unit, random)
        flown = min((meeting - limits.v_max / limits.u_max) * limits.v_max / trip, 1)
        place = starts[aimed_at] + flown * (goals - starts)[aimed_at]
        way += place + random.normal(size=3) * (unit / 2, unit / 2, limits.r_min / 2)
        if np.linalg.norm(way[early, None] - starts, axis=2).min() > radius + 2 * unit:
            intruders.append(_intruder(len(intruders), radius, times, way))
    corner = np.array([trip / 2, trip / 2, 1.5 * limits.r_static if seed % 2 else 4 * unit])
    return _scenario(limits, -corner, corner + np.array([trip, trip / 2, 0]), starts, goals, intruders)


def beside_ring(seed: int) -> Scenario:
    """A goal 2.1 m outside a ring on which four intruders fly at twice the drone's speed."""
    phase = np.random.default_rng(seed).uniform(0, math.pi / 2) if seed else 0.0
    intruders = _ring(2.1, 1.2, phase, np.arange(0, 40.1, 0.5))
    limits = Limits(SMALL.r_min, SMALL.alpha, SMALL.v_max, SMALL.u_max)
    return _scenario(limits, [-6, -6, 0], [6, 6, 2.5], [[5.5, 0, 1.2]], [[4.2, 0, 1.2]], intruders)


def forest_with_ring(seed: int) -> Scenario:
    """Ten small drones swap across a forest, in which four intruders circle at twice their speed."""
    random = np.random.default_rng(seed)
    angles = np.arange(10) * math.tau / 10
    starts = np.column_stack([4 * np.cos(angles), 4 * np.sin(angles), np.ones(10)])
    trees: list[dict[str, Any]] = []
    while len(trees) < TREES:
        at = random.uniform(-5, 5, 2)
        if np.abs(starts[:, :2] - at).max(axis=1).min() > TREE_M:
            trees.append({"shape": "box", "min": [*(at - TREE_M / 2), 0], "max": [*(at + TREE_M / 2), 2.5]})
    intruders = _ring(2.0, 1.0, 0.0, np.arange(0, 120, 0.125))
    return _scenario(SMALL, [-5.3, -5.3, 0], [5.3, 5.3, 2.5], starts, starts * (-1, -1, 1), intruders, trees)


def beside_circuit(seed: int) -> Scenario:
    """A random vehicle whose goal lies beside the circuit of three intruders, on its far side or inside it.

    The seeds take the shapes of `CIRCUITS` in turn. Intruders fly 0.7 to 2 times as fast as the drone can.
    """
    random = np.random.default_rng(seed)
    limits, circuit = _vehicle(random), CIRCUITS[seed % len(CIRCUITS)]
    unit, radius = unit_of(limits), limits.r_min * _log_uniform(random, 0.5, 2.5)
    speed, gap = limits.v_max * random.uniform(0.7, 2.0), radius + unit * random.uniform(1.5, 3.0)
    size = radius + unit * random.uniform(4, 7)
    angles = np.linspace(0, math.tau, 41)
    corners = {
        "circle": np.column_stack([np.cos(angles), np.sin(angles)]),
        "oval": np.column_stack([np.cos(angles), 1.6 * np.sin(angles)]),
        "square": np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]]),
        "shuttle": np.array([[1, 0], [-1, 0], [1, 0]]),
    }[circuit]
    lap = np.column_stack([size * corners, np.zeros(len(corners))])
    way = np.vstack([lap[:1], *[lap[1:]] * (CIRCUIT_LAPS + 1)])
    times = np.r_[0, np.cumsum(np.linalg.norm(np.diff(way, axis=0), axis=1))] / speed
    lap_s, phase = times[len(lap) - 1], random.random()
    intruders = [_intruder(i, radius, times - lap_s * (i + phase) / 3, way) for i in range(3)]
    is_inside = circuit != "shuttle" and random.random() < 1 / 3
    corner = np.array([2 * size + 6 * unit, 2 * size + 6 * unit, (radius + unit) * random.uniform(1.5, 4)])
    goal = [0 if is_inside else size + gap, 0, 0]
    return _scenario(limits, -corner, corner, [[-size - radius - 6 * unit, unit, 0]], [goal], intruders)


def _way(motion: Motion, times: Array, speed: float, unit: float, random: np.random.Generator) -> Array:
    """An intruder's positions (n, 3) at `times`. It is at the origin at time 0."""
    beat = unit / speed  # s in which it flies one unit
    headings, speeds = np.full(len(times), random.uniform(0, math.tau)), np.full(len(times), speed)
    side = random.choice([-1, 1])
    if motion == "cornering":
        for moment in random.uniform(-8, 2, 2) * beat:
            headings += random.uniform(-1, 1) * math.pi / 2 * (times > moment)
    elif motion == "turning":
        turned = (times / beat + random.uniform(0, 12)) / random.uniform(1.5, 6)
        headings += side * turned.clip(0, random.uniform(0.25, 1.25) * math.pi)
    elif motion == "circling":
        leaves_at = random.choice([math.inf, -random.uniform(0, 4) * beat], p=[2 / 3, 1 / 3])
        headings += side * np.minimum(times, leaves_at) / (beat * random.uniform(2, 6))
    elif motion == "swerving":
        leaves_at = -random.uniform(1, 4) * beat
        headings += side * np.minimum(times, leaves_at) / (beat * random.uniform(1.5, 3))
        headings += random.uniform(-1, 1) * math.pi / 3 * (times > leaves_at)
    elif motion == "stopping":
        wave = np.sin(math.tau * (times / (beat * random.uniform(6, 16)) + random.random()))
        speeds *= (0.5 + _log_uniform(random, 0.7, 10) * wave).clip(0, 1)
    elif motion == "patrolling":
        wave = np.sin(math.tau * (times / (beat * random.uniform(8, 24)) + random.random()))
        speeds *= (_log_uniform(random, 1, 10) * wave).clip(-1, 1)
    velocities = speeds[:, None] * np.column_stack([np.cos(headings), np.sin(headings), 0 * headings])
    way = np.cumsum(velocities, axis=0) * ROW_S
    return np.asarray(way - way[np.abs(times).argmin()])


def _ring(radius: float, height: float, phase: float, times: Array) -> list[dict[str, Any]]:
    """Four intruders of radius 0.3 m that circle the origin at about 2 m/s."""
    angles = phase + times + np.arange(4)[:, None] * math.pi / 2
    ways = np.stack([radius * np.cos(angles), radius * np.sin(angles), np.full(angles.shape, height)], axis=2)
    return [_intruder(index, 0.3, times, way) for index, way in enumerate(ways)]


def _intruder(index: int, radius: float, times: Array, way: Array) -> dict[str, Any]:
    return {"name": f"x{index}", "radius": radius, "path": np.column_stack([times, way]).tolist()}


def _log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _scenario(
    limits: Limits, low: Any, high: Any, starts: Any, goals: Any, intruders: Any, obstacles: Any = ()
) -> Scenario:
    ends = np.stack([starts, goals], axis=1).tolist()
    return Scenario.model_validate(
        {
            "version": 1,
            "airspace": {"min": list(low), "max": list(high)},
            "defaults": vars(limits),
            "obstacles": obstacles,
            "intruders": intruders,
            "drones": [
                {"name": f"d{i}", "start": start, "goal": goal} for i, (start, goal) in enumerate(ends)
            ],
        }
    )
