"""The graph on which a jam is solved: stations at which zones fit side by side, and the ways between them.

A method that is a generator yields whenever it has done one control step's share of work.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.lacam import passage_widths
from tlca_mpc.planning.native.layouts import MAX_EDGES
from tlca_mpc.planning.navigation.jams.lanes import Pitch
from tlca_mpc.planning.navigation.polylines import distances_to_segments
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.types import Array, Point

SEGMENTS_PER_STEP, PLACES_PER_STEP = 1500, 20
FIT = 0.995  # share of its radius that a drone needs along an edge; the rest is rounding
SIGHT = 0.9  # the same on its way to a station, since it slides round corners
NEAR_PITCHES = 2.0  # a route that passes no station within this many gets one of its own
NEAREST = 4  # stations that are tried for a point of a route
DETOUR_HOPS = 3  # round the corner of a cube; two stations that are further apart get a bridge

Candidates = list[tuple[int, float]]  # stations with their distances in m, the nearest first


class Stations:
    """Stations for drones with radii from `least` m up to half of the pitch's diameter.

    `parked` (n, 4) has the centres and radii of zones that will not make way.
    """

    def __init__(self, grid: SearchGrid, pitch: Pitch, least: float, parked: Array) -> None:
        self.points: Array = np.empty((0, 3))
        self.edges: list[dict[int, float]] = []  # of each station: its neighbours, and the radius that passes
        self.pitch = pitch
        self._bends: dict[tuple[int, int], list[Point]] = {}  # of the edges that are not straight
        self._grid, self._least, self._parked = grid, least, parked
        self._flatten = np.array([1, 1, 1 / pitch.downwash])

    def way(self, start: int, end: int) -> list[Point]:
        """The points of an edge, after its first."""
        return [*self._bends.get((start, end), ()), point_of(self.points[end])]

    def lay_lattice(self, lanes: Sequence[Array], hole: tuple[Array, Array] | None) -> Iterator[None]:
        """Begin with a station wherever lanes cross in free space, joined to the next along each axis.

        None is laid in the box `hole`.
        """
        crossings = np.stack(np.meshgrid(*lanes, indexing="ij"), axis=-1)
        points, widths = crossings.reshape(-1, 3), []
        for at in range(0, len(points), SEGMENTS_PER_STEP):
            yield
            some = points[at : at + SEGMENTS_PER_STEP]
            widths.append(self._widths(some, some))
        is_free = np.concatenate(widths) >= self._least
        if hole:
            is_free &= ((points < hole[0]) | (points > hole[1])).any(axis=1)
        self._add(points[is_free])
        numbers = np.where(is_free, is_free.cumsum() - 1, -1).reshape(crossings.shape[:3])
        along = [np.moveaxis(numbers, axis, 0) for axis in range(3)]
        pairs = np.vstack([np.column_stack([each[:-1].ravel(), each[1:].ravel()]) for each in along])
        pairs = pairs[(pairs >= 0).all(axis=1)]
        for at in range(0, len(pairs), SEGMENTS_PER_STEP):
            yield
            self._join_straight(pairs[at : at + SEGMENTS_PER_STEP])

    def add(self, places: Array) -> Iterator[None]:
        """Add stations at those of the places (n, 3) that are free and clear of all others."""
        for index, place in enumerate(places[self._widths(places, places) >= self._least]):
            yield from [None] * (index % PLACES_PER_STEP == 0)
            if (
                np.linalg.norm((self.points - place) * self._flatten, axis=1).min(initial=np.inf)
                >= self.pitch.least
            ):
                self._add_joined(place)

    def bridge(self, route: Array, radius: float) -> None:
        """Add what a drone of that radius needs to follow a route of points close together."""
        reach = NEAR_PITCHES * self.pitch.least
        near = self.in_sight_of(route, radius, reach, NEAREST)
        if not all(near):
            last = np.full(3, np.inf)
            for point, stations, width in zip(route, near, self._widths(route, route), strict=True):
                if (
                    not stations
                    and width >= radius
                    and np.linalg.norm((point - last) * self._flatten) > reach
                ):
                    self._add_joined(last := point)
            near = self.in_sight_of(route, radius, reach, NEAREST)
        passed = [(index, each[0][0]) for index, each in enumerate(near) if each]
        for (first, start), (last_index, end) in pairwise(passed):
            if not self._are_close(start, end, radius):
                bends = route[first : last_index + 1]
                if self._widths(bends[:-1], bends[1:], SIGHT).min() >= SIGHT * radius:
                    self._join(start, end, radius, [point_of(each) for each in bends])

    def in_sight_of(self, points: Array, radius: float, reach: float, most: int) -> list[Candidates]:
        """For each point, those of the `most` nearest stations that are within `reach` m and in sight."""
        flat, span = points * self._flatten, reach / self._flatten
        is_around = (self.points >= points.min(axis=0) - span) & (self.points <= points.max(axis=0) + span)
        around = np.flatnonzero(is_around.all(axis=1))
        stations = self.points[around] * self._flatten - flat[0]
        flat = flat - flat[0]
        squares = (flat**2).sum(axis=1)[:, None] - 2 * flat @ stations.T + (stations**2).sum(axis=1)
        rows, columns = np.nonzero(squares <= reach**2)
        distances = np.sqrt(squares[rows, columns].clip(0))
        order = np.lexsort((distances, rows))
        order = order[np.arange(len(rows)) - np.searchsorted(rows, rows) < most]
        rows, found = rows[order], around[columns[order]]
        sees = self._widths(points[rows], self.points[found], SIGHT) >= SIGHT * radius
        near: list[Candidates] = [[] for _ in points]
        for row, station, distance in zip(
            *(x[sees].tolist() for x in (rows, found, distances[order])), strict=True
        ):
            near[row].append((station, distance))
        return near

    def _widths(self, starts: Array, ends: Array, share: float = FIT) -> Array:
        """The largest radius that passes each segment. It is exact only from `share` of the least one on."""
        widths = passage_widths(self._grid, starts, ends, share * self._least, self.pitch.diameter / 2)
        for ball in self._parked:
            widths = np.minimum(widths, distances_to_segments(ball[:3], starts, ends) - ball[3])
        return widths / FIT

    def _add(self, points: Array) -> None:
        self.points = np.vstack([self.points, points])
        self.edges += [{} for _ in points]

    def _add_joined(self, point: Array) -> None:
        """Add a station, joined to those in sight unless another lies between (a Gabriel graph)."""
        (near,) = self.in_sight_of(point[None], self._least, NEAR_PITCHES * self.pitch.roomy, MAX_EDGES)
        others = np.array([station for station, _ in near], int)
        offsets = (self.points[others] - point) * self._flatten
        products = offsets @ offsets.T
        is_between = (products >= products.diagonal()) & ~np.eye(len(others), dtype=bool)
        others = others[~is_between.any(axis=1)]
        for first, second in zip(*np.nonzero(products < 0), strict=True):
            self._part(near[first][0], near[second][0], set(others.tolist()))
        self._add(point[None])
        self._join_straight(np.column_stack([others, np.full(len(others), len(self.points) - 1)]))

    def _part(self, start: int, end: int, joined: Collection[int]) -> None:
        """Remove an edge that a new station lies beside, if that is `joined` to both of its ends."""
        if start in joined and end in joined:
            self.edges[start].pop(end, None)
            self._bends.pop((start, end), None)

    def _join_straight(self, pairs: NDArray[np.int_]) -> None:
        widths = self._widths(self.points[pairs[:, 0]], self.points[pairs[:, 1]])
        passes = widths >= self._least
        for (start, end), width in zip(pairs[passes].tolist(), widths[passes].tolist(), strict=True):
            self._join(start, end, width)

    def _join(self, start: int, end: int, width: float, bends: list[Point] | None = None) -> None:
        if len(self.edges[start]) < MAX_EDGES and len(self.edges[end]) < MAX_EDGES:
            self.edges[start][end] = self.edges[end][start] = width
            if bends:
                self._bends[start, end], self._bends[end, start] = bends, bends[::-1]

    def _are_close(self, start: int, end: int, radius: float) -> bool:
        reached = {start}
        for _ in range(DETOUR_HOPS):
            if end in reached:
                break
            reached |= {to for at in reached for to, width in self.edges[at].items() if width >= radius}
        return end in reached
