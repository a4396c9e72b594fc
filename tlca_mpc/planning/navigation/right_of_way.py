"""Jams that pushing cannot solve, such as two drones in a single lane.

A stuck drone broadcasts its route as a lane, and the earlier request has the right of way. Drones that
queue behind it share its priority. A drone that is in the way retreats to a refuge until the lane has
passed. All this only moves targets: the planes remain the one guard of safety.
"""

import math
import random
from collections.abc import Collection

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.navigation import lanes
from tlca_mpc.planning.navigation.path_follower import Carrot, PathFollower, Progress
from tlca_mpc.planning.navigation.retreat import BODY, BODY_COST, GIVE_UP_S, LANE, Retreat, bodies, width
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.types import Array, Point

ASK_AFTER_S = 1.0  # without progress, before a drone asks for its lane
# A priority is minus the step of the request, so these are in steps.
CONVOY = 0.1  # a drone that queues behind another comes within this of its priority
RETURNING = 1200  # what a request loses if the drone only wants its place back
WEDGED = 1.3  # two stuck drones within this share of their radii may hold each other back
HOME_RADII = 0.3  # from its goal, within which a drone needs no lane

Queue = list[tuple[Broadcast, lanes.Meeting]]


class RightOfWay:
    """One drone's part in a jam."""

    def __init__(self, follower: PathFollower, radius: float, lookahead: float, seed: str) -> None:
        self.lane = lanes.NO_LANE  # what it asks others to clear
        self.priority = 0.0  # of that lane
        self.retreat: Retreat | None = None
        self._follower, self._radius, self._lookahead = follower, radius, lookahead
        self._random = random.Random(seed)
        self._request: float | None = None
        self._end: Point | None = None
        self._was_home, self._waited = False, 0.0
        self._progress = Progress(radius)

    def way(self, own: Carrot, position: Point, rest: Point, step: int, links: Collection[Peer]) -> Carrot:
        """The way to take in place of `own`, once a step."""
        peers = [link.latest for link in links]
        if self.retreat is None:
            self._ask(own, position, step, peers)
        askers = [peer for peer in peers if len(peer.intent.route) > 1]
        if not askers and self._request is None and self.retreat is None:
            self.lane = lanes.NO_LANE
            return own
        route = lanes.lane_along(self._follower.path or own.path, position, self._radius)
        rank = self._fresh_priority(step) if self._request is None else self._request
        if self.retreat and len(self.lane):
            rank = self.priority
        above = [asker for asker in askers if asker.intent.priority > rank]
        queue, blocked = self._sort_out(above, route, position)
        if blocked or (self.retreat and len(self.lane) and self.retreat.has_precedence):
            self.retreat = self.retreat or Retreat(self._follower, self._radius)
            way = self.retreat.way(position, rest, step, peers, above, blocked)
            self.lane, self.priority = self.retreat.lane, self.retreat.priority
            return way
        if self.retreat:
            self.retreat, self._follower.path, self._progress = None, None, Progress(self._radius)
        self._join(queue)
        self.lane, self.priority = (lanes.NO_LANE, 0.0) if self._request is None else (route, self._request)
        return own

    def _sort_out(
        self, above: list[Broadcast], route: Array, position: Point
    ) -> tuple[Queue, list[Broadcast]]:
        """Of the drones with the right of way, those that fly its way, and those that it blocks."""
        queue: Queue = []
        opposed, wedged = [], []
        for asker in above:
            meeting = lanes.meeting(
                route, asker.intent.route, width(self._radius, asker, LANE), self._lookahead
            )
            if meeting in ("ahead", "behind") and not asker.intent.yielding:
                queue.append((asker, meeting))
            if meeting == "conflict":
                opposed.append(asker)
            elif meeting != "ahead" and self._wedges(asker, position):
                wedged.append(asker)
        leads = any(meeting == "ahead" for _, meeting in queue)
        return queue, [] if leads and not opposed else opposed + wedged

    def _ask(self, own: Carrot, position: Point, step: int, peers: list[Broadcast]) -> None:
        if own.path.end != self._end:
            self._end, self._progress = own.path.end, Progress(self._radius)
        waited = self._waited = self._progress.waited(own.length, step)
        home = own.length < HOME_RADII * self._radius and len(self._follower.legs) == 1
        self._was_home |= home
        if home or waited > GIVE_UP_S:
            self._request, self._progress = None, Progress(self._radius)
        elif self._request is None and waited >= ASK_AFTER_S:
            self._request = self._fresh_priority(step) - self._random.random()
            self._follower.reroute(position, bodies(self._radius, peers, BODY, BODY_COST))

    def _wedges(self, asker: Broadcast, position: Point) -> bool:
        """Whether the drone sticks beside one with the right of way, as two do in the mouth of a hole."""
        stuck = self.retreat is not None or self._waited >= ASK_AFTER_S
        return stuck and math.dist(position, asker.intent.route[0]) < width(self._radius, asker, WEDGED)

    def _fresh_priority(self, step: int) -> float:
        return -step - RETURNING * self._was_home

    def _join(self, queue: Queue) -> None:
        """Share the priority of drones that fly the same way, in the order in which they stand."""
        for asker, meeting in queue:
            theirs = asker.intent.priority
            if meeting == "ahead":
                self._request = max(
                    theirs + CONVOY * self._random.uniform(0.01, 0.1), self._request or -math.inf
                )
            elif not self._was_home and (self._request is None or self._request < theirs - CONVOY):
                self._request = theirs - CONVOY * self._random.uniform(0.1, 0.5)
