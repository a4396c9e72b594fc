"""The drone that solves a jam: it calls for routes, searches, and gives out permits until all are through.

The work is one generator that yields once a control step, so it never holds a step up.
"""

import math
import random
from collections.abc import Generator, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.jam_messages import MAX_CALLS, MAX_ROUTE_POINTS, NO_ROUTE, Answer, Call, Jam
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.lacam import Lacam, Task
from tlca_mpc.planning.navigation.jams.passing_order import PassingOrder
from tlca_mpc.planning.navigation.jams.permit import THERE_RADII
from tlca_mpc.planning.navigation.jams.proof import unsolvable
from tlca_mpc.planning.navigation.jams.puzzle import (
    LEAST_PITCH,
    Box,
    Entrant,
    Puzzle,
    Trip,
    box_around,
    trip_in,
)
from tlca_mpc.planning.navigation.jams.squeeze import MOST_SQUEEZED, squeezed
from tlca_mpc.planning.navigation.jams.turns import Turns
from tlca_mpc.planning.navigation.jams.work import paced
from tlca_mpc.planning.navigation.polylines import corners
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.types import Array, Point

STATIONS = 4000  # that the box has room for at first; each further attempt adds as many,
MOST_STATIONS = 16_000  # up to this
SENSED_STATIONS = 40  # in place of STATIONS, since a sensed map has only what is near
SEEN_RADII = 3.0  # within which a stuck drone is taken to stand in the part that a sensed map has
CALL_STEPS = 12  # at most, that it waits for routes, beyond the delay of the call and of its answer
WORK_PER_STEP = 80_000  # moves of one drone that the search tries, which take under 10 ms
SEARCH_STEPS = 40  # without a solution before the first attempt gives up; each further one adds as many,
MOST_SEARCH_STEPS = 200  # up to this
FEW_SEARCH_STEPS = 15  # in place of these for drones that are few enough for a squeeze
# A solution is shortened for one step for every round that this might save, but for at most so many.
SHORTENING_STEPS = 25
STATION_ATTEMPTS = 3  # go before a squeeze, whose solution takes longer to fly
SQUEEZE_STATIONS = 200  # that the box of a squeeze has room for
CONFIRMING_CALLS = 2  # it waits as long as for so many calls, until the drones of a proof have halted
MOST_EFFORT = 4  # of a proof and a squeeze; it rises by one whenever both have failed
FEW_MOVES = 3  # a solution that sticks before each stuck drone has made these calls for another graph
MOST_WINDOW = 24  # stations
IDLE_STEPS = 600  # in which no drone reaches a station, before it calls again although none says it is stuck
SENSED_IDLE_STEPS = 50  # likewise in a sensed map, where a wall may have turned up across a solution
WINDOW_S = 0.9  # of flight at full speed that a permit reaches past the braking distance
POINTS_PER_CALL = 48  # of all permits in one broadcast; each permit counts one more for its name
LINGER_STEPS = 200  # with nobody stuck, before it ends and so forgets what it has tried


class Drone(NamedTuple):
    """What a dispatcher knows of a drone, itself included."""

    rest: Point  # where its plan ends
    limits: Limits
    jam: Jam
    is_parked: bool  # it makes no new plans
    step: int  # in which it said all this


