"""Reports that a drone makes no progress, and names what is in its way. It changes no plan."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.grid_search import Path
from tlca_mpc.planning.navigation.path_follower import Carrot, PathFollower
from tlca_mpc.planning.navigation.stall_timer import STALLED_AFTER_S, StallTimer
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.keep_out import Region
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.text import format_names
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S, WAYPOINT_M
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

LOOK_AFTER_S = 2.0  # without progress, a drone begins to look what is in its way
LOOK_STEPS = 5  # from one look to the next
OFTEN = 1 / 3  # an aircraft is named if it was in the way this often, relative to the most frequent one
AHEAD_RADII = 4.0  # of its way that a drone looks along, beyond the place of its last progress
TOUCHING_RADII = 0.25  # a gap to a wall, a lost peer's place or a pushing peer that counts as none
NOTHING_IN_THE_WAY = Trouble("blocked", "it makes no progress, although nothing is in its way")
UNSETTLED = Trouble("blocked", "its plan is on its goal, but its vehicle does not settle, as in a wind")
AT_A_WALL = Trouble("blocked", "blocked by a wall or an obstacle")
NO_ROOM_TO_GROW = Trouble("blocked", f"{AT_A_WALL}, and its zone needs more room the faster it flies")
NO_ROOM_AT_THE_GOAL = Trouble("blocked", f"{AT_A_WALL}, which with its margin is too near to its goal")
NO_ROOM_AT_A_WAYPOINT = Trouble("blocked", f"{AT_A_WALL}, which with its margin is too near to its waypoint")


class _Body(NamedTuple):
    name: str
    position: Sequence[float]
    distance: float  # m between the centres, at which it touches the drone's zone
    downwash: float
    push: Point


class Blockage:
    """Gives one drone's `trouble`, and whether that is `hopeless`.

    Its owner keeps `is_held`, `measured`, `speed_limit`, `has_permit`, `unsolvable` and `unseen` up to date.
    """

    def __init__(self, follower: PathFollower, limits: PlanningLimits) -> None:
        self.trouble, self.hopeless = NO_TROUBLE, False
        self.is_held = False  # it may make no new plan, so the time does not count
        self.is_map_sensed = False  # then a route may yet open
        self.speed_limit = math.inf  # m/s
        self.measured: State | None = None  # of the vehicle
        self.has_permit = False  # it takes its turn in a jam
        self.unsolvable = NO_TROUBLE  # from `unsolvable_jam`, while the drone is in one
        self.unseen = NO_TROUBLE  # from `Mapper.hindrance`
        self._follower, self._limits, self._radius = follower, limits, limits.zone.r_min
        self._top_speed = min(limits.v_max, limits.climb_max, limits.descent_max)
        self._seen: Counter[str] = Counter()  # how often each aircraft was in the way since the last report
        self.clear()

    @property
    def is_stalled(self) -> bool:
        """Whether it has made no progress for so long that it says so."""
        return self._timer.is_stalled

    def clear(self) -> None:
        """Forget any stall, as for a drone that is where it should be."""
        self.trouble, self.hopeless = NO_TROUBLE, False
        self._timer, self._reported_at = StallTimer(self._limits.u_max), -math.inf
        self._leg: Point | None = None
        self._unsettled_s = 0.0  # for which its plan has been on its goal, and its vehicle has not settled

    def update(
        self,
        carrot: Carrot,
        plan: Plan,
        step: int,
        peers: Collection[Peer],
        keep_out: Mapping[str, Region],
        intruders: Collection[str],
    ) -> None:
        """Call it once a step, with the carrot on the drone's own path, whatever else it steers for.

        `intruders` names those that have lately turned it aside.
        """
        state, follower = plan.state_at(step).tolist(), self._follower
        position, speed, end = (state[0], state[1], state[2]), math.hypot(*state[3:]), follower.legs[0]
        is_there = speed <= ARRIVAL_M_S and math.dist(position, end) <= ARRIVAL_M
        is_unsettled = is_there and not self.is_held and not _has_settled(self.measured, end)
        self._unsettled_s = self._unsettled_s + STEP_S if is_unsettled else 0.0
        if end != self._leg or is_there:
            self._leg, self._timer = end, StallTimer(self._limits.u_max, speed)
        timer, is_on_path = self._timer, carrot.length > 0 and carrot.path.end == end
        left = carrot.length if is_on_path else math.inf
        timer.update(left, min(self._top_speed, self.speed_limit), self.is_held or follower.is_searching)
        if timer.waited < LOOK_AFTER_S:
            self._seen.clear()
        elif step % LOOK_STEPS == 0 and not self.is_held:
            way = self._way(position, carrot.path) if is_on_path else np.array([position, end])
            names = self._in_the_way(way, peers, step)
            self._seen.update(
                [*(names or _nearest_with_permit(position, peers if self.has_permit else ())), *intruders]
            )
        self.hopeless = bool(self.unsolvable) or (
            follower.blocked and not keep_out and not self.is_map_sensed
        )
        no_route = self._no_route(keep_out)
        if self._unsettled_s >= STALLED_AFTER_S and not self.unsolvable:
            self.trouble = UNSETTLED
        elif self.unsolvable or no_route or not timer.is_stalled:
            self.trouble, self._reported_at = self.unsolvable or no_route, -math.inf
        elif not self.is_held and (step - self._reported_at) * STEP_S >= STALLED_AFTER_S:
            self.trouble = self._report(position, keep_out)
            self._reported_at = -math.inf if self.trouble is NOTHING_IN_THE_WAY else step
            self._seen.clear()

    def _no_route(self, keep_out: Mapping[str, Region]) -> Trouble:
        """Why no path leads to the end of the leg, if none does."""
        if keep_out and (lost := _within(keep_out, self._follower.legs[0], self._radius - ARRIVAL_M)):
            return _behind_lost(lost)
        if not self._follower.blocked:
            return NO_TROUBLE
        if keep_out:
            return _behind_lost(keep_out)
        return Trouble("no_route", no_opening(self._radius) + (f", or {self.unseen}" if self.unseen else ""))

    def _report(self, position: Point, keep_out: Mapping[str, Region]) -> Trouble:
        """Name what stalls the drone. A wall beside it is blamed only if no aircraft is."""
        gap, end = TOUCHING_RADII * self._radius, self._follower.legs[0]
        if lost := _within(keep_out, position, self._radius + gap):
            return _behind_lost(lost)
        if self._seen:
            often = OFTEN * max(self._seen.values())
            names = sorted(name for name, count in self._seen.items() if count >= often)
            return Trouble("blocked", f"blocked by {format_names(names)}")
        if self.unseen:
            return self.unseen
        grid = self._follower.grid
        if grid.clearance(end) < -ARRIVAL_M / 2:
            is_goal = len(self._follower.legs) == 1
            if math.dist(position, end) < self._radius + (0 if is_goal else WAYPOINT_M):
                return NO_ROOM_AT_THE_GOAL if is_goal else NO_ROOM_AT_A_WAYPOINT
        if grid.clearance(position) >= gap:
            return NOTHING_IN_THE_WAY
        return NO_ROOM_TO_GROW if self._limits.zone.growth else AT_A_WALL

    def _way(self, position: Point, path: Path) -> Array:
        """The polyline from the drone to the end of its path, shape (points, 3)."""
        ahead = path.points[min(path.passed, len(path.points) - 2) :]
        is_past = self._follower.grid.in_sight(position, point_of(ahead[1]))
        return np.vstack([position, ahead[is_past:]])

    def _body(self, peer: Broadcast, step: int) -> _Body:
        state = peer.plan.state_at(step).tolist()
        distance = self._radius + peer.limits.radius(math.hypot(*state[3:]))
        downwash = max(self._limits.zone.downwash, peer.limits.downwash)
        return _Body(peer.sender, state[:3], distance, downwash, peer.intent.push)

    def _in_the_way(self, way: Array, peers: Collection[Peer], step: int) -> list[str]:
        """The first peers that the zone would meet along `way`, or else those that push it."""
        reach, gap = self._timer.lost_m + AHEAD_RADII * self._radius, TOUCHING_RADII * self._radius
        here, bodies = way[0].tolist(), (self._body(peer.latest, step) for peer in peers)
        near = [x for x in bodies if math.dist(here, x.position) < (reach + x.distance) * x.downwash]
        meetings = [(_flown_until_met(way, body), body.name) for body in near]
        if (first := min((flown for flown, _ in meetings), default=math.inf)) < reach:
            return [name for flown, name in meetings if flown < first + self._radius]
        return [
            body.name
            for body in near
            if np.linalg.norm((offset := way[0] - body.position) / (1, 1, body.downwash))
            < body.distance + gap
            and offset @ body.push > 0
        ]


def _flown_until_met(way: Array, body: _Body) -> float:
    """How far along `way` the zone meets the body, in m. It is infinite if the way passes or leaves it."""
    points = (way - body.position) / (1, 1, body.downwash)
    starts, legs = points[:-1], np.diff(points, axis=0)
    squares = (legs**2).sum(axis=1) + 1e-12
    shares = np.clip(-(starts * legs).sum(axis=1) / squares, 0, 1)
    overlaps = body.distance**2 - ((starts + shares[:, None] * legs) ** 2).sum(axis=1)
    if not len(met := np.flatnonzero((overlaps > 0) & (shares > 0))):
        return math.inf
    leg, lengths = met[0], np.linalg.norm(np.diff(way, axis=0), axis=1)
    share = max(shares[leg] - math.sqrt(overlaps[leg] / squares[leg]), 0)
    return float(lengths[:leg].sum() + share * lengths[leg])


def _nearest_with_permit(position: Point, peers: Collection[Peer]) -> list[str]:
    """The nearest drone that takes its turn in a jam, for which one that does the same most likely waits."""
    others = [x.latest for x in peers if (answer := x.latest.intent.jam.answer) and answer.has_permit]
    return [min(others, key=lambda x: math.dist(position, x.plan.states[-1, :3])).sender] if others else []


def _has_settled(state: State | None, goal: Point) -> bool:
    return state is None or (
        math.dist(state.position, goal) <= ARRIVAL_M and math.hypot(*state.velocity) <= ARRIVAL_M_S
    )


def _within(keep_out: Mapping[str, Region], point: Point, distance: float) -> list[str]:
    return [name for name, region in keep_out.items() if region.distance(np.array(point)) < distance]


def _behind_lost(names: Collection[str]) -> Trouble:
    text = f"its way leads where {format_names(sorted(names))}, who fell silent, may be"
    return Trouble("blocked_by_lost_peer", text)


def no_opening(radius: float) -> str:
    """Why no path leads to a point, for a zone of that radius in m."""
    return f"no opening is wide enough for its zone of radius {radius:.2f} m"


def unsolvable_jam(names: Collection[str]) -> Trouble:
    """The trouble of each of those drones, once a search has shown that they cannot all reach their goals."""
    text = f"the jam of {format_names(sorted(names))} has no solution: there is no room to pass"
    return Trouble("unsolvable_jam", text)
