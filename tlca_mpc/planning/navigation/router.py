"""Keeps a drone's route to one point: searches it over several steps, and repairs it when the map changes."""

import math

import numpy as np

from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.native.layouts import RouteStatus
from tlca_mpc.planning.native.route_search import RouteSearch
from tlca_mpc.planning.navigation.polylines import arcs_of
from tlca_mpc.planning.vec3 import along, point_of, toward
from tlca_mpc.world.types import Array, Point

STEP_WORK = 400_000  # of the search in one step, as `RouteSearch` counts it: some milliseconds
LONG_WORK = 100 * STEP_WORK  # beyond this, waiting for a route counts as making no progress
POINTS_PER_LOOKAHEAD = 16  # at most, since following a route looks at each of those
# A repair joins the old route this far beyond the damage, which leaves room for a good detour.
REJOIN_RADII = 60.0
REJOIN_LOOKAHEADS = 2.0
REVIEW_STEPS = 20  # at least, between two searches for a shorter route in a map that has changed
SHORTER = 0.9  # share of the old route's length below which such a route replaces it
JOIN_POINTS = 8  # of a new route, the nearest, among which a drone that has flown on seeks one in sight
BISECTIONS = 12  # to find how far the straight line to the goal is free


class Router:
    """The route of one leg. `lookahead` is how far ahead the drone steers, in m."""

    def __init__(self, grid: SearchGrid, goal: Point, lookahead: float) -> None:
        self.grid, self.goal = grid, goal
        # It ends short of the goal while the drone flies on hopefully, until the search has a route.
        self.path: Path | None = None
        self.blocked = False  # no route leads to the goal in the map as it is
        self._lookahead = lookahead
        self._version = grid.solids.version  # of the map that `path` and `blocked` hold for
        self._search: RouteSearch | None = None
        self._tail: Array | None = None  # the part of the old route that follows what is being searched
        self._is_review = False  # the search is only for a shorter route
        self._wants_review, self._review_in = False, 0  # the second counts steps
        self._has_ended = False  # some search has

    @property
    def is_searching(self) -> bool:
        """Whether the drone waits for its first route, and has not yet done so for unusually long."""
        return self._search is not None and not self._has_ended and self._search.work < LONG_WORK

    def fly_straight(self, position: Point) -> Path:
        """Take the straight line to the goal, which must be free."""
        if self.path is None or len(self.path.points) > 2 or self.path.end != self.goal:
            self.path = Path(np.array([position, self.goal]))
        self.blocked, self._search = False, None
        return self.path

    def check(self, position: Point, capsules: Array) -> None:
        """Begin a search if the route needs one. Routes cost more in the `capsules`. Call it once a step."""
        grid, path = self.grid, self.path
        has_changed, self._version = self._version != grid.solids.version, grid.solids.version
        was_blocked, self.blocked = self.blocked, self.blocked and not has_changed
        self._wants_review, self._review_in = self._wants_review or has_changed, self._review_in - 1
        if self.blocked or self._is_busy():
            return
        if path is None or (path.end != self.goal and math.dist(position, path.end) < grid.radius):
            self.reroute(position, capsules)
            if self._search and not was_blocked:
                self.path = self._hopeful_path(position)
        elif len(path.points) == 2:
            if not grid.in_sight(position, path.end):
                self.path = self._hopeful_path(position)
                self.reroute(position, capsules)
        elif has_changed and (cut := grid.last_cut(path)) is not None:
            self.repair(position, capsules, cut)
        elif self._wants_review and self._review_in <= 0 and self._search is None:
            self.reroute(position, capsules)
            self._is_review = True

    def reroute(self, position: Point, capsules: Array) -> None:
        """Begin a search for the whole route, unless one is under way. Meanwhile the old route stays."""
        if self._is_busy():
            return
        self._wants_review, self._review_in = False, REVIEW_STEPS
        if self.grid.in_sight(position, self.goal):
            self.path = None
            self.fly_straight(position)
        else:
            self._begin(position, capsules, None)

    def repair(self, position: Point, capsules: Array, damage: int) -> None:
        """Begin a search that joins the route well beyond its point number `damage`."""
        if self._is_busy() or self.path is None:
            return
        rest = self.path.points[damage:]
        flown = arcs_of(rest)[1:]
        rejoin = np.searchsorted(flown, REJOIN_RADII * self.grid.radius + REJOIN_LOOKAHEADS * self._lookahead)
        if len(tail := rest[rejoin + 1 :]) > 1:
            self._begin(position, capsules, tail)
        else:
            self.reroute(position, capsules)

    def advance(self, position: Point, capsules: Array) -> bool:
        """Do one step's work of the search, if there is one. Returns whether that has ended."""
        search = self._search
        if search is None:
            return False
        search.advance(STEP_WORK)
        if search.status == RouteStatus.SEARCHING:
            return False
        self._search, self._has_ended = None, True
        if self._tail is not None and search.status != RouteStatus.FOUND:
            self.reroute(position, capsules)
        elif search.status == RouteStatus.NONE and not self._is_review:
            self.path, self.blocked = None, search.version == self._version
        elif search.status != RouteStatus.NONE:
            tail = () if self._tail is None else (self._tail[1:],)
            self._adopt(Path(np.vstack([search.points, *tail])), position)
        # What has changed since the search began is then checked like any other change.
        self._version = min(self._version, search.version)
        return True

    def _is_busy(self) -> bool:
        return self._search is not None and not self._is_review

    def _begin(self, position: Point, capsules: Array, tail: Array | None) -> None:
        end = self.goal if tail is None else point_of(tail[0])
        self._search = self.grid.search(position, end, capsules, self._lookahead / POINTS_PER_LOOKAHEAD)
        self._tail, self._is_review = tail, False

    def _adopt(self, path: Path, position: Point) -> None:
        """Fly that route from its nearest point in sight."""
        nearest = np.argsort(np.linalg.norm(path.points - position, axis=1), kind="stable")[:JOIN_POINTS]
        path.passed = next((int(i) for i in nearest if self.grid.in_sight(position, path.points[i])), 0)
        if self._is_review and self.path:
            new, old = (self.grid.follow(each, each.passed, position, 0.0)[1] for each in (path, self.path))
            if path.end != self.goal or not 0 <= new < SHORTER * old:
                return
        self.path, self.blocked = path, False

    def _hopeful_path(self, position: Point) -> Path:
        """The straight line toward the goal, for as far as the zone has room."""
        direction, hidden = toward(position, self.goal)
        free = 0.0
        for _ in range(BISECTIONS):
            middle = (free + hidden) / 2
            is_free = self.grid.has_room(position, along(position, direction, middle))
            free, hidden = (middle, hidden) if is_free else (free, middle)
        return Path(np.array([position, along(position, direction, max(free - self.grid.radius, 0))]))
