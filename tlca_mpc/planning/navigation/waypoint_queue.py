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
TURN_S = 1.5  # for which the first may come no nearer, beyond the time that it needs to get going
RETRY_TURNS = 12  # of that length, after which a drone that has had its turn may have another


class WaypointQueue:
    """Keeps a stalled drone back from its waypoint while a peer with a lower name closes in on that place."""

    def __init__(self, name: str, limits: PlanningLimits, lookahead: float) -> None:
        self._name, self._zone, self._lookahead = name, limits.zone, lookahead
        self._turn_s = TURN_S + 2 * math.sqrt(limits.zone.r_min / limits.u_max) + limits.stopping.time_s
        self._waypoint: Point | None = None  # at which it takes turns
        self._first, self._progress = "", Progress(limits.zone.r_min)
        self._served: dict[str, int] = {}  # the step in which each peer's turn ended

    def carrot(
        self,
        own: Carrot,
        legs: list[Point],
        position: Point,
        step: int,
        peers: Collection[Peer],
        stalled: float,
    ) -> Carrot | None:
        """The carrot with which to wait, or None if the drone may fly on. It has `stalled` for so many s."""
        if (waypoint := legs[0]) != self._waypoint:
            self._waypoint, self._first, self._served = None, "", {}
        if len(legs) == 1 or own.path.end != waypoint or (self._waypoint is None and stalled < STALLED_S):
            return None
        retry_steps = RETRY_TURNS * self._turn_s / STEP_S
        self._served = {name: when for name, when in self._served.items() if step - when < retry_steps}
        ahead = [
            message
            for message in (peer.latest for peer in peers)
            if message.sender < self._name and message.sender not in self._served
            if max(own.length, _away(message, step, waypoint)) < QUEUE * self._touching(message)
        ]
        if not ahead:
            return None
        self._waypoint, first = waypoint, min(ahead, key=lambda message: message.sender)
        if first.sender != self._first:
            self._first, self._progress = first.sender, Progress(first.limits.r_min)
        away = _away(first, step, waypoint)
        if away <= PASSED_M or self._progress.waited(away, step) > self._turn_s:
            self._first, self._served[first.sender] = "", step
        place = along(waypoint, toward(waypoint, position)[0], WAITING * self._touching(first))
        return straight(position, Path(np.array([position, place])), self._lookahead)

    def _touching(self, peer: Broadcast) -> float:
        """The greatest distance at which its zone touches that peer's at rest, in m."""
        return (self._zone.r_min + peer.limits.r_min) * max(self._zone.downwash, peer.limits.downwash)


def _away(peer: Broadcast, step: int, point: Point) -> float:
    return math.dist(point_of(peer.plan.state_at(step)), point)
