"""The scenarios that only the benchmark flies. Each takes its seed last."""

import numpy as np

from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.generate import cube
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.shapes import BoxAirspace, Cylinder
from tlca_mpc.world.types import Array

NUDGE_M = 0.02  # along each axis: enough to change a flight, too little to make two starts overlap
CUBE_M = 8.0  # edge of the paper's cube
PER_CUBE = 10  # drones in each of the paper's cubes when the swarm grows
SPREAD = 1.5  # leaves 0.5 m round each zone at rest
OPEN_AIR_M = 50.0  # from the drones to the walls, where walls must not matter
PILLAR = Cylinder(center=(CUBE_M / 2, CUBE_M / 2), radius=0.4, z=(0, CUBE_M))
PILLAR_PLACES = 48  # starts and goals that are drawn, before those at the pillar are left out


def nudged(name: str, seed: int) -> Scenario:
    """A bundled scenario whose starts are moved a little for seeds above 0, so that the flights differ."""
    scenario = load_scenario(name)
    if seed == 0:
        return scenario
    shifts = np.random.default_rng(seed).uniform(-NUDGE_M, NUDGE_M, (len(scenario.drones), 3))
    drones = tuple(
        drone.model_copy(update={"start": tuple((drone.start + shift).tolist())})
        for drone, shift in zip(scenario.drones, shifts, strict=True)
    )
    return Scenario(**dict(scenario) | {"drones": drones})


def hall(drones: int, seed: int) -> Scenario:
    """Mirrored cubes in a line, with no walls between them.

    A longer hall gives a drone no more neighbours.
    """
    count = drones // PER_CUBE
    ends = [_ends(cube(PER_CUBE, seed * count + i)) + np.array([i * CUBE_M, 0, 0]) for i in range(count)]
    return _scenario(np.concatenate(ends), np.zeros(3), np.array([count, 1, 1]) * CUBE_M)


def block(drones: int, seed: int) -> Scenario:
    """One cube at the hall's density, with random goals. A larger one has fewer drones near its walls."""
    return cube(drones, seed, "random", side=round(CUBE_M * (drones / PER_CUBE) ** (1 / 3), 2))


def open_cube(drones: int, seed: int) -> Scenario:
    """The mirrored cube without its walls, and spread out so that widened zones fit at starts and goals."""
    return _in_open_air(SPREAD * _ends(cube(drones, seed)))


def pillared_cube(drones: int, seed: int) -> Scenario:
    """The cube with a pillar in its middle, and up to 35 drones with random goals."""
    crowd = cube(PILLAR_PLACES, seed, "random")
    radius = crowd.limits(crowd.drones[0]).r_min
    starts, goals = (each[PILLAR.distance(each) >= radius][:drones] for each in _ends(crowd).swapaxes(0, 1))
    empty = _scenario(np.stack([starts, goals], axis=1), np.zeros(3), np.full(3, CUBE_M))
    return Scenario(**dict(empty) | {"obstacles": (PILLAR,)})


def solo(distance: float, seed: int) -> Scenario:
    """One drone in open air, whose goal lies in a random direction."""
    way = np.random.default_rng(seed).normal(size=3)
    return _in_open_air(np.array([[np.zeros(3), distance * way / np.linalg.norm(way)]]))


def _ends(scenario: Scenario) -> Array:
    return np.array([(drone.start, drone.goal) for drone in scenario.drones])


def _in_open_air(ends: Array) -> Scenario:
    return _scenario(ends, ends.min(axis=(0, 1)) - OPEN_AIR_M, ends.max(axis=(0, 1)) + OPEN_AIR_M)


def _scenario(ends: Array, low: Array, high: Array) -> Scenario:
    drones = (Drone(name=f"d{i}", start=start, goal=goal) for i, (start, goal) in enumerate(ends.tolist()))
    return Scenario(
        version=1, airspace=BoxAirspace(min=low.tolist(), max=high.tolist()), drones=tuple(drones)
    )
