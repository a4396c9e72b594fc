"""Carries out a sequence of single moves. A move waits only for the earlier ones that cross its way."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.navigation.jams.permit import THERE_RADII
from tlca_mpc.planning.navigation.jams.puzzle import Trip
from tlca_mpc.planning.navigation.polylines import distances_to_segments
from tlca_mpc.world.types import Point

SETTLING_STEPS = 10  # after which a drone that takes itself to be at its next place has reached that


class Move(NamedTuple):
    """One drone's straight flight to its next place."""

    drone: int
    to: Point


class Turns:
    """Follows the drones of the `trips` along their `moves`, and says how far each may fly."""

    def __init__(self, trips: Sequence[Trip], moves: Sequence[Move]) -> None:
        self._trips = trips
        self.ways = [[trip.rest] for trip in trips]  # each drone's places in order
        self._turns: list[list[int]] = [[] for _ in trips]  # the numbers of each drone's moves
        legs, visits = [], []
        for turn, (drone, to) in enumerate(moves):
            legs.append((self.ways[drone][-1], to))
            visits.append((drone, len(self.ways[drone])))
            self.ways[drone].append(to)
            self._turns[drone].append(turn)
        self._legs = np.array(legs).reshape(-1, 2, 3)
        self._drones, self._visits = np.array(visits, int).reshape(-1, 2).T
        self._radii = np.array([trip.radius for trip in trips])[self._drones]
        self._downwash = np.array([trip.downwash for trip in trips])[self._drones]
        self.reached = [0] * len(trips)  # each drone's latest place
        self.granted = [0] * len(trips)  # the last that it may fly to
        self._waited = [0] * len(trips)  # steps for which it has been near its next one

    def is_done(self, drone: int) -> bool:
        """Whether the drone flies on from its last place, or all are at theirs."""
        is_there = [reached == len(way) - 1 for reached, way in zip(self.reached, self.ways, strict=True)]
        return is_there[drone] if self._trips[drone].flies_on else all(is_there)

    def update(
        self, rests: Sequence[Point], windows: Sequence[int], sees: Callable[[Point, Point], bool]
    ) -> None:
        """Note where each drone's plan ends, and grant it up to its window of places beyond there."""
        for drone, rest in enumerate(rests):
            self._advance(drone, rest, sees)
        for drone, turns in enumerate(self._turns):
            last = min(self.reached[drone] + windows[drone], len(turns))
            while self.granted[drone] < last and self._is_clear(turns[self.granted[drone]]):
                self.granted[drone] += 1

    def permit(self, drone: int) -> list[Point]:
        """The path from the drone's latest place to the last that it is granted."""
        return self.ways[drone][self.reached[drone] : self.granted[drone] + 1]

    def _advance(self, drone: int, rest: Point, sees: Callable[[Point, Point], bool]) -> None:
        way, before, granted = self.ways[drone], self.reached[drone], self.granted[drone]
        nearest = math.dist(rest, way[before])
        for index in range(before + 1, granted + 1):
            if (distance := math.dist(rest, way[index])) <= nearest and sees(rest, way[index]):
                nearest, self.reached[drone] = distance, index
        is_near = math.dist(rest, way[granted]) <= THERE_RADII * self._trips[drone].radius
        self._waited[drone] = self._waited[drone] + 1 if is_near and self.reached[drone] < granted else 0
        if self._waited[drone] > SETTLING_STEPS:
            self.reached[drone] = granted

    def _is_clear(self, turn: int) -> bool:
        """Whether the others have made all earlier moves in which their zones would meet that of this one."""
        drones = self._drones[:turn]
        due = np.flatnonzero(
            (self._visits[:turn] > np.array(self.reached)[drones]) & (drones != self._drones[turn])
        )
        flatten = np.ones((len(due), 3))
        flatten[:, 2] /= np.maximum(self._downwash[due], self._downwash[turn])
        own, theirs = self._legs[turn, :, None] * flatten, self._legs[due].swapaxes(0, 1) * flatten
        gaps = [
            distances_to_segments(end, *leg) for ends, leg in ((own, theirs), (theirs, own)) for end in ends
        ]
        return bool((np.min(gaps, axis=0) >= self._radii[due] + self._radii[turn]).all())