class Dispatcher:
    """Solves the jams round one place, for as long as a drone there is stuck.

    `bounds` (2, 3) are the airspace's. Without `knows_map` it solves only the jams that it is in.
    A message may take `delay_steps` to arrive.
    """

    def __init__(self, name: str, bounds: Array, seed: str, knows_map: bool, delay_steps: int) -> None:
        self._name, self._bounds, self._is_map_final = name, bounds, False
        self._random, self._knows_map = random.Random(seed), knows_map
        self._call_steps = CALL_STEPS + 2 * delay_steps
        # A drone must not take this call for one that it has answered before.
        self._call = Call(self._random.randrange(MAX_CALLS // 2), (0, 0, 0), (0, 0, 0), is_open=False)
        self._drones: Mapping[str, Drone] = {}
        self._grid: SearchGrid
        self._permits: dict[str, list[Point]] = {}
        self._sent: dict[str, tuple[list[Point], int]] = {}  # each drone's last permit, and when it was sent
        self._steps, self._attempt, self._effort = 0, 0, 1
        self._is_narrow = self._has_failed = False
        self._work = self._run()

    def update(self, drones: Mapping[str, Drone], grid: SearchGrid, is_map_final: bool) -> Call | None:
        """Do one step's work, and return the call to broadcast, or None once there is no jam left.

        It finds a jam unsolvable only if the map is final: no obstacle may go, and none is only sensed.
        """
        self._drones, self._grid, self._is_map_final = drones, grid, is_map_final
        self._steps += 1
        if next(self._work, True):
            return None
        return self._call._replace(permits=self._due_permits())

    def _run(self) -> Iterator[None]:
        stuck = [self._name]
        while stuck := [name for name in stuck if name in self._drones and self._can_see(name)]:
            before, stuck = stuck, (yield from self._solve(stuck))
            if stuck:
                continue
            self._free_all()
            for _ in range(LINGER_STEPS):
                yield
                if stuck := self._stuck():
                    break
            if not set(before) & set(stuck) and not self._has_failed:
                self._attempt, self._effort = 0, 1

    def _solve(self, stuck: list[str]) -> Generator[None, None, list[str]]:
        """One attempt, from the call to the last permit. Returns the drones to try again for at once."""
        self._has_failed = True
        # Drones keep their old permits meanwhile, but must not take them for those of the new call.
        kept = [] if self._is_narrow else [name for name, points in self._permits.items() if points]
        self._permits = {}
        box = self._open_call(self._drones[self._random.choice(stuck)])
        entrants = yield from self._collect()
        if not (stuck := [name for name in dict.fromkeys(stuck + self._stuck()) if name in entrants]):
            return []
        size = max(entrants[name].answer.radius for name in stuck)
        if not _has_few_stations(box, size):
            return []  # The box was made for a larger drone, which has not answered.
        attempt, seed = self._attempt, self._random.randrange(MAX_CALLS)
        self._attempt += 1
        puzzle = Puzzle(entrants, stuck, kept, box, self._is_narrow, attempt, seed)
        parked = [
            Trip(each.rest, each.rest, False, each.limits.r_min, each.limits.downwash)
            for name, each in self._drones.items()
            if each.is_parked and name not in entrants
        ]
        is_few = len(puzzle.names) <= MOST_SQUEEZED
        for largest in puzzle.sizes(size)[: 1 if is_few else None]:
            if not _has_few_stations(box, largest):
                return []
            balls = np.array([(*each.rest, each.radius) for each in parked]).reshape(-1, 4)
            yield from puzzle.build(self._grid, balls, largest)
            yield
            if not all(map(self._answers, puzzle.names)):
                return []
            if (tasks := puzzle.tasks({name: self._drones[name].rest for name in puzzle.names})) is None:
                continue
            search = yield from self._search(puzzle, tasks, attempt, seed)
            if rounds := search.solution():
                return (yield from self._follow_stations(puzzle, tasks, rounds))
            if not search.is_complete:
                self._is_narrow = not is_few
                break
        entrants, center = {name: entrants[name] for name in puzzle.names}, self._random.choice(stuck)
        if is_few and self._attempt < STATION_ATTEMPTS:
            return [] if not attempt and (yield from self._prove(entrants, center, box)) else stuck
        if (again := (yield from self._squeeze(entrants, parked, center, box, seed))) is not None:
            return again
        yield from self._prove(entrants, center, box)
        self._effort = min(self._effort + 1, MOST_EFFORT)
        return []

    def _prove(self, entrants: Mapping[str, Entrant], stuck: str, box: Box) -> Generator[None, None, bool]:
        """Try to prove that the jam of the `stuck` drone has no solution, and if so say that in the call."""
        if not self._is_map_final or stuck not in (trips := self._halt(entrants, box)):
            return False
        version, begun = self._grid.solids.version, self._drones[self._name].step
        proof = unsolvable(self._grid, np.array(box), self._bounds, trips, stuck, self._effort)
        names = yield from paced(proof)
        # Plans of different ages may show drones in an order that they were never in, so each must confirm.
        for _ in range(CONFIRMING_CALLS * self._call_steps):
            if not (names and version == self._grid.solids.version and all(map(self._answers, names))):
                break
            if all(_has_stayed(self._drones[name], trips[name], begun) for name in names):
                self._call = self._call._replace(unsolvable=names)
                return True
            yield
        return False

    def _squeeze(
        self, entrants: Mapping[str, Entrant], parked: list[Trip], stuck: str, box: Box, seed: int
    ) -> Generator[None, None, list[str] | None]:
        """Solve the `stuck` drone's jam without stations. Returns as `_solve` does, or None if it cannot."""
        if not self._answers(stuck):
            return None
        radius = max(each.answer.radius for each in entrants.values())
        box = box_around(self._drones[stuck].rest, np.array(box), 2 * LEAST_PITCH * radius, SQUEEZE_STATIONS)
        if not 0 < len(trips := self._halt(entrants, box)) <= MOST_SQUEEZED:
            return None
        moving, parked = list(trips.values()), [each for each in parked if box.holds(each.rest)]
        search = squeezed(self._grid, np.array(box), moving, parked[:MOST_SQUEEZED], self._effort, seed)
        if (moves := (yield from paced(search))) is None:
            return None
        rests = {name: trip.rest for name, trip in trips.items()}
        return (yield from self._dispatch(Turns(moving, moves), rests, radius / 2, is_partial=True))

    def _halt(self, entrants: Mapping[str, Entrant], box: Box) -> dict[str, Trip]:
        """Have those in the box stay where their plans end, and return their trips from there."""
        trips = {
            name: trip_in(box, entrant, self._drones[name].rest)
            for name, entrant in entrants.items()
            if self._answers(name) and box.holds(self._drones[name].rest)
        }
        self._free_all()
        self._permits |= {name: [trip.rest] for name, trip in trips.items()}
        return trips

    def _can_see(self, name: str) -> bool:
        """Whether its map has the place of that drone. If not, that drone had better dispatch."""
        own = self._drones[self._name]
        return self._knows_map or math.dist(own.rest, self._drones[name].rest) < SEEN_RADII * own.limits.r_min

    def _free_all(self) -> None:
        """Give an empty permit to each drone that has had one."""
        self._permits = {name: [] for name in self._sent if name in self._drones}

    def _open_call(self, center: Drone) -> Box:
        stations = min(
            (STATIONS if self._knows_map else SENSED_STATIONS) * (self._attempt + 1), MOST_STATIONS
        )
        radius = center.jam.answer.radius if center.jam.answer else center.limits.r_min
        box = box_around(center.rest, self._bounds, 2 * LEAST_PITCH * radius, stations)
        self._call = Call(self._call.number + 1, point_of(box.low), point_of(box.high), is_open=True)
        return box

    def _collect(self) -> Generator[None, None, dict[str, Entrant]]:
        """Wait for the routes of the drones in the box."""
        entrants: dict[str, Entrant] = {}
        for _ in range(self._call_steps):
            yield
            awaited = False
            for name, drone in self._drones.items():
                if (answer := self._answer_of(drone)) and len(answer.route):
                    entrants[name] = Entrant(answer, drone.limits)
                elif name not in entrants and not drone.is_parked:
                    awaited |= self._call.covers(drone.rest)
            if not awaited:
                break
        self._call = self._call._replace(is_open=False)
        return entrants

    def _search(
        self, puzzle: Puzzle, tasks: list[Task], attempt: int, seed: int
    ) -> Generator[None, None, Lacam]:
        """Send the drones to their first stations, and search meanwhile."""
        stations = puzzle.stations
        self._free_all()
        for name, task in zip(puzzle.names, tasks, strict=True):
            if task.start != task.goal:
                self._permits[name] = [point_of(stations.points[task.start])]
        search, shortened = Lacam(stations.points, stations.edges, tasks, rotates=attempt > 0, seed=seed), 0
        steps = min(SEARCH_STEPS * (attempt + 1), MOST_SEARCH_STEPS)
        for step in range(steps + SHORTENING_STEPS):
            yield
            search.advance(WORK_PER_STEP)
            spare = search.spare_rounds
            shortened += spare is not None
            if search.is_over or (spare is not None and shortened > min(spare, SHORTENING_STEPS)):
                break
            if spare is None and step >= FEW_SEARCH_STEPS and len(tasks) <= MOST_SQUEEZED:
                break
        return search

    def _follow_stations(
        self, puzzle: Puzzle, tasks: list[Task], rounds: list[list[int]]
    ) -> Generator[None, None, list[str]]:
        stations, near = puzzle.stations, [THERE_RADII * radius for radius in puzzle.true_radii]
        order = PassingOrder(stations, rounds, [task.leaves for task in tasks], near)
        starts = {
            name: point_of(stations.points[x.start]) for name, x in zip(puzzle.names, tasks, strict=True)
        }
        return self._dispatch(order, starts, stations.pitch.roomy, self._is_narrow or puzzle.is_shrunk)

    def _dispatch(
        self, order: PassingOrder | Turns, starts: Mapping[str, Point], pitch: float, is_partial: bool
    ) -> Generator[None, None, list[str]]:
        """Give out permits until all are through, or a drone sticks or drops out.

        The solution's places are about `pitch` m apart. It `is_partial` if it may well not end the jam.
        """
        self._has_failed, self._is_narrow = is_partial, False
        windows = [_window(self._drones.get(name, self._drones[self._name]).limits, pitch) for name in starts]
        rests, pending = list(starts.values()), dict(enumerate(starts))
        reached, reached_at = 0, self._steps
        while pending:
            if not all(map(self._answers, pending.values())):
                self._attempt -= 1
                return list(filter(self._answers, pending.values()))
            for index, name in pending.items():
                rests[index] = self._drones[name].rest
            order.update(rests, windows, self._grid.in_sight)
            for index, name in list(pending.items()):
                self._permits[name] = [] if order.is_done(index) else order.permit(index)
                if not self._permits[name]:
                    del pending[index]
            if sum(order.reached) != reached:
                reached, reached_at = sum(order.reached), self._steps
            yield
            if self._steps - reached_at > (IDLE_STEPS if self._knows_map else SENSED_IDLE_STEPS):
                return list(pending.values())
            if now_stuck := self._stuck():
                moves = [order.reached[index] for index, name in pending.items() if name in now_stuck]
                if min(moves, default=FEW_MOVES) >= FEW_MOVES and not is_partial:
                    self._attempt = 0
                return now_stuck
        return []

    def _answer_of(self, drone: Drone) -> Answer | None:
        """The drone's answer, if it is to the present call."""
        answer = drone.jam.answer
        return answer if answer and answer[:2] == (self._name, self._call.number) else None

    def _answers(self, name: str) -> bool:
        answer = name in self._drones and self._answer_of(self._drones[name])
        return bool(answer and not answer.has_new_goal)

    def _stuck(self) -> list[str]:
        """The drones that are stuck, but for those that have yet to hear of this call or of their permit."""
        return [
            name
            for name, drone in self._drones.items()
            if drone.jam.is_stuck
            and (answer := self._answer_of(drone))
            and (answer.has_permit or not self._permits.get(name))
        ]

    def _due_permits(self) -> dict[str, Array]:
        """As many permits as fit: first those that have changed, and among equals the longest unsent."""

        def rank(name: str) -> tuple[bool, int]:
            points, when = self._sent.get(name, (None, 0))
            return points is not None and points[-1:] == self._permits[name][-1:], when

        due, room = {}, POINTS_PER_CALL
        for name in sorted(self._permits, key=rank):
            points = self._permits[name]
            line = np.array(corners(points)[:MAX_ROUTE_POINTS]) if points else NO_ROUTE
            if (room := room - 1 - len(line)) < 0:
                break
            due[name], self._sent[name] = line, (points, self._steps)
        return due


def _has_stayed(drone: Drone, trip: Trip, since: int) -> bool:
    """Whether the drone has said after the step `since` that it is still at the start of that trip."""
    return drone.step > since and math.dist(drone.rest, trip.rest) < THERE_RADII * trip.radius


def _has_few_stations(box: Box, radius: float) -> bool:
    """Whether the stations for zones of that radius, in m, are few enough to search."""
    return box.stations_at(2 * radius) <= 2 * MOST_STATIONS


def _window(limits: Limits, pitch: float) -> int:
    """How many stations ahead a drone must be granted in order to keep its speed."""
    return 2 + math.ceil(min(limits.v_max * (limits.v_max / limits.u_max + WINDOW_S) / pitch, MOST_WINDOW))
