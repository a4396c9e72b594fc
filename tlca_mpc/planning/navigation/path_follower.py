"""The global path through a drone's waypoints and round obstacles, and the point on it to steer for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.native.layouts import RouteStatus
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.native.rows import NO_CAPSULES
from tlca_mpc.planning.navigation.router import STEP_WORK, Router
from tlca_mpc.planning.vec3 import ZERO, along, toward
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import WAYPOINT_M
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.types import Point

# A waypoint counts as passed this close, in m, which leaves the rest of WAYPOINT_M for tracking errors.
PASSED_M = 0.6 * WAYPOINT_M
NEARER_M = 1e-3  # in a step; a drone that gains less is as near to a waypoint as a wall lets it come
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
        self.obstacle_map = obstacle_map
        self.track_history = NO_CAPSULES  # where intruders have lately been; paths cost more there
        self.grid = SearchGrid(airspace, obstacle_map.steering, zone)
        self._airspace, self._zone, self._lookahead = airspace, zone, lookahead
        self._away = math.inf  # m from the next waypoint in the last step
        self._extra: Sequence[Obstacle] = ()
        self._router = Router(self.grid, ZERO, lookahead)

    @property
    def path(self) -> Path | None:
        """The path of this leg. It ends short of the leg's end while the search for it goes on."""
        return self._router.path

    @path.setter
    def path(self, path: Path | None) -> None:
        self._router.path = path

    @property
    def blocked(self) -> bool:
        """Whether no path leads to the end of this leg."""
        return self._router.blocked

    @property
    def is_searching(self) -> bool:
        """Whether the drone still waits for the first path of this leg."""
        return self._router.is_searching

    def go_to(self, goal: Point, waypoints: Sequence[Point]) -> None:
        """Replace the mission."""
        self.legs, self._away = [*waypoints, goal], math.inf
        self._router = Router(self.grid, self.legs[0], self._lookahead)

    def can_fly(self, points: Sequence[Point]) -> bool:
        """False if one step's work proves that the fixed obstacles bar the way from a point to the next."""
        fixed, work = SearchGrid(self._airspace, self.obstacle_map.fixed, self._zone), STEP_WORK
        for leg in pairwise(points):
            if work > 0 and not fixed.in_sight(*leg):
                search = fixed.search(*leg, spacing=math.inf)
                search.advance(work)
                if search.status == RouteStatus.NONE:
                    return False
                work -= search.work
        return True

    def avoid(self, extra: Sequence[Obstacle]) -> None:
        """Route round these obstacles too, in place of those given before."""
        if extra != self._extra:
            self._extra = extra
            self.obstacle_map.put("keep-out regions", extra, binds=False)

    def limit_speed(self, speed: float) -> None:
        """Have the search and the sketch expect that speed, in m/s."""
        if speed != self._zone.v_max:
            self._zone = replace(self._zone, v_max=speed)
            self.grid = self._router.grid = SearchGrid(self._airspace, self.obstacle_map.steering, self._zone)

    def carrot(self, position: Point, rest: Point) -> Carrot:
        """The carrot for a drone at `position` whose plan ends at `rest`. Call it once a step."""
        while len(self.legs) > 1 and self._has_passed(position):
            self.go_to(self.legs[-1], self.legs[1:-1])
        router, tracks = self._router, self.track_history
        if not self.grid.solids.layers:
            return straight(position, router.fly_straight(position), self._lookahead)
        router.check(position, tracks)
        carrot = router.path and self.along(router.path, position, rest)
        if router.path and not carrot:
            router.repair(position, tracks, router.path.passed)
        if router.advance(position, tracks) or not carrot:
            carrot = router.path and self.along(router.path, position, rest)
        return carrot or stay(rest)

    def _has_passed(self, position: Point) -> bool:
        """Whether the drone has passed its waypoint. Where its zone does not fit, WAYPOINT_M must do."""
        before, self._away = self._away, math.dist(position, self.legs[0])
        is_nearest = before - NEARER_M <= self._away <= WAYPOINT_M - NEARER_M
        return self._away <= PASSED_M or (is_nearest and self.grid.clearance(self.legs[0]) < -PASSED_M / 2)

    def reroute(self, position: Point) -> None:
        """Begin to search a new path for this leg. Until that ends, the old one stays."""
        self._router.reroute(position, self.track_history)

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
