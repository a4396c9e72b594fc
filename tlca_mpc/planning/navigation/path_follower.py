"""The global path through a drone's waypoints and round obstacles, and the point on it to steer for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.native.rows import NO_CAPSULES
from tlca_mpc.planning.vec3 import along, toward
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import WAYPOINT_M
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.types import Array, Point

# A waypoint counts as passed this close, in m, which leaves the rest of WAYPOINT_M for tracking errors.
PASSED_M = 0.6 * WAYPOINT_M
OVERSHOOT = 2.0  # a target may lie this many times as far as the last point in sight, to keep up speed
PROGRESS_RADII = 0.3  # a path must get shorter by this much to count as progress


class Carrot(NamedTuple):
    """The lookahead points on a path that a drone steers for."""

    near: Point  # for the start of the plan
    far: Point  # for its end
    length: float  # m from the drone to the end of this leg
    path: Path  # that it lies on


def straight(position: Point, path: Path, lookahead: float) -> Carrot:
    """The carrot on the straight line to the path's end, at most `lookahead` m away."""
    length = math.dist(position, path.end)
    target = path.end if length <= lookahead else along(position, toward(position, path.end)[0], lookahead)
    return Carrot(target, target, length, path)


def stay(point: Point) -> Carrot:
    """The carrot that keeps a drone at `point`."""
    return Carrot(point, point, 0.0, Path(np.array([point, point])))


class Progress:
    """Notices when the remaining path stops getting shorter."""

    def __init__(self, radius: float) -> None:
        self._stride, self._shortest, self._since = PROGRESS_RADII * radius, math.inf, 0

    def waited(self, length: float, step: int) -> float:
        """Note the remaining `length` in m, and return the seconds since it last got shorter."""
        if length < self._shortest - self._stride:
            self._shortest, self._since = length, step
        return (step - self._since) * STEP_S


class PathFollower:
    """Searches one drone's path leg by leg, and moves a carrot `lookahead` m ahead along it."""

    def __init__(self, airspace: Airspace, obstacle_map: ObstacleMap, zone: Limits, lookahead: float) -> None:
        self.legs: list[Point] = []  # the waypoints ahead, then the goal
        self.path: Path | None = None
        self.blocked = False  # no path leads to the end of this leg
        self._airspace, self._zone, self._lookahead = airspace, zone, lookahead
        self.obstacle_map, self._version = obstacle_map, obstacle_map.steering.version
        self.track_history = NO_CAPSULES  # where intruders have lately been; paths cost more there
        self._extra: Sequence[Obstacle] = ()
        self.grid = SearchGrid(airspace, obstacle_map.steering, zone)

    def go_to(self, goal: Point, waypoints: Sequence[Point]) -> None:
        """Replace the mission."""
        self.legs, self.path, self.blocked = [*waypoints, goal], None, False

    def can_fly(self, points: Sequence[Point]) -> bool:
        """Whether the fixed obstacles leave a path from each point to the next."""
        fixed = SearchGrid(self._airspace, self.obstacle_map.fixed, self._zone)
        return all(fixed.in_sight(*leg) or fixed.route(*leg) for leg in pairwise(points))

    def avoid(self, extra: Sequence[Obstacle]) -> None:
        """Route round these obstacles too, in place of those given before."""
        if extra != self._extra:
            self._extra = extra
            self.obstacle_map.put("keep-out regions", extra, binds=False)

    def limit_speed(self, speed: float) -> None:
        """Have the search and the sketch expect that speed, in m/s."""
        if speed != self._zone.v_max:
            self._zone = replace(self._zone, v_max=speed)
            self.grid = SearchGrid(self._airspace, self.obstacle_map.steering, self._zone)

    def carrot(self, position: Point, rest: Point) -> Carrot:
        """The carrot for a drone at `position` whose plan ends at `rest`. It searches a path if need be."""
        while len(self.legs) > 1 and math.dist(position, self.legs[0]) <= PASSED_M:
            self.legs, self.path = self.legs[1:], None
        if self._version != self.grid.solids.version:
            self._version, self.path, self.blocked = self.grid.solids.version, None, False
            self.grid = SearchGrid(self._airspace, self.grid.solids, self._zone)
        if self.grid.solids.layers:
            if self.path and len(self.path.points) == 2 and not self.grid.in_sight(position, self.legs[0]):
                self.path = None
            if self.path is None and not self.blocked:
                self.reroute(position)
        else:
            self.path = self.path or Path(np.array([position, self.legs[0]]))
            return straight(position, self.path, self._lookahead)
        carrot = self.path and self.along(self.path, position, rest)
        if self.path and not carrot:
            self.reroute(position)
            carrot = self.path and self.along(self.path, position, rest)
        return carrot or stay(rest)

    def reroute(self, position: Point, bodies: Array = NO_CAPSULES) -> None:
        """Search a new path for this leg, at a cost for passing through `bodies`."""
        if not len(bodies) and self.grid.in_sight(position, self.legs[0]):
            self.path = Path(np.array([position, self.legs[0]]))
            return
        self.path = self.grid.route(position, self.legs[0], np.vstack([bodies, self.track_history]))
        self.blocked = self.path is None

    def along(self, path: Path, position: Point, rest: Point) -> Carrot | None:
        """The carrot on that path, or None if obstacles hide the path from the drone."""
        if len(path.points) == 2:
            return straight(position, path, self._lookahead)
        aim, length, path.passed = self.grid.follow(path, path.passed, position, self._lookahead)
        if length < 0:
            return None
        direction, in_sight = toward(position, aim)
        near = along(position, direction, min(length, self._lookahead, OVERSHOOT * in_sight))
        ahead = max(self._lookahead - math.dist(position, rest), self._lookahead / 3)
        aim, left, _ = self.grid.follow(path, path.passed, rest, ahead)
        return Carrot(
            near, near if left < 0 else along(rest, toward(rest, aim)[0], min(left, ahead)), length, path
        )
