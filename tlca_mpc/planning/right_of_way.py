"""Jams that pushing cannot solve, such as two drones in a single lane.

A stuck drone broadcasts its route as a lane, and the earlier request has the right of way. A drone that
obstructs such a lane searches the roadmap for the nearest refuge, inherits the priority on its way there,
and waits until the lane has passed. If its only refuge lies behind the requester, it takes precedence
until it is there. All this only moves targets: the planes remain the one guard of safety.
"""

import math
import random
from collections.abc import Collection

import numpy as np

from tlca_mpc.planning import lanes
from tlca_mpc.planning.guidance import Guide, Way, stay
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.kernel import TUNE
from tlca_mpc.planning.native.roadmap import Path
from tlca_mpc.planning.peers import Link
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array, Point

NO_LANE = np.empty((0, 3))
ASK_AFTER_S = TUNE.get("ask", 1.0)  # without progress, before a drone asks for its lane
GIVE_UP_S = TUNE.get("giveup", 6.0)  # without progress, before it lets another drone try
RETHINK_S = 1.0  # between two searches for a refuge
INHERITED = 1e-4  # what a priority loses, per m, as it passes to a drone in the way
# Shares of the two radii: the width within which a lane is obstructed, the width that a refuge keeps, and
# the size of a body, which must not swallow a neighbour that touches it.
LANE, REFUGE, BODY = 0.98, 1.1, 0.9
BODY_COST = 3.0  # of a path through a drone that could make way, relative to a free one


class RightOfWay:
    """One drone's part in a jam."""

    def __init__(self, guide: Guide, zone: Limits, lookahead: float, seed: str) -> None:
        self.lane = NO_LANE  # what it asks others to clear
        self.priority = 0.0  # of that lane
        self.yielding = False
        self._guide, self._zone, self._lookahead = guide, zone, lookahead
        self._random = random.Random(seed)
        self._request: float | None = None
        self._refuge: Path | None = None
        self._precedence = False
        self._rethink_at = 0
        self._shortest, self._progress_at = math.inf, 0

    def way(self, own: Way, position: Point, rest: Point, step: int, links: Collection[Link]) -> Way:
        """The way to take in place of `own`, once a step."""
        if not self.yielding:
            self._ask(own, position, step, links)
        askers = [link.latest for link in links if len(link.latest.intent.route) > 1]
        route = (
            lanes.simplified(self._guide.lane(position), 0.2 * self._zone.r_min)
            if askers or self._request is not None
            else NO_LANE
        )
        rank = (
            self.priority
            if len(self.lane) and self.yielding
            else -math.inf
            if self._request is None
            else self._request
        )
        above = [asker for asker in askers if asker.intent.priority > rank]
        blocked = [
            a for a in above if lanes.obstructs(route, a.intent.route, self._width(a, LANE), self._lookahead)
        ]
        if blocked or self._precedence:
            return self._give_way(position, rest, step, above, blocked, links)
        if self.yielding:
            self.yielding, self._refuge, self._shortest = False, None, math.inf
            self._guide.path = None
        self.lane, self.priority = (NO_LANE, 0.0) if self._request is None else (route, self._request)
        return own

    def _waited(self, length: float, step: int) -> float:
        """Seconds since the way left last got shorter."""
        if length < self._shortest - 0.3 * self._zone.r_min:
            self._shortest, self._progress_at = length, step
        return (step - self._progress_at) * STEP_S

    def _ask(self, own: Way, position: Point, step: int, links: Collection[Link]) -> None:
        waited = self._waited(own.length, step)
        if own.length < 0.3 * self._zone.r_min or waited > GIVE_UP_S:
            self._request, self._shortest = None, math.inf
        elif self._request is None and waited >= ASK_AFTER_S:
            self._request = -step - self._random.random()
            self._guide.reroute(position, self._bodies([link.latest for link in links], BODY, BODY_COST))

    def _give_way(
        self,
        position: Point,
        rest: Point,
        step: int,
        above: list[Broadcast],
        blocked: list[Broadcast],
        links: Collection[Link],
    ) -> Way:
        if not self.yielding or (step >= self._rethink_at and not self._precedence):
            self._find_refuge(position, above, blocked, links)
            self._rethink_at = step + round(RETHINK_S / STEP_S)
            if not self.yielding or self._precedence:
                self._shortest = math.inf
        self.yielding = True
        way = self._refuge and self._guide.along(self._refuge, position, rest)
        if not self._refuge or not way:
            self.lane, self._precedence = NO_LANE, False
            return stay(rest)
        there = way.length < 0.15 * self._zone.r_min
        if there or self._waited(way.length, step) > GIVE_UP_S:
            self._precedence = False
        ahead = self._refuge.points[min(self._refuge.passed + 1, len(self._refuge.points) - 1) :]
        self.lane = (
            NO_LANE if there else lanes.simplified(np.vstack([position, ahead]), 0.2 * self._zone.r_min)
        )
        return way

    def _find_refuge(
        self, position: Point, above: list[Broadcast], blocked: list[Broadcast], links: Collection[Link]
    ) -> None:
        first = max(blocked, key=lambda asker: asker.intent.priority)
        self.priority = first.intent.priority - INHERITED * math.dist(position, first.intent.route[0])
        here = np.array(position)
        if not any(lanes.is_inside(here, asker.intent.route, self._width(asker, LANE)) for asker in above):
            self._refuge = Path(np.array([here, here]))
            return
        others = [link.latest for link in links if link.latest not in above]
        closed = lanes.capsules((asker.intent.route, self._width(asker, REFUGE)) for asker in above)
        taken = np.vstack([closed, self._bodies(others, 1.0, 1.0)])
        passable = self._bodies(others, BODY, BODY_COST)
        walled = np.vstack([passable, self._bodies(above, BODY, math.inf)])
        roadmap = self._guide.roadmap
        self._refuge = roadmap.refuge(position, taken, walled) or roadmap.refuge(position, closed, walled)
        if self._refuge is None:
            self._refuge = roadmap.refuge(position, taken, passable)
            self._precedence = self._refuge is not None
            self.priority = max(asker.intent.priority for asker in above) + 1 + self._random.random()

    def _width(self, other: Broadcast, share: float) -> float:
        return share * (self._zone.r_min + other.limits.r_min)

    def _bodies(self, drones: list[Broadcast], share: float, cost: float) -> Array:
        return lanes.capsules(
            ((each.plan.states[-1:, :3], self._width(each, share)) for each in drones), cost
        )
