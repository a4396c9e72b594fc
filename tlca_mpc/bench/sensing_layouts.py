"""The scenarios of the benchmark's section on sensing."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.scenario import Scenario

SMALL_DRONE = {"r_min": 0.3, "alpha": 0.3, "v_max": 2.5, "u_max": 4.0}
HEIGHT_M = 4.0  # of each airspace, and of all that stands in it
TRUNK_M = 0.2  # radius
TRUNKS_PER_M2 = 1 / 6
TRUNKS_APART_M = 1.6  # at least, between their centres
CLEARING_M = 5.0  # at each end of a wood
WALL_M = 0.2  # thickness
DEAD_END_M = 14.0  # depth


def wood(seed: int, length: float = 40.0, width: float = 30.0, drones: int = 8) -> Scenario:
    """Drones swap sides of a wood of randomly placed trunks, each to the mirror image of its start."""
    count = round(TRUNKS_PER_M2 * (length - 2 * CLEARING_M) * width)
    random, places = np.random.default_rng(seed), np.empty((0, 2))
    while len(places) < count:
        place = random.uniform((CLEARING_M, 0), (length - CLEARING_M, width))
        if (np.linalg.norm(places - place, axis=1) >= TRUNKS_APART_M).all():
            places = np.vstack([places, place])
    lanes = np.linspace(4, width - 4, drones).round(4).tolist() if drones > 1 else [width / 2]
    starts = [(2.0 if index % 2 else length - 2, y) for index, y in enumerate(lanes)]
    trips = [((x, y, 1.5), (length - x, round(width - y, 4), 1.5)) for x, y in starts]
    return _scenario(length, width, map(_trunk, places.round(2).tolist()), trips)


def dead_end(seed: int) -> Scenario:
    """One drone whose straight way leads into a passage 2 to 5 m wide, which is closed after 14 m."""
    random = np.random.default_rng(seed)
    half, mouth, y = random.uniform(1, 2.5), random.uniform(5, 7), random.uniform(9, 11)
    end = mouth + DEAD_END_M
    walls = [
        _wall(mouth, y - half - WALL_M, end, y - half),
        _wall(mouth, y + half, end, y + half + WALL_M),
        _wall(end, y - half - WALL_M, end + WALL_M, y + half + WALL_M),
    ]
    return _scenario(30, 20, walls, [((2, y, 1.5), (28, y, 1.5))])


def closed_hall(seed: int) -> Scenario:
    """The paper's drone in a hall with walls, a roof and pillars, so that every ray of its lidar returns."""
    places = np.random.default_rng(seed).uniform((1, 0.5), (23, 2.5), (24, 2))
    places[::2, 1] += 7  # They line both sides of its way.
    walls = [_wall(0, 0, 24, 0.5), _wall(0, 9.5, 24, 10), _wall(0, 0, 0.5, 10), _wall(23.5, 0, 24, 10)]
    roof = {"shape": "box", "min": (0, 0, HEIGHT_M - 0.5), "max": (24, 10, HEIGHT_M)}
    solids = [*walls, roof, *map(_trunk, places.tolist())]
    return _scenario(24, 10, solids, [((2.5, 5, 1.75), (21.5, 5, 1.75))], limits={})


def climb(seed: int) -> Scenario:
    """One drone whose goal is 1 to 3 m straight above or below it or, for an odd seed, behind a low wall."""
    random = np.random.default_rng(seed)
    x, y = random.uniform((1, 1), (5, 7)).tolist()
    if seed % 2:
        wall = _wall(6, 0, 6 + WALL_M, 8) | {"max": (6 + WALL_M, 8, random.uniform(1, 2.5))}
        return _scenario(12, 8, [wall], [((x, y, 0.5), (12 - x, 8 - y, 0.5))])
    heights = random.permutation([0.5, random.uniform(1.5, 3.5)]).tolist()
    return _scenario(12, 8, [], [((x, y, heights[0]), (x, y, heights[1]))])


def boulders(limits: Limits, seed: int) -> Scenario:
    """One drone whose way leads past a ball and a box, in an airspace that is sized by its zone."""
    random, unit = np.random.default_rng(seed), max(limits.r_min, 0.3)
    ball, box = (unit * random.uniform((x, 4, 2), (x + 1, 6, 4)) for x in (4.5, 8))
    obstacles = [
        {"shape": "sphere", "center": ball.tolist(), "radius": unit},
        {"shape": "box", "min": (box - unit / 2).tolist(), "max": (box + unit / 2).tolist()},
    ]
    fields = {name: getattr(limits, name) for name in SMALL_DRONE}
    trip = ((2 * unit, 5 * unit, 3 * unit), (12 * unit, 5 * unit, 3 * unit))
    return _scenario(14 * unit, 10 * unit, obstacles, [trip], fields, 6 * unit)


def _trunk(place: list[float]) -> dict[str, Any]:
    return {"shape": "cylinder", "center": place, "radius": TRUNK_M, "z": (0, HEIGHT_M)}


def _wall(west: float, south: float, east: float, north: float) -> dict[str, Any]:
    return {"shape": "box", "min": (west, south, 0), "max": (east, north, HEIGHT_M)}


def _scenario(
    length: float,
    width: float,
    obstacles: Iterable[dict[str, Any]],
    trips: Iterable[tuple[Any, Any]],
    limits: dict[str, float] = SMALL_DRONE,
    height: float = HEIGHT_M,
) -> Scenario:
    return Scenario.model_validate(
        {
            "version": 1,
            "airspace": {"min": (0, 0, 0), "max": (length, width, height)},
            "defaults": limits,
            "obstacles": list(obstacles),
            "drones": [{"name": f"d{i}", "start": a, "goal": b} for i, (a, b) in enumerate(trips)],
        }
    )
