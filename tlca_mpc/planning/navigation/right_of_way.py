"""Resolves jams that pushing cannot, such as two drones that meet in a passage one drone wide.

A stuck drone broadcasts its route as a corridor, and the earlier request has the right of way. Drones that
queue behind it share its priority. A drone that is in the way waits in a passing bay until the corridor has
passed. All this only moves targets: the safety filter still decides what is flown.
"""

import math
import random
from collections.abc import Collection

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.navigation import corridors
from tlca_mpc.planning.navigation.path_follower import Carrot, PathFollower, Progress
from tlca_mpc.planning.navigation.yielding import (
    BODY_COST,
    BODY_SHARE,
    CORRIDOR_SHARE,
    GIVE_UP_S,
    Yielding,
    bodies,
    width,
)
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.types import Array, Point

REQUEST_AFTER_S = 1.0  # without progress, before a drone requests its corridor
STOPPING_TIMES = 2.5  # more with stopping room, which makes an orderly queue wait that much longer
LATEST_REQUEST_S = GIVE_UP_S - 2.0  # leaves a request time to work before it is given up
# A priority is minus the step of the request, so these are in steps.
CONVOY = 0.1  # a drone that queues behind another comes within this of its priority
RETURNING = 1200  # what a request loses if the drone only wants its place back
WEDGED = 1.3  # two stuck drones within this share of their radii may hold each other back
HOME_RADII = 0.3  # from its goal, within which a drone needs no corridor

Queue = list[tuple[Broadcast, corridors.Meeting]]


class RightOfWay:
    """Requests a corridor when the drone is stuck, and yields to the corridors of higher priority.

    `radius` is that of the zone at rest, and `lookahead` how far ahead corridors are compared, both in m.
    """

    def __init__(
        self, follower: PathFollower, radius: float, lookahead: float, seed: str, stopping_s: float = 0.0
    ) -> None:
        self.corridor = corridors.NO_CORRIDOR  # (points, 3), which it asks others to clear
        self.priority = 0.0  # of that corridor
        self.yielding: Yielding | None = None
        self._follower, self._radius, self._lookahead = follower, radius, lookahead
        self._request_after_s = min(REQUEST_AFTER_S + STOPPING_TIMES * stopping_s, LATEST_REQUEST_S)
        self._random = random.Random(seed)
        self._request: float | None = None
        self._end: Point | None = None
        self._was_home, self._waited = False, 0.0
        self._progress = Progress(radius)

    def carrot(self, own: Carrot, position: Point, rest: Point, step: int, heard: Collection[Peer]) -> Carrot:
        """Return `own`, or the carrot toward a passing bay if the drone must yield. Call it once a step."""
        peers = [peer.latest for peer in heard]
        if self.yielding is None:
            self._update_request(own, position, step, peers)
        requesters = [peer for peer in peers if len(peer.intent.route) > 1]
        if not requesters and self._request is None and self.yielding is None:
            self.corridor = corridors.NO_CORRIDOR
            return own
        route = corridors.corridor_along(self._follower.path or own.path, position, self._radius)
        rank = self._fresh_priority(step) if self._request is None else self._request
        if self.yielding and len(self.corridor):
            rank = self.priority
        above = [requester for requester in requesters if requester.intent.priority > rank]
        queue, blocked = self._classify(above, route, position)
        if blocked or (self.yielding and len(self.corridor) and self.yielding.has_precedence):
            self.yielding = self.yielding or Yielding(self._follower, self._radius)
            carrot = self.yielding.carrot(position, rest, step, peers, above, blocked)
            self.corridor, self.priority = self.yielding.corridor, self.yielding.priority
            return carrot
        if self.yielding:
            self.yielding, self._follower.path, self._progress = None, None, Progress(self._radius)
        self._join_convoy(queue)
        self.corridor, self.priority = (
            (corridors.NO_CORRIDOR, 0.0) if self._request is None else (route, self._request)
        )
        return own

    def _classify(
        self, above: list[Broadcast], route: Array, position: Point
    ) -> tuple[Queue, list[Broadcast]]:
        """Of the drones with the right of way, return those that fly its way and those that it blocks."""
        queue: Queue = []
        opposed, wedged = [], []
        for requester in above:
            meeting = corridors.meeting(
                route, requester.intent.route, width(self._radius, requester, CORRIDOR_SHARE), self._lookahead
            )
            if meeting in ("ahead", "behind") and not requester.intent.yielding:
                queue.append((requester, meeting))
            if meeting == "conflict":
                opposed.append(requester)
            elif meeting != "ahead" and self._wedges(requester, position):
                wedged.append(requester)
        leads = any(meeting == "ahead" for _, meeting in queue)
        return queue, [] if leads and not opposed else opposed + wedged

    def _update_request(self, own: Carrot, position: Point, step: int, peers: list[Broadcast]) -> None:
        if own.path.end != self._end:
            self._end, self._progress = own.path.end, Progress(self._radius)
        waited = self._waited = self._progress.waited(own.length, step)
        home = own.length < HOME_RADII * self._radius and len(self._follower.legs) == 1
        self._was_home |= home
        if home or waited > GIVE_UP_S:
            self._request, self._progress = None, Progress(self._radius)
        elif self._request is None and waited >= self._request_after_s:
            self._request = self._fresh_priority(step) - self._random.random()
            self._follower.reroute(position, bodies(self._radius, peers, BODY_SHARE, BODY_COST))

    def _wedges(self, requester: Broadcast, position: Point) -> bool:
        """Whether the drone sticks beside one with the right of way, as two do in the mouth of a hole."""
        stuck = self.yielding is not None or self._waited >= self._request_after_s
        return stuck and math.dist(position, requester.intent.route[0]) < width(
            self._radius, requester, WEDGED
        )

    def _fresh_priority(self, step: int) -> float:
        return -step - RETURNING * self._was_home

    def _join_convoy(self, queue: Queue) -> None:
        """Share the priority of drones that fly the same way, in the order in which they stand."""
        for requester, meeting in queue:
            theirs = requester.intent.priority
            if meeting == "ahead":
                self._request = max(
                    theirs + CONVOY * self._random.uniform(0.01, 0.1), self._request or -math.inf
                )
            elif not self._was_home and (self._request is None or self._request < theirs - CONVOY):
                self._request = theirs - CONVOY * self._random.uniform(0.1, 0.5)
