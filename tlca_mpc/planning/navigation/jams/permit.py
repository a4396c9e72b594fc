"""Flying a permit: the stretch of path that a jam's dispatcher has cleared for a drone."""

import math
from itertools import pairwise

import numpy as np

from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.navigation.path_follower import Carrot
from tlca_mpc.planning.vec3 import along, dot, toward
from tlca_mpc.world.types import Array, Point

THERE_RADII = 0.8  # from the end of its permit, within which a drone has arrived there, and is not stuck
SHORTER = (1.0, 0.75, 0.5, 0.3, 0.15)  # shares of the lookahead that are tried, until a point is in sight


class Permit:
    """The `points` (n, 3) of the call with that `number`, as they came in the step `heard_at`."""

    def __init__(self, points: Array, number: int, heard_at: int) -> None:
        self.path = Path(points if len(points) > 1 else np.vstack([points, points]))
        self.number, self.heard_at = number, heard_at
        corners: list[Point] = [(x, y, z) for x, y, z in self.path.points.tolist()]
        self._legs = [(start, *toward(start, end)) for start, end in pairwise(corners)]
        self._length = sum(length for _, _, length in self._legs)

    def carrot(self, position: Point, rest: Point, grid: SearchGrid, lookahead: float) -> Carrot:
        """The carrot for a drone at `position` whose plan ends at `rest`, at most `lookahead` m ahead."""
        arc, aside = self._projected(position)
        near = self._aim(position, arc, grid, lookahead)
        ahead = max(lookahead - math.dist(position, rest), lookahead / 3)
        far = self._aim(rest, self._projected(rest)[0], grid, ahead)
        return Carrot(near, far, math.hypot(self._length - arc, aside), self.path)

    def _projected(self, point: Point) -> tuple[float, float]:
        """How far along the path its nearest point lies, and how far away that is, in m."""
        best, before = (0.0, math.inf), 0.0
        for start, direction, length in self._legs:
            flown = min(max(dot(direction, point) - dot(direction, start), 0), length)
            if (aside := math.dist(point, along(start, direction, flown))) <= best[1] + 1e-9:
                best = before + flown, aside
            before += length
        return best

    def _at(self, arc: float) -> Point:
        for start, direction, length in self._legs:
            if arc < length:
                return along(start, direction, arc)
            arc -= length
        return self.path.end

    def _aim(self, point: Point, arc: float, grid: SearchGrid, lookahead: float) -> Point:
        """A point toward the farthest of the path that is in sight, as far off as the lookahead allows."""
        for share in SHORTER:
            if grid.in_sight(point, aim := self._at(arc + share * lookahead)):
                break
        direction, distance = toward(point, aim)
        return along(
            point, direction, min(distance + max(self._length - arc - share * lookahead, 0), lookahead)
        )
