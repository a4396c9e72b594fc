"""Getting out of a corridor that has the right of way.

The drone searches the grid for the nearest passing bay, and inherits the corridor's priority on its way
there. If every bay lies behind the drone that it blocks, it takes precedence until it has got there.
"""

import math
from collections.abc import Iterable

import numpy as np

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.grid_search import Path
from tlca_mpc.planning.navigation import corridors
from tlca_mpc.planning.navigation.path_follower import Carrot, PathFollower, Progress, stay
from tlca_mpc.planning.vec3 import along, point_of, toward
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array, Point

GIVE_UP_S = 6.0  # without progress, before a drone lets go of its priority
SEARCH_PERIOD_S = 0.5  # at least, between two searches for a passing bay
CORNERED_S = 1.5  # without a passing bay, before it takes precedence
INHERITED = 1e-4  # what a priority loses, per m, as it passes to a drone in the way
PRECEDENCE = 0.2  # what it gains when that drone is cornered
IN_BAY_RADII = 0.15  # from the end of its path, within which a drone has reached its passing bay
# These are shares of the distance that two drones keep at rest.
CORRIDOR_SHARE = 0.98  # a drone this near to a corridor obstructs it
BAY_SHARE = 1.08  # a passing bay lies this far from every corridor
BODY_SHARE = 0.9  # the search takes a drone to be this large, which must not swallow a neighbour beside it
BACK_OFF_SHARE = 1.2  # a drone backs off this far from one that it wedges
BODY_COST = 3.0  # of a path through a drone that could make way, relative to a free one


def width(radius: float, other: Broadcast, share: float) -> float:
    """The distance in m that a drone of this `radius` keeps from `other` at rest, times `share`."""
    return share * (radius + other.limits.r_min)


def bodies(radius: float, drones: Iterable[Broadcast], share: float, cost: float = 1.0) -> Array:
    """The places where the drones will come to rest, as capsules for the grid search."""
    return corridors.capsules(
        ((each.plan.states[-1:, :3], width(radius, each, share)) for each in drones), cost
    )


class Yielding:
    """Leads a drone to a passing bay and keeps it there. It exists while the drone is in another's way."""

    def __init__(self, follower: PathFollower, radius: float) -> None:
        self.corridor = corridors.NO_CORRIDOR  # to the passing bay; empty once it is there
        self.priority = 0.0
        self.has_precedence = False
        self._follower, self._radius = follower, radius
        self._bay: Path | None = None
        self._progress = Progress(radius)
        self._searched_at = -math.inf
        self._cornered_at: int | None = None

    def carrot(
        self,
        position: Point,
        rest: Point,
        step: int,
        peers: list[Broadcast],
        above: list[Broadcast],
        blocked: list[Broadcast],
    ) -> Carrot:
        """The carrot toward the bay. Of the peers `above` it in priority, the drone obstructs `blocked`."""
        if blocked and not self.has_precedence:
            first = max(blocked, key=lambda requester: requester.intent.priority)
            self.priority = first.intent.priority - INHERITED * math.dist(position, first.intent.route[0])
            stale = self._bay is None or self._is_in_any(self._bay.end, above) or self._leads_through(first)
            if stale and (step - self._searched_at) * STEP_S >= SEARCH_PERIOD_S:
                self._searched_at, self._progress = step, Progress(self._radius)
                self._bay = self._search(
                    position, step, first, above, [peer for peer in peers if peer not in above]
                )
        carrot = self._bay and self._follower.along(self._bay, position, rest)
        if carrot and carrot.length < IN_BAY_RADII * self._radius:
            self.corridor, self.has_precedence = corridors.NO_CORRIDOR, False
            return carrot
        if not carrot or self._progress.waited(carrot.length, step) > GIVE_UP_S / 2:
            self.corridor, self.has_precedence, self._bay = corridors.NO_CORRIDOR, False, None
            return stay(rest)
        self.corridor = corridors.corridor_along(carrot.path, position, self._radius)
        return carrot

    def _is_in_any(self, point: Point, requesters: list[Broadcast]) -> bool:
        at = np.array(point)
        return any(
            corridors.is_inside(at, requester.intent.route, width(self._radius, requester, CORRIDOR_SHARE))
            for requester in requesters
        )

    def _leads_through(self, requester: Broadcast) -> bool:
        """Whether the path to the bay runs through `requester`, who may have moved since the search."""
        body = width(self._radius, requester, BODY_SHARE)
        return len(self.corridor) > 1 and corridors.is_inside(requester.intent.route[0], self.corridor, body)

    def _closed(self, requesters: list[Broadcast]) -> Array:
        """The requesters' corridors, as capsules in which no passing bay may lie."""
        return corridors.capsules(
            (requester.intent.route, width(self._radius, requester, BAY_SHARE)) for requester in requesters
        )

    def _back_off(self, position: Point, requester: Broadcast) -> Path:
        """A path away from a requester beside the drone. Merely to stop could pin it against a wall."""
        away, apart = toward(point_of(requester.intent.route[0]), position)
        target = along(position, away, max(width(self._radius, requester, BACK_OFF_SHARE) - apart, 0))
        return Path(np.array([position, target]))

    def _search(
        self, position: Point, step: int, first: Broadcast, above: list[Broadcast], below: list[Broadcast]
    ) -> Path | None:
        """The path to the nearest passing bay, under ever weaker demands, or None if there is none."""
        radius, find_bay = self._radius, self._follower.grid.passing_bay
        if not self._is_in_any(position, above):
            return self._back_off(position, first)
        closed = self._closed(above)
        taken = np.vstack([closed, bodies(radius, below, 1.0)])
        firm = [requester for requester in above if not requester.intent.yielding or requester is first]
        passable = bodies(radius, below + above, BODY_SHARE, BODY_COST)
        walled = np.vstack([passable, bodies(radius, firm, BODY_SHARE, math.inf)])
        path = find_bay(position, taken, walled) or find_bay(position, closed, walled)
        # Corridors that fan out can cover a whole hall. To dodge them in turn beats turning them all back.
        for tried, fewer in ((above, firm), (firm, [first])):
            if path is None and len(fewer) < len(tried):
                path = find_bay(position, self._closed(fewer), walled)
        if path or self._cornered_at is None:
            self._cornered_at = None if path else step
            return path
        if (step - self._cornered_at) * STEP_S < CORNERED_S:
            return None
        # Precedence turns all others back, so it lasts only until that one corridor is clear.
        path = find_bay(position, self._closed([first]), passable)
        self._cornered_at, self.has_precedence, self.priority = (
            None,
            path is not None,
            first.intent.priority + PRECEDENCE,
        )
        return path
