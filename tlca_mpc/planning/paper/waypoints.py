"""Where a drone of the paper steers, and whether it still gets anywhere. It knows no way round anything."""

import math
from collections.abc import Sequence

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.navigation.path_follower import PASSED_M
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.placement import ROUNDING_M
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.types import Array, Point

# A drone that stays within this many m for this many s, away from its goal, is deadlocked.
STUCK_M, STUCK_S = 0.05, 20.0
DEADLOCKED = f"deadlocked: it has not moved for {STUCK_S:g} s"


class Waypoints:
    """One drone's waypoints, then its goal."""

    def __init__(self, mission: Mission, radius: float) -> None:
        self._mission, self._radius = mission, radius
        self._legs: list[Point] = [*mission.waypoints, mission.goal]
        self._resting: tuple[list[float], float] | None = None  # where, and since when
        self.deadlocked = False

    @property
    def target(self) -> Point:
        """The goal of the cost."""
        return self._legs[0]

    def go_to(self, goal: Point, waypoints: Sequence[Point]) -> None:
        """Replace the mission, or raise InputError."""
        mission = self._mission
        for point in (*waypoints, goal):
            at = np.array(point, dtype=float)
            distances = (mission.airspace.depth, *(obstacle.distance for obstacle in mission.obstacles))
            if at.shape != (3,) or not all(each(at) >= self._radius - ROUNDING_M for each in distances):
                raise InputError(
                    f"{mission.name} cannot fly to {at.tolist()}. Give three finite numbers, at least "
                    f"{self._radius:g} m from the airspace's edge and from every obstacle."
                )
        self._legs = [(float(x), float(y), float(z)) for x, y, z in (*waypoints, goal)]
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
