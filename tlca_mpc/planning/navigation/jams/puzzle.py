"""Makes a puzzle of a jam: who takes part, the stations, and each drone's start and goal among them."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng  # now, since NumPy would import it within a control step

from tlca_mpc.planning.jam_messages import Answer
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.lacam import ANYWHERE, Task
from tlca_mpc.planning.navigation.jams.lanes import Pitch, lattice_lanes
from tlca_mpc.planning.navigation.jams.matching import matched
from tlca_mpc.planning.navigation.jams.packing import packed_places
from tlca_mpc.planning.navigation.jams.stations import Candidates, Stations
from tlca_mpc.planning.navigation.polylines import sampled
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.types import Array, Point

# The pitch of the first lattice, in diameters: at least, and at most where there is room to fly fast.
LEAST_PITCH, ROOMY_PITCH = 1.1, 1.4
ROUTE_SAMPLES = 400  # at most, along one route
ROUTES_PER_STEP = 6
NEAR_CELLS = 2  # routes that come so near to each other belong to one puzzle
MATCH_PITCHES = 2.5  # at most, from a start or a goal to its station
MATCH_CANDIDATES = 14
PACKED_PITCHES = 6.0  # from a stuck drone, within which every other attempt packs its stations
PITCHES = (1.02, 1.02, 1.25, 1.1)  # of the later attempts in turn, in diameters
SAME_SIZE = 0.97  # zones whose radii have at least this ratio count as equal


class Entrant(NamedTuple):
    """A drone that has answered a call."""

    answer: Answer
    limits: Limits


class Trip(NamedTuple):
    """Where one drone of a jam is, and where it must go."""

    rest: Point  # where its plan ends
    goal: Point
    flies_on: bool  # from that goal
    radius: float  # m, of its zone at rest
    downwash: float


class Box(NamedTuple):
    """The corners (3,) of a call's box, in m."""

    low: Array
    high: Array

    def holds(self, point: Point) -> bool:
        """Whether the point lies in it."""
        return bool(((self.low <= point) & (point <= self.high)).all())

    def stations_at(self, pitch: float) -> float:
        """About how many stations a lattice of that pitch, in m, has in it."""
        return math.prod(side / pitch + 1 for side in (self.high - self.low).tolist())


def box_around(center: Point, bounds: Array, pitch: float, stations: int) -> Box:
    """The largest box round a point, within the `bounds` (2, 3), that has room for about so many stations."""
    sides = np.zeros(3)
    extents, left = (bounds[1] - bounds[0]) / pitch, float(stations)
    for rank, axis in enumerate(np.argsort(extents)):
        sides[axis] = min(extents[axis], left ** (1 / (3 - rank)))
        left /= max(sides[axis], 1)
    low = np.minimum(np.maximum(center - sides * pitch / 2, bounds[0]), bounds[1] - sides * pitch)
    is_whole = sides == extents
    return Box(np.where(is_whole, bounds[0], low), np.where(is_whole, bounds[1], low + sides * pitch))


