"""Finds and follows paths through one drone's free space (`c/route.h`, `c/follow.c`)."""

import ctypes
import math
from ctypes import byref, c_int

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.layouts import SPACE, VEC
from tlca_mpc.planning.native.obstacle_map import Solids
from tlca_mpc.planning.native.route_search import RouteSearch
from tlca_mpc.planning.native.rows import NO_CAPSULES
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.types import Array, Point

SPACING_RADII = 0.6  # the points of a route are about this many zone radii apart, at least
_Vec, _POINT_BYTES = VEC.ctype, VEC.size


class Path:
    """A polyline through free space, and how many of its points the drone has passed."""

    def __init__(self, points: Array) -> None:
        self.points = VEC.checked(points)  # (points, 3)
        if len(points) < 2:
            raise ValueError(f"A path needs at least 2 points, not {len(points)}.")
        x, y, z = self.points[-1].tolist()
        self.end = (x, y, z)
        self.passed = 0
        self.address = self.points.ctypes.data

    def ahead(self) -> tuple[int, int]:
        """The address and the number of the points that are left, at least two."""
        count, passed = len(self.points), self.passed
        passed = 0 if passed < 0 else passed if passed < count - 2 else count - 2
        return self.address + passed * _POINT_BYTES, count - passed


class SearchGrid:
    """The free space among some solids for a zone of one size, and the paths through it."""

    def __init__(self, airspace: Airspace, solids: Solids, zone: Limits) -> None:
        self.solids = solids
        self._space = SPACE.structure(
            airspace=pack_solid(airspace),
            map=solids.address,
            r_min=zone.r_min,
            growth=zone.growth,
            v_max=zone.v_max,
        )
        self.address = ctypes.addressof(self._space)
        self.radius = zone.r_min

    def clearance(self, point: Point) -> float:
        """The distance in m from the zone at rest at `point` to the nearest wall or obstacle."""
        return float(library().clearance_at_rest(self.address, _Vec(*point)))

    def in_sight(self, start: Point, end: Point) -> bool:
        """Whether the zone, at its size at rest, can move straight from one point to the other."""
        return bool(library().in_sight(self.address, _Vec(*start), _Vec(*end)))

    def has_room(self, start: Point, end: Point) -> bool:
        """As `in_sight`, but the zone must also fit at `end`."""
        return self.clearance(end) >= 0 and self.in_sight(start, end)

    def search(
        self, start: Point, goal: Point, capsules: Array = NO_CAPSULES, spacing: float = 0.0
    ) -> RouteSearch:
        """A search for a quick route, with points `spacing` m apart or more. The `capsules` cost extra."""
        spacing = max(spacing, SPACING_RADII * self.radius)
        return RouteSearch(self._space, self.solids, start, goal, capsules, spacing)

    def route(self, start: Point, goal: Point, capsules: Array = NO_CAPSULES) -> Path | None:
        """The route, or None if no opening is wide enough. It may take seconds, so it is not for a step.

        If the search runs out of memory, the route ends short of the goal.
        """
        search = self.search(start, goal, capsules)
        search.advance(math.inf)
        return Path(search.points) if len(search.points) else None

    def last_cut(self, path: Path) -> int | None:
        """The number of the last point ahead on a path that the zone cannot reach from the one before."""
        cut: int = library().last_cut(self.address, path.address, len(path.points), path.passed)
        return None if cut < 0 else cut

    def follow(self, path: Path, passed: int, position: Point, lookahead: float) -> tuple[Point, float, int]:
        """The carrot within `lookahead` m, the m left to fly (-1 if out of sight), and the points passed."""
        aim, index = _Vec(), c_int(passed)
        left = library().follow(
            self.address, path.address, len(path.points), byref(index), _Vec(*position), lookahead, aim
        )
        return (aim[0], aim[1], aim[2]), left, index.value
