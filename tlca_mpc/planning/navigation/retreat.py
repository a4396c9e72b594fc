"""Getting out of a lane that has the right of way.

The drone searches the roadmap for the nearest refuge, and inherits the lane's priority on its way there.
If every refuge lies behind the drone that it blocks, it takes precedence until it has got there.
"""

import math
from collections.abc import Iterable

import numpy as np

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.grid_search import Path
from tlca_mpc.planning.navigation import lanes
from tlca_mpc.planning.navigation.path_follower import Carrot, PathFollower, Progress, stay
from tlca_mpc.planning.vec3 import along, point_of, toward
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array, Point

GIVE_UP_S = 6.0  # without progress, before a drone lets go of its priority
RETHINK_S = 0.5  # at least, between two searches for a refuge
CORNERED_S = 1.5  # without a refuge, before it takes precedence
INHERITED = 1e-4  # what a priority loses, per m, as it passes to a drone in the way
PRECEDENCE = 0.2  # what it gains when that drone is cornered
THERE_RADII = 0.15
# Shares of the two radii: the width within which a lane is obstructed, the width that a refuge keeps, and
# the size of a body, which must not swallow a neighbour that touches it.
LANE, REFUGE, BODY = 0.98, 1.08, 0.9
ELBOW = 1.2  # share of the two radii, to which a drone backs off from one that it wedges
BODY_COST = 3.0  # of a path through a drone that could make way, relative to a free one


def width(radius: float, other: Broadcast, share: float) -> float:
    """That share of the distance which the two drones keep at rest."""
    return share * (radius + other.limits.r_min)


def bodies(radius: float, drones: Iterable[Broadcast], share: float, cost: float = 1.0) -> Array:
    """Where the drones will come to rest, as capsules for the roadmap."""
    return lanes.capsules(((each.plan.states[-1:, :3], width(radius, each, share)) for each in drones), cost)


class Retreat:
    """Lasts for as long as a drone is in the way."""

    def __init__(self, follower: PathFollower, radius: float) -> None:
        self.lane = lanes.NO_LANE  # to the refuge; empty once it is there
        self.priority = 0.0
        self.has_precedence = False
        self._follower, self._radius = follower, radius
        self._refuge: Path | None = None
        self._progress = Progress(radius)
        self._searched_at = -math.inf
        self._cornered_at: int | None = None

    def way(
        self,
        position: Point,
        rest: Point,
        step: int,
        peers: list[Broadcast],
        above: list[Broadcast],
        blocked: list[Broadcast],
    ) -> Carrot:
        """The way to the refuge. `above` have the right of way, and the drone obstructs `blocked` of them."""
        if blocked and not self.has_precedence:
            first = max(blocked, key=lambda asker: asker.intent.priority)
            self.priority = first.intent.priority - INHERITED * math.dist(position, first.intent.route[0])
            stale = (
                self._refuge is None or self._is_in_any(self._refuge.end, above) or self._leads_through(first)
            )
            if stale and (step - self._searched_at) * STEP_S >= RETHINK_S:
                self._searched_at, self._progress = step, Progress(self._radius)
                self._refuge = self._search(
                    position, step, first, above, [peer for peer in peers if peer not in above]
                )
        way = self._refuge and self._follower.along(self._refuge, position, rest)
        if way and way.length < THERE_RADII * self._radius:
            self.lane, self.has_precedence = lanes.NO_LANE, False
            return way
        if not way or self._progress.waited(way.length, step) > GIVE_UP_S / 2:
            self.lane, self.has_precedence, self._refuge = lanes.NO_LANE, False, None
            return stay(rest)
        self.lane = lanes.lane_along(way.path, position, self._radius)
        return way

    def _is_in_any(self, point: Point, askers: list[Broadcast]) -> bool:
        at = np.array(point)
        return any(
            lanes.is_inside(at, asker.intent.route, width(self._radius, asker, LANE)) for asker in askers
        )

    def _leads_through(self, asker: Broadcast) -> bool:
        """Whether the way to the refuge does, as one may that was found while the asker was making way."""
        body = width(self._radius, asker, BODY)
        return len(self.lane) > 1 and lanes.is_inside(asker.intent.route[0], self.lane, body)

    def _closed(self, askers: list[Broadcast]) -> Array:
        return lanes.capsules((asker.intent.route, width(self._radius, asker, REFUGE)) for asker in askers)

    def _back_off(self, position: Point, asker: Broadcast) -> Path:
        """From beside a lane. Merely to stop could leave the asker pinned against a wall."""
        away, apart = toward(point_of(asker.intent.route[0]), position)
        target = along(position, away, max(width(self._radius, asker, ELBOW) - apart, 0))
        return Path(np.array([position, target]))

    def _search(
        self, position: Point, step: int, first: Broadcast, above: list[Broadcast], below: list[Broadcast]
    ) -> Path | None:
        radius, refuge = self._radius, self._follower.grid.passing_bay
        if not self._is_in_any(position, above):
            return self._back_off(position, first)
        closed = self._closed(above)
        taken = np.vstack([closed, bodies(radius, below, 1.0)])
        firm = [asker for asker in above if not asker.intent.yielding or asker is first]
        passable = bodies(radius, below + above, BODY, BODY_COST)
        walled = np.vstack([passable, bodies(radius, firm, BODY, math.inf)])
        path = refuge(position, taken, walled) or refuge(position, closed, walled)
        # Lanes that fan out can cover a whole hall. To dodge them in turn beats turning them all back.
        for tried, fewer in ((above, firm), (firm, [first])):
            if path is None and len(fewer) < len(tried):
                path = refuge(position, self._closed(fewer), walled)
        if path or self._cornered_at is None:
            self._cornered_at = None if path else step
            return path
        if (step - self._cornered_at) * STEP_S < CORNERED_S:
            return None
        # Precedence turns all others back, so it lasts only until the one lane is clear.
        path = refuge(position, self._closed([first]), passable)
        self._cornered_at, self.has_precedence, self.priority = (
            None,
            path is not None,
            first.intent.priority + PRECEDENCE,
        )
        return path