class Puzzle:
    """The puzzle of the `stuck` and the `kept` drones, and of the other entrants whose routes meet theirs.

    With `is_narrow` only drones that stand near those take part. An `attempt` above 0 has other
    stations than those before it, which `seed` draws.
    """

    def __init__(
        self,
        entrants: Mapping[str, Entrant],
        stuck: Collection[str],
        kept: Collection[str],
        box: Box,
        is_narrow: bool,
        attempt: int,
        seed: int,
    ) -> None:
        self._box, self._attempt, self._random = box, attempt, default_rng(seed)
        cell = 2 * ROOMY_PITCH * max(entrants[name].answer.radius for name in stuck)
        routes = {name: _route_in(box, each.answer) for name, each in entrants.items()}
        lines = {name: route[: 1 if is_narrow else None] for name, (route, _) in routes.items()}
        self.names = _linked(lines, {*stuck, *kept}, box, cell)
        self._routes = [routes[name] for name in self.names]
        self._radii = self.true_radii = [entrants[name].answer.radius for name in self.names]
        self._limits = [entrants[name].limits for name in self.names]
        self._jams = np.array([routes[name][0][0] for name in stuck])
        self.stations: Stations

    @property
    def is_shrunk(self) -> bool:
        """Whether `stations` take some zones for smaller than they are, so that a solution may not fly."""
        return self._radii != self.true_radii

    def sizes(self, stuck: float) -> list[float]:
        """The radii to lay stations for in turn, in m: the largest, then that of the `stuck` drones."""
        largest = max(self.true_radii)
        return [largest, stuck] if stuck < SAME_SIZE * largest else [largest]

    def build(self, grid: SearchGrid, parked: Array, largest: float) -> Iterator[None]:
        """Make `stations`, clear of the zones `parked` (n, 4), as if no radius were above `largest` m.

        It yields after each step's work.
        """
        self._radii = [min(radius, largest) for radius in self.true_radii]
        pitch, (low, high) = self._pitch(), self._box
        stations = self.stations = Stations(grid, pitch, min(self._radii), parked)
        lanes = lattice_lanes(grid.solids.near(low, high), low, high, self._jams[0], pitch)
        if self._attempt and self._attempt % 2 == 0:
            jam, span = self._random.choice(self._jams), PACKED_PITCHES * pitch.least
            hole = np.maximum(jam - span, low), np.minimum(jam + span, high)
            yield from stations.lay_lattice(lanes, hole)
            yield from stations.add((yield from packed_places(grid, *hole, jam, pitch, self._random)))
        else:
            yield from stations.lay_lattice(lanes, None)
        for index, ((route, _), radius) in enumerate(zip(self._routes, self._radii, strict=True)):
            yield from [None] * (index % ROUTES_PER_STEP == 0)
            stations.bridge(route, radius)

    def tasks(self, rests: Mapping[str, Point]) -> list[Task] | None:
        """Each drone's task, from where its plan ends. None if there are too few stations to start from."""
        reach = MATCH_PITCHES * self.stations.pitch.roomy
        starts = matched(self._near([rests[name] for name in self.names], reach), reach)
        near_ends = self._near([route[-1] for route, _ in self._routes], reach)
        leaves = [flies_on for _, flies_on in self._routes]
        goals = matched(
            [[] if flies_on else near for near, flies_on in zip(near_ends, leaves, strict=True)], reach
        )
        tasks = []
        for start, goal, near, flies_on, radius in zip(
            starts, goals, near_ends, leaves, self._radii, strict=True
        ):
            if start is None:
                return None
            end = near[0][0] if flies_on and near else goal
            tasks.append(Task(start, ANYWHERE if end is None else end, flies_on, radius))
        return tasks

    def _near(self, points: list[Point], reach: float) -> list[Candidates]:
        places = np.array(points)
        near: dict[int, Candidates] = {}
        for radius in set(self._radii):
            rows = [row for row, each in enumerate(self._radii) if each == radius]
            near |= dict(
                zip(
                    rows,
                    self.stations.in_sight_of(places[rows], radius, reach, MATCH_CANDIDATES),
                    strict=True,
                )
            )
        return [near[row] for row in range(len(points))]

    def _pitch(self) -> Pitch:
        diameter, downwash = 2 * max(self._radii), max(limits.downwash for limits in self._limits)
        at_speed = 2 * max(limits.r_static for limits in self._limits)
        least, roomy = (
            LEAST_PITCH * diameter,
            min(max(at_speed, LEAST_PITCH * diameter), ROOMY_PITCH * diameter),
        )
        if self._attempt:
            least = roomy = PITCHES[(self._attempt - 1) % len(PITCHES)] * diameter
        return Pitch(diameter, least, roomy, downwash)


def least_apart(trips: Sequence[Trip], places: Sequence[Point]) -> float:
    """The least distance of two drones at their places, over the sum of their radii."""
    return min(
        (
            math.hypot(*np.subtract(here, there) / (1, 1, max(one.downwash, other.downwash)))
            / (one.radius + other.radius)
            for (one, here), (other, there) in combinations(zip(trips, places, strict=True), 2)
        ),
        default=math.inf,
    )


def trip_in(box: Box, entrant: Entrant, rest: Point) -> Trip:
    """The trip of a drone whose plan ends at `rest`, as far as its route stays in the box."""
    route, flies_on = _route_in(box, entrant.answer)
    return Trip(rest, point_of(route[-1]), flies_on, entrant.answer.radius, entrant.limits.downwash)


def _route_in(box: Box, answer: Answer) -> tuple[Array, bool]:
    """Points along a route until it first leaves the box, and whether the drone flies on from there."""
    points = sampled(answer.route, answer.radius, ROUTE_SAMPLES * answer.radius)
    inside = ((points >= box.low) & (points <= box.high)).all(axis=1)
    count = len(points) if inside.all() else max(int(inside.argmin()), 1)
    return points[:count], answer.flies_on or math.dist(points[count - 1], answer.route[-1]) > answer.radius


def _linked(lines: Mapping[str, Array], first: Collection[str], box: Box, cell: float) -> list[str]:
    """The sorted names `first`, and those whose points come near to any points of a name found so far."""
    names = sorted(lines)
    owners = np.repeat(np.arange(len(names)), [len(lines[name]) for name in names])
    points = np.vstack([lines[name] for name in names]).clip(*box)
    cells = ((points - box.low) / cell).astype(int) + NEAR_CELLS
    found = np.array([name in first for name in names])
    while True:
        is_near = np.zeros(cells.max(axis=0) + 1 + NEAR_CELLS, bool)
        is_near[tuple(cells[found[owners]].T)] = True
        for axis in [0, 1, 2] * NEAR_CELLS:
            is_near |= np.roll(is_near, 1, axis) | np.roll(is_near, -1, axis)
        fresh = owners[is_near[tuple(cells.T)] & ~found[owners]]
        if not len(fresh):
            return [name for name, is_found in zip(names, found, strict=True) if is_found]
        found[fresh] = True
