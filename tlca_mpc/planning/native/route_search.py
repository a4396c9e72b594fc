"""The search for a route, which is done a counted amount of work at a time (`c/route.h`)."""

import ctypes
import weakref
from typing import Any

import numpy as np

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.layouts import CAPSULE, ROUTE_QUERY, VEC, RouteStatus
from tlca_mpc.planning.native.obstacle_map import Solids
from tlca_mpc.world.types import Array, Point

MOST_CELLS = 2**19  # of a search from one end, which then holds about 70 MB
# Work is counted in the nodes and solids of the map that a search looks at.
TURN_WORK = 50_000  # that the search from one end does at a time
# Of so many turns one is the goal's. A goal that is walled in is then found out without a search of all else.
TURNS = 4


class _OneWay:
    """The search from one end."""

    def __init__(self, query: Any) -> None:
        self._query = query  # C keeps a pointer to it
        self.address = library().route_create(ctypes.byref(query))
        if not self.address:
            raise ValueError("A count of the route search is out of range.")
        weakref.finalize(self, library().route_free, self.address)

    def points(self) -> Array:
        """The route that it has found, shape (n, 3)."""
        points = np.empty((library().route_points(self.address, None, 0), VEC.width))
        library().route_points(self.address, points.ctypes.data, len(points))
        return points


class RouteSearch:
    """Searches the solids as they are when it is made, so later changes do not disturb it."""

    def __init__(
        self, space: Any, solids: Solids, start: Point, goal: Point, capsules: Array, spacing: float
    ) -> None:
        """`space` is a `layouts.SPACE.structure`, and `spacing` the m between the points of the route."""
        self.status = RouteStatus.SEARCHING
        # (n, 3) from the start to the goal, or with PARTIAL as far as it has found a way
        self.points: Array = np.empty((0, VEC.width))
        self.version = solids.version
        self._solids, self._capsules = Solids(solids.layers), CAPSULE.checked(capsules).copy()
        self._ends, self._turn = (start, goal), 0
        self._query = ROUTE_QUERY.structure(
            space=space,
            capsules=self._capsules.ctypes.data,
            capsule_count=len(capsules),
            most_cells=MOST_CELLS,
            spacing=spacing,
        )
        self._query.space.map = self._solids.address
        self._searches: dict[bool, _OneWay] = {}  # by whether it begins at the goal

    @property
    def work(self) -> int:
        """The work that it has done so far."""
        return self._solids.visits

    def advance(self, work: float) -> None:
        """Search on until it has ended, or has done about that much more work."""
        until = self.work + work
        while self.status == RouteStatus.SEARCHING and self.work < until:
            self._turn += 1
            is_backward = self._turn % TURNS == 0
            if is_backward not in self._searches:
                query = ROUTE_QUERY.structure.from_buffer_copy(self._query)
                query.start, query.goal = self._ends[::-1] if is_backward else self._ends
                self._searches[is_backward] = _OneWay(query)
            search = self._searches[is_backward]
            status = RouteStatus(library().route_advance(search.address, self.work + TURN_WORK))
            if status == RouteStatus.SEARCHING or (is_backward and status == RouteStatus.PARTIAL):
                continue
            if status != RouteStatus.NONE:
                self._keep(search.points()[:: -1 if is_backward else 1], status == RouteStatus.FOUND)
            self.status, self._searches = status, {}

    def _keep(self, points: Array, is_whole: bool) -> None:
        """Keep a route, with the true ends in place of those where the zone fits."""
        start, goal = self._ends
        points = np.vstack([start, points, goal if is_whole else points[-1]])
        is_new = np.diff(points[:-1], axis=0).any(axis=1) & (points[1:-1] != points[-1]).any(axis=1)
        self.points = points[[True, *is_new, True]]
