"""Finds and follows paths on a search grid through one drone's free space (`c/search.c`, `c/follow.c`)."""

import ctypes
from ctypes import byref, c_int

import numpy as np

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.layouts import CAPSULE, MAX_GRID_POINTS, QUERY, SOLID, SPACE, VEC
from tlca_mpc.planning.native.obstacle_map import Solids
from tlca_mpc.planning.native.rows import NO_CAPSULES
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.types import Array, Point

USUAL_POINTS = 30_000  # evenly spaced grid points of the first search, which must fit in a control step
FINEST_POINTS = 1_000_000  # of the last search that is tried before a goal counts as unreachable
SPACING_RADII = 0.6  # the first grid is no finer than this many zone radii
REFINEMENTS = (1, 2, 4)  # the factors by which each search is finer than the first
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
    """Searches paths among fixed obstacles for a zone of one size."""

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
        self._bounds, self._radius = airspace.bounds(), zone.r_min
        self._grids: dict[int, list[Array]] = {}

    def clearance(self, point: Point) -> float:
        """The distance in m from the zone at rest at `point` to the nearest wall or obstacle."""
        return float(library().clearance_at_rest(self.address, _Vec(*point)))

    def in_sight(self, start: Point, end: Point) -> bool:
        """Whether the zone, at its size at rest, can move straight from one point to the other."""
        return bool(library().in_sight(self.address, _Vec(*start), _Vec(*end)))

    def route(self, start: Point, goal: Point, bodies: Array = NO_CAPSULES) -> Path | None:
        """The quickest path, or None if no opening is wide enough. The capsules `bodies` cost extra."""
        for refinement in REFINEMENTS:
            points = self._search(start, goal, NO_CAPSULES, bodies, refinement)
            if len(points):
                return Path(np.vstack([start, points, goal]))
        return None

    def passing_bay(self, start: Point, corridors: Array, bodies: Array) -> Path | None:
        """The quickest path to a point outside the capsules `corridors`, or None. `bodies` cost extra."""
        points = self._search(start, start, corridors, bodies, 1)
        return Path(np.vstack([start, points])) if len(points) else None

    def follow(self, path: Path, passed: int, position: Point, lookahead: float) -> tuple[Point, float, int]:
        """The carrot within `lookahead` m, the m left to fly (-1 if out of sight), and the points passed."""
        aim, index = _Vec(), c_int(passed)
        left = library().follow(
            self.address, path.address, len(path.points), byref(index), _Vec(*position), lookahead, aim
        )
        return (aim[0], aim[1], aim[2]), left, index.value

    def _search(self, start: Point, goal: Point, corridors: Array, bodies: Array, refinement: int) -> Array:
        if refinement not in self._grids:
            self._grids[refinement] = self._grid(refinement)
        coordinates = self._grids[refinement]
        corridors, bodies = CAPSULE.checked(corridors), CAPSULE.checked(bodies)
        sizes = tuple(map(len, coordinates))
        query = QUERY.structure(
            coordinates=tuple(axis.ctypes.data for axis in coordinates),
            size=sizes,
            start=start,
            goal=goal,
            corridors=corridors.ctypes.data,
            bodies=bodies.ctypes.data,
            corridor_count=len(corridors),
            body_count=len(bodies),
        )
        count, points = sum(sizes), np.empty((0, VEC.width))
        while count > len(points):
            points = np.empty((count, VEC.width))
            count = library().search(self.address, byref(query), points.ctypes.data, len(points))
        if count < 0:
            raise ValueError(f"A search grid must have from 1 to {MAX_GRID_POINTS} points, not {sizes}.")
        return points[:count][::-1]

    def _grid(self, refinement: int) -> list[Array]:
        free = np.maximum(self._bounds[1] - self._bounds[0] - 2 * self._radius, 0)
        spacing, budget = (
            SPACING_RADII * self._radius / refinement,
            min(USUAL_POINTS * refinement**3, FINEST_POINTS),
        )
        while np.prod(free / spacing + 1) > budget:
            spacing *= 1.1
        return [self._coordinates(axis, spacing) for axis in range(3)]

    def _coordinates(self, axis: int, spacing: float) -> Array:
        """Evenly spaced grid coordinates, plus one in the middle of every narrow gap between two faces."""
        (low, high), solids, radius = (
            self._bounds[:, axis],
            SOLID.split(self.solids.near(*self._bounds).T),
            self._radius,
        )
        count = max(round((high - low - 2 * radius) / spacing), 1)
        even = low + radius + (np.arange(count) + 0.5) * (high - low - 2 * radius) / count
        grown = solids["ball"][0] + solids["disc"][0] * (axis < 2)
        opens = np.unique(np.append(solids["high"][axis] + grown, low)) + radius
        closes = np.unique(np.append(solids["low"][axis] - grown, high)) - radius
        gaps = closes[:, None] - opens
        narrow = (gaps >= 0) & (gaps < 2 * spacing)
        middles = ((closes[:, None] + opens) / 2)[narrow]
        # Narrowest first, and at most as many again as there are evenly spaced ones.
        coordinates = list(even)
        for gap, middle in sorted(zip(gaps[narrow], middles, strict=True)):
            wanted = low + radius <= middle <= high - radius and len(coordinates) < 2 * count + 8
            if wanted and np.abs(np.array(coordinates) - middle).min() > gap / 8:
                coordinates.append(middle)
        return np.sort(coordinates)
