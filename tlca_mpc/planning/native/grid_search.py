"""The kernel's path search from Python: a grid through one drone's free space."""

import ctypes
from collections.abc import Sequence
from ctypes import byref, c_double, c_int, c_longlong, c_void_p

import numpy as np

from tlca_mpc.planning.native.kernel import Vec, library
from tlca_mpc.planning.native.rows import NO_CAPSULES
from tlca_mpc.planning.native.solids import pack_solid, pack_solids
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.types import Array, Point

# Grid points of the usual search, and of the finest one that is tried before a goal counts as unreachable.
USUAL_POINTS, MOST_POINTS = 30_000, 1_000_000
SPACING_RADII = 0.6  # the usual grid is no finer than this many zone radii
REFINEMENTS = (1, 2, 4)
POINT_BYTES = ctypes.sizeof(Vec)


class Space(ctypes.Structure):
    """`Space` in `c/space.h`."""

    _fields_ = (
        ("airspace", c_double * 8),
        ("solids", c_void_p),
        ("solid_count", c_longlong),
        *((name, c_double) for name in ("r_min", "growth", "v_max")),
    )


class Query(ctypes.Structure):
    """`Query` in `c/search.c`."""

    _fields_ = (
        ("coordinates", c_void_p * 3),
        ("size", c_longlong * 3),
        ("start", Vec),
        ("goal", Vec),
        *((name, c_void_p) for name in ("corridors", "bodies")),
        *((name, c_longlong) for name in ("corridor_count", "body_count")),
    )


class Path:
    """A line through free space, and how much of it lies behind."""

    def __init__(self, points: Array) -> None:
        self.points = np.ascontiguousarray(points, dtype=float)  # (points, 3)
        x, y, z = self.points[-1].tolist()
        self.end = (x, y, z)
        self.passed = 0
        self.address = self.points.ctypes.data

    def ahead(self) -> tuple[int, int]:
        """The address and the number of the points that are left, at least two."""
        count = len(self.points)
        passed = self.passed if self.passed < count - 2 else count - 2
        return self.address + passed * POINT_BYTES, count - passed


class SearchGrid:
    """Paths among fixed obstacles for a zone of one size."""

    def __init__(self, airspace: Airspace, obstacles: Sequence[Obstacle], zone: Limits) -> None:
        self._solids = pack_solids(obstacles)
        self._space = Space(
            pack_solid(airspace),
            self._solids.ctypes.data,
            len(obstacles),
            zone.r_min,
            zone.growth,
            zone.v_max,
        )
        self.address = ctypes.addressof(self._space)
        self._bounds, self._radius = airspace.bounds(), zone.r_min
        self._grids: dict[int, list[Array]] = {}

    def clearance(self, point: Point) -> float:
        """By how many metres the zone at rest there clears all walls and obstacles."""
        return float(library().clearance_at_rest(self.address, Vec(*point)))

    def in_sight(self, start: Point, end: Point) -> bool:
        """Whether the zone can creep straight from one point to the other."""
        return bool(library().in_sight(self.address, Vec(*start), Vec(*end)))

    def route(self, start: Point, goal: Point, bodies: Array = NO_CAPSULES) -> Path | None:
        """The quickest path, or None if no opening is wide enough."""
        for refinement in REFINEMENTS:
            points = self._search(start, goal, NO_CAPSULES, bodies, refinement)
            if len(points):
                return Path(np.vstack([start, points, goal]))
        return None

    def passing_bay(self, start: Point, corridors: Array, bodies: Array) -> Path | None:
        """The quickest path to a place outside all `corridors`, or None."""
        points = self._search(start, start, corridors, bodies, 1)
        return Path(np.vstack([start, points])) if len(points) else None

    def follow(self, path: Path, passed: int, position: Point, lookahead: float) -> tuple[Point, float, int]:
        """The point to steer for, the length of the way left (-1 if out of sight), and the points passed."""
        aim, index = Vec(), c_int(passed)
        left = library().follow(
            self.address, path.address, len(path.points), byref(index), Vec(*position), lookahead, aim
        )
        return (aim[0], aim[1], aim[2]), left, index.value

    def _search(self, start: Point, goal: Point, corridors: Array, bodies: Array, refinement: int) -> Array:
        if refinement not in self._grids:
            self._grids[refinement] = self._grid(refinement)
        coordinates = self._grids[refinement]
        corridors, bodies = np.ascontiguousarray(corridors), np.ascontiguousarray(bodies)
        addresses, sizes = tuple(axis.ctypes.data for axis in coordinates), tuple(map(len, coordinates))
        query = Query(
            addresses,
            sizes,
            start,
            goal,
            corridors.ctypes.data,
            bodies.ctypes.data,
            len(corridors),
            len(bodies),
        )
        points = np.empty((sum(sizes), 3))
        while (count := library().search(self.address, byref(query), points.ctypes.data, len(points))) > len(
            points
        ):
            points = np.empty((count, 3))
        return points[:count][::-1]

    def _grid(self, refinement: int) -> list[Array]:
        free = np.maximum(self._bounds[1] - self._bounds[0] - 2 * self._radius, 0)
        spacing, budget = (
            SPACING_RADII * self._radius / refinement,
            min(USUAL_POINTS * refinement**3, MOST_POINTS),
        )
        while np.prod(free / spacing + 1) > budget:
            spacing *= 1.1
        return [self._coordinates(axis, spacing) for axis in range(3)]

    def _coordinates(self, axis: int, spacing: float) -> Array:
        """Even coordinates, plus one in the middle of every gap between two faces that they might miss."""
        (low, high), solids, radius = self._bounds[:, axis], self._solids, self._radius
        count = max(round((high - low - 2 * radius) / spacing), 1)
        even = low + radius + (np.arange(count) + 0.5) * (high - low - 2 * radius) / count
        grown = solids[:, 6] + solids[:, 7] * (axis < 2)
        opens = np.unique(np.append(solids[:, 3 + axis] + grown, low)) + radius
        closes = np.unique(np.append(solids[:, axis] - grown, high)) - radius
        gaps = closes[:, None] - opens
        narrow = (gaps >= 0) & (gaps < 2 * spacing)
        middles = ((closes[:, None] + opens) / 2)[narrow]
        # Narrowest first, and at most as many again as there are even coordinates.
        coordinates = list(even)
        for gap, middle in sorted(zip(gaps[narrow], middles, strict=True)):
            wanted = low + radius <= middle <= high - radius and len(coordinates) < 2 * count + 8
            if wanted and np.abs(np.array(coordinates) - middle).min() > gap / 8:
                coordinates.append(middle)
        return np.sort(coordinates)
