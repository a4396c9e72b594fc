"""Carries out a solution by its order of passage at each station, never by the clock.

A drone may enter a station once the one before it there is on its way out. So a late drone, or a lost
message, delays only those that come after it.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from tlca_mpc.planning.native.layouts import GONE
from tlca_mpc.planning.navigation.jams.stations import Stations
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.types import Point

AT_STATION = 0.45  # of the least pitch; a drone has reached its first station when it is so near
LEAVING = 0.15  # of that pitch; a drone that is less than this short of a station counts as on its way out

Visit = tuple[int, int]  # a drone, and the index of one of its visits


def visits_of(rounds: Sequence[Sequence[int]]) -> list[list[tuple[int, int]]]:
    """For each drone, the rounds in which it enters a station, with that station.

    A loop is left out if no other drone needs its first station meanwhile.
    """
    visits: list[list[tuple[int, int]]] = [[] for _ in rounds[0]]
    entries: dict[int, list[tuple[int, int]]] = {}  # of each station: the drone and the round, in order
    for number, stations in enumerate(rounds):
        for drone, station in enumerate(stations):
            own = visits[drone]
            if station == GONE or (own and own[-1][1] == station):
                continue
            before = entries.setdefault(station, [])
            if before and before[-1][0] == drone:
                while own[-1][1] != station:
                    when, left = own.pop()
                    entries[left].remove((drone, when))
            else:
                own.append((number, station))
                before.append((drone, number))
    return visits


class PassingOrder:
    """Follows the drones along their stations, and says how far each may fly.

    `rounds` has each drone's station in each round. `leaves` tells which drones fly on from their last one.
    `near` has for each drone the m from a station within which it has reached that in any case.
    """

    def __init__(
        self,
        stations: Stations,
        rounds: Sequence[Sequence[int]],
        leaves: Sequence[bool],
        near: Sequence[float],
    ) -> None:
        self._stations, self._leaves, self._near = stations, leaves, near
        timed = visits_of(rounds)
        self.visits = [[station for _, station in own] for own in timed]
        self._places = {each: point_of(stations.points[each]) for own in self.visits for each in own}
        self._before: dict[Visit, Visit] = {}  # the visit before each at the same station
        last: dict[int, Visit] = {}
        entries = [
            (when, drone, index, at)
            for drone, own in enumerate(timed)
            for index, (when, at) in enumerate(own)
        ]
        for _, drone, index, station in sorted(entries):
            if station in last:
                self._before[drone, index] = last[station]
            last[station] = drone, index
        self.reached = [-1] * len(timed)  # each drone's latest visit
        self.granted = [0] * len(timed)  # the last that it may fly to
        self._coming = Counter(station for own in self.visits if len(own) > 1 for station in own)
        self._rests: Sequence[Point] = ()
        self._sees: Callable[[Point, Point], bool]

    def is_done(self, drone: int) -> bool:
        """Whether the drone has no more to fly, and nobody is still to pass beside it."""
        own = self.visits[drone]
        if self.reached[drone] < len(own) - 1 and len(own) > 1:
            return False
        beside = self._stations.edges[own[-1]]
        return self._leaves[drone] or not any(self._coming[each] for each in beside)

    def update(
        self, rests: Sequence[Point], windows: Sequence[int], sees: Callable[[Point, Point], bool]
    ) -> None:
        """Note where each drone's plan ends, and grant it up to its window of stations beyond there."""
        self._rests, self._sees = rests, sees
        for drone, rest in enumerate(rests):
            self._advance(drone, rest)
        for drone, own in enumerate(self.visits):
            last = min(self.reached[drone] + windows[drone], len(own) - 1) if self.reached[drone] >= 0 else 0
            while self.granted[drone] < last and self._may_enter(drone, self.granted[drone] + 1):
                self.granted[drone] += 1
            if self.reached[drone] == self.granted[drone] < last:
                for member in self._rotation(drone):
                    self.granted[member] += 1

    def permit(self, drone: int) -> list[Point]:
        """The path from the drone's latest station to the last that it is granted."""
        own, at = self.visits[drone], max(self.reached[drone], 0)
        points = self._stations.way(own[max(at - 1, 0)], own[at])
        for index in range(at, self.granted[drone]):
            points += self._stations.way(own[index], own[index + 1])
        return points

    def _advance(self, drone: int, rest: Point) -> None:
        own, before = self.visits[drone], self.reached[drone]
        nearest = (
            math.dist(rest, self._places[own[before]])
            if before >= 0
            else AT_STATION * self._stations.pitch.least
        )
        for index in range(before + 1, self.granted[drone] + 1):
            place = self._places[own[index]]
            distance = math.dist(rest, place)
            # A drone that is this near takes itself to be there, whatever the dispatcher has seen since.
            if distance <= self._near[drone] or (distance <= nearest and self._sees(rest, place)):
                nearest, self.reached[drone] = distance, index
        if (at := self.reached[drone]) > before and len(own) > 1:
            self._coming.subtract(own[max(before, 0) : at + (at == len(own) - 1)])

    def _may_enter(self, drone: int, index: int) -> bool:
        if (drone, index) not in self._before:
            return True
        other, theirs = self._before[drone, index]
        visits, reached = self.visits[other], self.reached[other]
        if other == drone or reached > theirs or reached == theirs == len(visits) - 1:
            return True
        if reached < theirs or self.granted[other] == theirs:
            return False
        here, there = self._places[visits[theirs]], self._stations.way(visits[theirs], visits[theirs + 1])[0]
        spare = LEAVING * self._stations.pitch.least
        rest = self._rests[other]
        return math.dist(rest, there) <= math.dist(here, there) + spare and self._sees(rest, there)

    def _rotation(self, first: int) -> list[int]:
        """The drones of a cycle, each of which waits for the next one's station; empty if there is none."""
        cycle = [first]
        while before := self._before.get((cycle[-1], self.granted[cycle[-1]] + 1)):
            other, theirs = before
            if not self.reached[other] == self.granted[other] == theirs or other in cycle[1:]:
                break
            if other == first:
                return cycle
            cycle.append(other)
        return []
