"""Lets drones take turns at a waypoint that they share.

Each must come much nearer to it than two zones allow, so none would pass it while all press on.
"""

import math
from collections.abc import Collection

import numpy as np

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.grid_search import Path
from tlca_mpc.planning.navigation.path_follower import PASSED_M, Carrot, Progress, straight
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.planning.vec3 import along, point_of, toward
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Point

STALLED_S = 0.8  # without progress near its waypoint, after which a drone takes turns
# Distances from the waypoint, in units of that at which two zones touch:
WAITING = 1.3  # at which a drone waits
QUEUE = 2.2  # within which a drone is in the queue
PAST_RADII = 2.0  # beyond the waypoint, where a drone aims when its turn has come
TURN_S = 1.5  # for which the first may come no nearer, beyond the time that it needs to get going
RETRY_TURNS = 12  # of that length, after which a drone that has had its turn may have another


class WaypointQueue:
    """Steers a drone that stalls near its waypoint among peers.

    It keeps back while a peer with a lower name closes in on that place. Otherwise it aims past the
    waypoint, or its pull and its push would fade before those of a peer that it has to displace.
    """

    def __init__(self, name: str, limits: PlanningLimits, lookahead: float) -> None:
        self.is_waiting = False
        self._name, self._zone, self._lookahead = name, limits.zone, lookahead
        self._turn_s = TURN_S + 2 * math.sqrt(limits.zone.r_min / limits.u_max) + limits.stopping.time_s
        self._begin(None)

    def carrot(
        self, own: Carrot, legs: list[Point], position: Point, step: int, peers: Collection[Peer]
    ) -> Carrot:
        """Return `own`, or the carrot of its place in the queue. Call it once a step."""
        self.is_waiting = False
        if (waypoint := legs[0]) != self._waypoint:
            self._begin(waypoint)
        if len(legs) == 1 or own.path.end != waypoint:
            return own
        if self._progress.waited(own.length, step) < STALLED_S and not self._has_stalled:
            return own
        others = ((x.latest, math.dist(point_of(x.latest.plan.state_at(step)), waypoint)) for x in peers)
        near = [(peer, away) for peer, away in others if max(own.length, away) < QUEUE * self._touching(peer)]
        self._has_stalled |= bool(near)
        outward = toward(waypoint, position)[0]
        if first := self._first_of(near, step):
            self.is_waiting, place = True, along(waypoint, outward, WAITING * self._touching(first))
        elif len(own.path.points) - own.path.passed <= 2 and any(
            x < self._touching(peer) for peer, x in near
        ):
            place = along(waypoint, outward, -PAST_RADII * self._zone.r_min)
        else:
            return own
        return straight(position, Path(np.array([position, place])), self._lookahead)

    def _begin(self, waypoint: Point | None) -> None:
        self._waypoint, self._progress, self._has_stalled = waypoint, Progress(self._zone.r_min), False
        self._first, self._first_progress = "", Progress(self._zone.r_min)
        self._served: dict[str, int] = {}  # the step in which each peer's turn ended

    def _first_of(self, near: list[tuple[Broadcast, float]], step: int) -> Broadcast | None:
        """The peer to wait for, among those that are so many m from the waypoint."""
        retry_steps = RETRY_TURNS * self._turn_s / STEP_S
        self._served = {name: when for name, when in self._served.items() if step - when < retry_steps}
        ahead = [each for each in near if each[0].sender < self._name and each[0].sender not in self._served]
        if not ahead:
            return None
        first, away = min(ahead, key=lambda each: each[0].sender)
        if first.sender != self._first:
            self._first, self._first_progress = first.sender, Progress(first.limits.r_min)
        if away <= PASSED_M or self._first_progress.waited(away, step) > self._turn_s:
            self._first, self._served[first.sender] = "", step
        return first

    def _touching(self, peer: Broadcast) -> float:
        """The greatest distance at which its zone touches that peer's at rest, in m."""
        return (self._zone.r_min + peer.limits.r_min) * max(self._zone.downwash, peer.limits.downwash)
