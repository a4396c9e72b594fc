"""Lets a drone climb or sink into the blind cones above and below its sensor, by looking from the side."""

import math
from collections import deque

import numpy as np

from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.navigation.path_follower import Carrot, straight
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.sensing.mapper import Mapper
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.types import Point

PINNED_STEPS = 4  # a plan whose end moves less than a voxel in these gets no further
LEAST_SLOPE = 0.15  # of its way; on a flatter one, something other than the blind cone holds a drone
DIRECTIONS = 12  # in which it may fly off to look
SHARES = (1.0, 0.7, 0.45)  # of the best distance to look from, in the order tried
MOST_FAILURES = 2  # looks in a row that gain no height, after which the route leads round the blind spot
LONGEST_S = 10.0  # of a look, beyond its flight at full speed; only other drones can make it last that long


class Lookout:
    """Replaces the carrot of a drone that is pinned under or over unknown space by a point to one side.

    The drone sees that space on the way out and back, and so gains height with each leg.
    """

    def __init__(self, mapper: Mapper, limits: PlanningLimits, options: Options) -> None:
        self._mapper, self._geometry, self._limits = mapper, mapper.geometry, limits
        self._views = {True: math.radians(options.sensor_up), False: math.radians(options.sensor_down)}
        self._path: Path | None = None  # to the point that it looks from
        self._end: Point | None = None  # of the path that it has left for that
        self._steps_left = 0.0
        self._rests: deque[Point] = deque(maxlen=PINNED_STEPS + 1)
        self._trail: deque[Point] = deque(maxlen=2)  # earlier positions, one radius apart
        self._pinned_at: Point | None = None  # where the last look began
        self._failures = 0

    @property
    def is_looking(self) -> bool:
        """Whether the drone is on its way out to look."""
        return self._path is not None

    def carrot(self, own: Carrot, position: Point, rest: Point, grid: SearchGrid, lookahead: float) -> Carrot:
        """Return `own`, or the carrot of a look, for a plan that ends at `rest`. Call it once a step."""
        rests, trail, radius = self._rests, self._trail, self._limits.zone.r_min
        rests.append(rest)
        if not trail or math.dist(trail[-1][:2], position[:2]) > radius:
            trail.append(position)
        is_pinned = len(rests) > PINNED_STEPS and math.dist(rests[0], rest) < self._geometry.voxel
        is_pinned = is_pinned and math.dist(position, rest) < radius
        self._steps_left -= 1
        if self._path and (is_pinned or self._steps_left < 0 or own.path.end != self._end):
            self._path = None
            rests.clear()
        elif is_pinned and self._is_blind(own.near, rest) and self._may_look(rest):
            self._begin(own, rest, grid)
        return straight(position, self._path, lookahead) if self._path else own

    def _is_blind(self, target: Point, rest: Point) -> bool:
        """Whether the way to `target` climbs or sinks into unknown space that is out of view."""
        rise, geometry = target[2] - rest[2], self._geometry
        if abs(rise) < max(LEAST_SLOPE * math.dist(target[:2], rest[:2]), ARRIVAL_M / 2):
            return False
        moved = (rest[0], rest[1], rest[2] + math.copysign(geometry.voxel, rise))
        return self._views[rise > 0] < math.pi / 2 and self._mapper.voxels.touches_unknown(
            moved, geometry.close - geometry.voxel
        )

    def _may_look(self, rest: Point) -> bool:
        """Count a failure if the drone is pinned where it was before, and say whether to try again."""
        last, voxel = self._pinned_at, self._geometry.voxel
        if last and abs(last[2] - rest[2]) < voxel / 2 and math.dist(last, rest) < self._geometry.close:
            self._failures += 1
        else:
            self._pinned_at, self._failures = rest, 0
        return self._failures < MOST_FAILURES

    def _begin(self, own: Carrot, rest: Point, grid: SearchGrid) -> None:
        """Choose where to look from: back where it came from if there is room, and after a failure ahead."""
        geometry, rise = self._geometry, own.near[2] - rest[2]
        view = self._views[rise > 0]
        # From further away than this, the edge of its view is out of its sight.
        distance = min((abs(rise) + geometry.close) / math.tan(view), geometry.sight * math.cos(view))
        distance += geometry.close
        back = math.atan2(self._trail[0][1] - rest[1], self._trail[0][0] - rest[0]) + math.pi * self._failures
        turns = sorted(math.tau * (np.arange(DIRECTIONS) / DIRECTIONS - 0.5), key=abs)
        for away in distance * np.array(SHARES):
            for turn in turns:
                x, y = rest[0] + away * math.cos(back + turn), rest[1] + away * math.sin(back + turn)
                for z in (rest[2] + math.copysign(min(abs(rise), away * math.tan(view)), rise), rest[2]):
                    if grid.has_room(rest, (x, y, z)):
                        self._path, self._end = Path(np.array([rest, (x, y, z)])), own.path.end
                        self._steps_left = (LONGEST_S + away / self._limits.v_max) / STEP_S
                        self._rests.clear()
                        return
