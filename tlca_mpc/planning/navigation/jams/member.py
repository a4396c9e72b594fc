"""Every drone's part in solving jams: it says when it is stuck, answers calls, and flies its permits."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from tlca_mpc.planning.jam_messages import MAX_ROUTE_POINTS, NO_JAM, NO_ROUTE, Answer, Call, Jam
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.navigation.jams.dispatcher import Dispatcher, Drone
from tlca_mpc.planning.navigation.jams.permit import THERE_RADII, Permit
from tlca_mpc.planning.navigation.path_follower import Carrot, PathFollower, Progress, stay
from tlca_mpc.planning.navigation.polylines import simplified
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array, Point

STUCK_S = 1.0  # without progress, beyond the time that it needs to turn and get going
STOPPING_TIMES = 2.5  # more with stopping room, which makes an orderly queue wait that much longer
OPEN_AIR_FACTOR = (
    6.0  # on that time where nothing is narrow or a crowd flows, since most jams there end anyway
)
BACK_OFF, MOST_BACK_OFF = 1.4, 6.0  # on that time for each call that has not helped, and in all
HOME_RADII = 0.3  # from its goal, within which a drone is never stuck
NEAR_RADII = 6.0  # within which, beyond the lookahead, a peer or an obstacle may be the cause
NARROW_RADII = 6.0  # an airspace that is narrower than this along two axes is a corridor
ROUTE_RADII = 0.05  # by which a route as sent may differ from the path
SILENT_STEPS = 20  # after which a peer's part in a jam, or a held drone's own, no longer counts
STEADY_STEPS = 10  # a goal that is younger may be a moving one, for which no solution would last
PERMIT_STEPS = 50  # for which a permit holds without being sent again


class JamMember:
    """Replaces a drone's own carrot by that of its permit, and runs the dispatcher if none is near.

    `bounds` (2, 3) are the airspace's, and `lookahead` is the carrot's, in m. Without `knows_map` it has
    only a sensor's view of the obstacles. A message may take `delay` s to arrive.
    """

    def __init__(
        self,
        name: str,
        follower: PathFollower,
        limits: PlanningLimits,
        bounds: Array,
        lookahead: float,
        seed: str,
        knows_map: bool,
        delay: float,
    ) -> None:
        self.jam = NO_JAM  # for its broadcast
        self.permit: Permit | None = None
        self.unsolvable: tuple[str, ...] = ()  # the drones of its jam, if that has no solution
        self._name, self._follower, self._limits, self._bounds = name, follower, limits, bounds
        self._lookahead, self._seed, self._knows_map = lookahead, seed, knows_map
        self._radius, self._delay_steps = limits.zone.r_min, round(delay / STEP_S)
        self._is_corridor = bool(np.sort(bounds[1] - bounds[0])[1] < NARROW_RADII * self._radius)
        self._dispatcher: Dispatcher | None = None
        self._call: Call | None = None  # its own
        self._answered: tuple[str, int] | None = None  # the dispatcher and the number of the call
        self._leg: Point | None = None
        self._leg_since = 0
        self._outdated: tuple[str, int] | None = None  # the call that it answered with an earlier goal
        self._progress, self._is_stuck, self._back_off = Progress(self._radius), False, 1.0
        self._length = math.inf  # m that were left in the last step
        self._stuck_at = math.inf  # the m that were left when it last stuck
        self._held_steps = self._watched_steps = 0

    def withdraw(self) -> None:
        """Take part in no jam, until `carrot` is called again."""
        self.jam, self.unsolvable = NO_JAM, ()
        self.permit = self._dispatcher = self._call = self._answered = None

    def carrot(
        self,
        own: Carrot,
        position: Point,
        rest: Point,
        step: int,
        peers: Collection[Peer],
        speed: float,
        is_held: bool,
        gives_way: bool,
        is_flowing: bool,
    ) -> Carrot:
        """Return `own`, or the carrot of its permit. Call it once a step; `speed` is its limit in m/s.

        A drone that `gives_way`, to an intruder or at a waypoint, is not stuck. While a packed crowd
        `is_flowing` it takes part in no jam, unless in a corridor, where a crowd may stir without getting on.
        """
        if is_flowing and not self._is_corridor:
            self.withdraw()
            return own
        self._held_steps = self._held_steps + 1 if is_held else 0
        if self._held_steps > SILENT_STEPS:
            self.withdraw()
            self._progress = Progress(self._radius)
            return own
        if (leg := self._follower.legs[0]) != self._leg:
            self._leg, self._leg_since, self._outdated, self._back_off = leg, step, self._answered, 1.0
            self._fly(None)
        oldest = step - SILENT_STEPS - self._delay_steps
        calls = {
            peer.latest.sender: jam.call
            for peer in peers
            if (jam := peer.latest.intent.jam).call and peer.latest.step >= oldest
        }
        if calls or self._is_stuck or self._call:
            self._dispatch(calls, rest, step, oldest, peers)
        answer = self._answer(calls, position, step) if calls or self._answered else None
        carrot = (
            self.permit.carrot(position, rest, self._follower.grid, self._lookahead) if self.permit else own
        )
        if self.unsolvable:
            carrot = own if own.length < HOME_RADII * self._radius else stay(rest)
        if carrot.length < (THERE_RADII if self.permit else HOME_RADII) * self._radius:
            self._progress, self._is_stuck = Progress(self._radius), False
        elif not (is_held or gives_way or (self._follower.is_searching and not self.permit)):
            self._watch(carrot, own, position, peers, speed, is_flowing)
        if answer or self._is_stuck or self._call:
            self.jam = Jam(self._is_stuck, answer, self._call)
        else:
            self.jam = NO_JAM
        return carrot

    def _watch(
        self,
        carrot: Carrot,
        own: Carrot,
        position: Point,
        peers: Collection[Peer],
        speed: float,
        is_flowing: bool,
    ) -> None:
        """Decide whether the drone is stuck."""
        self._watched_steps += 1
        if not self._knows_map and carrot.length > self._length + self._radius:
            self._progress = Progress(self._radius)  # What it has just seen has made its route longer.
        self._length = carrot.length
        waited, limits = self._progress.waited(carrot.length, self._watched_steps), self._limits
        patience = STUCK_S + speed / limits.u_max + self._radius / speed / 2
        patience = self._back_off * (patience + STOPPING_TIMES * limits.stopping.time_s)
        if own.length < self._stuck_at - NEAR_RADII * self._radius:
            self._back_off = 1.0
        if waited < patience:
            self._is_stuck = False
        elif not self._is_stuck and (
            self.permit
            or (self._is_confined(position) and not is_flowing)
            or waited > OPEN_AIR_FACTOR * patience
        ):
            near = NEAR_RADII * self._radius + self._lookahead
            if self.permit or any(
                math.dist(position, _rest_of(peer.latest)) < near + peer.latest.limits.r_min for peer in peers
            ):
                self._is_stuck, self._stuck_at = True, own.length
            else:
                self._progress = Progress(self._radius)
                self._follower.reroute(position)

    def _is_confined(self, position: Point) -> bool:
        near = NEAR_RADII * self._radius + self._lookahead
        return self._is_corridor or self._follower.grid.solids.distance(position) < near

    def _dispatch(
        self, calls: dict[str, Call], rest: Point, step: int, oldest: int, peers: Collection[Peer]
    ) -> None:
        """Begin, go on with or give up dispatching, and add its own call to `calls`.

        A broadcast from before the step `oldest` no longer counts.
        """
        if self._call:
            middle = point_of(np.mean([self._call.low, self._call.high], axis=0))
            if any(name < self._name and call.covers(middle) for name, call in calls.items()):
                self._dispatcher = self._call = None
        elif self._is_stuck and not any(call.covers(rest) for call in calls.values()):
            seed = f"{self._seed} {step}"
            self._dispatcher = Dispatcher(self._name, self._bounds, seed, self._knows_map, self._delay_steps)
        if self._dispatcher:
            drones = {peer.latest.sender: _drone_of(peer.latest, oldest) for peer in peers}
            drones[self._name] = Drone(rest, self._limits.zone, self.jam, is_parked=False, step=step)
            grid = self._follower.grid
            is_fixed = len(grid.solids) == len(self._follower.obstacle_map.fixed)
            self._call = self._dispatcher.update(drones, grid, self._knows_map and is_fixed)
        if self._call:
            calls[self._name] = self._call
        else:
            self._dispatcher = None

    def _answer(self, calls: Mapping[str, Call], position: Point, step: int) -> Answer | None:
        """Take in the call of the lowest name that covers the drone, or that it has already answered."""
        names = [
            name
            for name, call in calls.items()
            if call.covers(position) or (name, call.number) == self._answered
        ]
        if not names:
            self._answered, self.unsolvable = None, ()
            self._fly(None)
            return None
        call = calls[dispatcher := min(names)]
        if (dispatcher, call.number) != self._answered:
            self._answered = dispatcher, call.number
            self._back_off = min(self._back_off * (BACK_OFF if self._is_stuck else 1), MOST_BACK_OFF)
            self._progress, self._is_stuck = Progress(self._radius), False
        is_outdated = self._answered == self._outdated
        self.unsolvable = call.unsolvable if self._name in call.unsolvable and not is_outdated else ()
        if (points := call.permits.get(self._name)) is not None and not is_outdated:
            self._fly(Permit(points, call.number, step) if len(points) else None)
        elif self.permit and step - self.permit.heard_at > PERMIT_STEPS:
            self._fly(None)
        is_steady = not is_outdated and step - self._leg_since >= STEADY_STEPS
        route, flies_on = self._route(position, call) if call.is_open and is_steady else (NO_ROUTE, False)
        has_permit = self.permit is not None and self.permit.number == call.number
        return Answer(dispatcher, call.number, self._radius, route, flies_on, has_permit, is_outdated)

    def _fly(self, permit: Permit | None) -> None:
        """Follow that permit, or its own path again."""
        before, self.permit = self.permit, permit
        if (before and (before.number, before.path.end)) != (permit and (permit.number, permit.path.end)):
            self._progress, self._is_stuck = Progress(self._radius), False
        if before and not permit:
            self._follower.path = None

    def _route(self, position: Point, call: Call) -> tuple[Array, bool]:
        """What is left of its own path, and whether that ends short of its goal.

        A path that is too long to send, or not yet known, leaps to its end if that lies in the call's box.
        """
        follower = self._follower
        path, end = follower.path, position if follower.blocked else follower.legs[0]
        ahead = path.points[min(path.passed + 1, len(path.points) - 1) :] if path else end
        route = simplified(np.vstack([position, ahead]), ROUTE_RADII * self._radius, MAX_ROUTE_POINTS - 1)
        if point_of(route[-1]) != end and call.covers(end):
            route = np.vstack([route, end])
        return route, point_of(route[-1]) != end or len(follower.legs) > 1


def _rest_of(message: Broadcast) -> Point:
    return point_of(message.plan.states[-1])


def _drone_of(message: Broadcast, oldest: int) -> Drone:
    jam = message.intent.jam if message.step >= oldest else NO_JAM
    is_parked = not jam.answer and message.plan.first_step < oldest
    return Drone(_rest_of(message), message.limits, jam, is_parked, message.step)
