"""Where a drone steers under the paper's method, which has no path search, and deadlock detection."""

import math
from collections.abc import Sequence

from tlca_mpc.planning.navigation.goals import checked_point
from tlca_mpc.planning.navigation.path_follower import PASSED_M
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array, Point

STUCK_M = 0.05  # a drone that moves less than this has not moved
STUCK_S = 20.0  # after this long without moving, away from its goal, it is deadlocked
DEADLOCKED = Trouble("deadlocked", f"deadlocked: it has not moved for {STUCK_S:g} s")


class Waypoints:
    """Steps through one drone's waypoints to its goal. `radius` is that of its zone at rest, in m."""

    def __init__(self, mission: Mission, radius: float) -> None:
        self._mission, self._radius = mission, radius
        self._legs: list[Point] = [*mission.waypoints, mission.goal]
        self._resting: tuple[list[float], float] | None = None  # where, and since when
        self.deadlocked = False

    @property
    def target(self) -> Point:
        """The point that the cost pulls toward: the next waypoint, or the goal."""
        return self._legs[0]

    def go_to(self, goal: Point, waypoints: Sequence[Point]) -> None:
        """Replace the mission, or raise InputError."""
        self._legs = [checked_point(self._mission, self._radius, point) for point in (*waypoints, goal)]
        self.pause()

    def pause(self) -> None:
        """Note that the drone rests for another reason than a deadlock."""
        self._resting, self.deadlocked = None, False

    def update(self, position: Array, now: float) -> None:
        """Note where the drone is, once a step."""
        at = position.tolist()
        while len(self._legs) > 1 and math.dist(at, self.target) <= PASSED_M:
            self._legs.pop(0)
        there = math.dist(at, self.target) <= ARRIVAL_M
        if there or self._resting is None or math.dist(at, self._resting[0]) > STUCK_M:
            self._resting = at, now
        self.deadlocked = now - self._resting[1] >= STUCK_S
