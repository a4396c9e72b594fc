"""Feeds one drone's scans into its sensed map, and that map to its safety filter and its route."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from tlca_mpc.planning.life_cycle import STALE_S
from tlca_mpc.planning.native.layouts import BALL
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.planning.sensing.geometry import has_full_view, map_geometry
from tlca_mpc.planning.sensing.sensed_map import SensedMap
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.heading import wrapped, yaw_of
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Sighting, State
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.trouble import NO_SCAN, NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

SCANS_PER_STEP = 3  # the newest of those that come within a step, which bounds its work
ROUTE_STEPS = 3  # from one update of the route's boxes to the next; the safety filter has every scan at once
STUCK_STEPS = 10  # a drone that moves less than a voxel in these routes round the unknown that it touches
FORGET_STEPS = 30  # after these without a route it doubts what it saw earlier, since a door may have opened
TURNING_RAD = 0.2  # in STUCK_STEPS; a drone that turns a narrow view by more may yet see its way
TURN_LAG_STEPS = 5  # after which a vehicle that is going to turn does so
LEAST_TURN_RAD = 0.01  # from one scan to the next, of a turn that is worth waiting for
HINDERED_STEPS = 150  # of flight, for which unseen space that has stopped a drone is still blamed
BODY_SHARE = 0.8  # of its r_min: a nearer return is from the drone itself
GOAL_VOXELS = 3  # by which the route's boxes may stand out from an obstacle, and so give way to a goal
UNSEEN_ZONE = Trouble(
    "unseen_space",
    "its lidar cannot see all round it, and it is not at its start, where that space is taken to be free",
)


class Mapper:
    """Keeps a `SensedMap`, and says when the drone must hold for want of scans."""

    def __init__(
        self, mission: Mission, limits: PlanningLimits, options: Options, obstacle_map: ObstacleMap
    ) -> None:
        self.geometry = map_geometry(limits, options)
        body = BODY_SHARE * mission.limits.r_min
        self._new_map = partial(SensedMap, mission.airspace, self.geometry, options, body, mission.start)
        self.voxels, self._limits = self._new_map(), limits
        self._state: State | None = None
        self._valid_from = -math.inf  # s; an earlier scan was placed before the drone's position jumped
        self._options, self._radius, self._obstacle_map = options, limits.zone.r_min, obstacle_map
        self._waiting: deque[Scan] = deque(maxlen=SCANS_PER_STEP)
        self._latest: tuple[float, Point] | None = None  # the time and the origin of the newest scan
        self._positions: deque[Point] = deque(maxlen=STUCK_STEPS + 1)
        # Of the latest scans. There are none if the sensor sees all round.
        self._yaws: deque[float] = deque(maxlen=STUCK_STEPS + 1)
        self._hindrance, self._steps_hindered = _hindrance(options), 0
        self._steps_aside = 0  # for which its way has been out of view
        # The first scan comes before any peer is heard, and the next three clear those peers from the map.
        self._steps_to_route, self._steps_blocked = 4, 0
        self._is_wedged = False  # its zone has stuck in the route's boxes, and is not yet out of them
        self._is_unseen = True  # the space that it is in, since no plan in this map has led it there
        # With a full view, what is unknown at the zone's edge lies behind a surface, and holds no drone.
        edge = 2 * self.geometry.voxel if has_full_view(options) else 0.0
        self._must_see = max(mission.limits.r_min - edge, 0.0)  # m round it, before it moves
        self._is_blinded = False  # the map has refused the newest scan

    @property
    def seen_space(self) -> int | None:
        """The address of the free voxels for the safety filter. None until the first scan."""
        return self.voxels.seen_space if self._latest else None

    @property
    def hindrance(self) -> Trouble:
        """What to blame a lack of progress on, if space that the sensor cannot see has lately stopped it."""
        return self._hindrance if self._steps_hindered > 0 else NO_TROUBLE

    def observe(self, scan: Scan) -> None:
        """Keep a scan for the next `update`. One whose time or pose is not finite is ignored."""
        if math.isfinite(scan.time + scan.origin.sum() + scan.attitude.sum()):
            self._waiting.append(scan)

    def update(
        self, state: State, peers: Collection[Peer], sightings: Sequence[Sighting], is_looking: bool = False
    ) -> None:
        """Add the scans that have come to the voxels. Call it once a step.

        A drone that `is_looking` is on its way to see into a blind cone, and needs no route round that.
        """
        if self._has_jumped(state):
            self.voxels, self._latest, self._valid_from = self._new_map(), None, state.time
            self._is_unseen = True
        self._state, self._valid_from = state, min(self._valid_from, state.time)
        while self._waiting:
            if (scan := self._waiting.popleft()).time >= self._valid_from:
                self._is_blinded = not self.voxels.add(scan, self._aircraft(scan, peers, sightings))
                self._latest = self._latest if self._is_blinded else (scan.time, point_of(scan.origin))
                if self._options.sensor_width < 360:
                    self._yaws.append(float(yaw_of(scan.attitude)))
        positions, geometry = self._positions, self.geometry
        positions.append(point_of(state.position))
        if self._is_unseen or self.voxels.occupancy(positions[-1]) == "unknown":
            self._is_unseen = not self._latest or self.voxels.touches_unknown(positions[-1], self._must_see)
        is_stuck = len(positions) > STUCK_STEPS and math.dist(positions[0], positions[-1]) < geometry.voxel
        is_turning = bool(self._yaws) and abs(wrapped(self._yaws[-1] - self._yaws[0])) > TURNING_RAD
        self._steps_hindered = HINDERED_STEPS if is_looking else self._steps_hindered - (not is_stuck)
        if is_stuck and not is_looking and not is_turning and not self.trouble(state.time):
            near = positions[-1], geometry.close - geometry.voxel / 2
            if self.voxels.touches_unknown(*near):
                self._steps_hindered = HINDERED_STEPS
                self.voxels.block_unknown(*near)
        # Noise may fill voxels on all sides of a drone in a tight opening. It gets out by the way it came.
        if is_stuck or self._is_wedged:
            gap = self._obstacle_map.steering.distance(positions[-1]) - self._radius
            self._is_wedged = gap < -geometry.voxel / 20
            if self._is_wedged and not self.trouble(state.time):
                self.voxels.reopen_passed(self._radius + self._options.sensor_noise / 2)

    def update_route(self, ends: Sequence[Point], is_blocked: bool) -> None:
        """Give navigation what is occupied. `ends` are the waypoints and the goal. Call it once a step."""
        self._steps_blocked = self._steps_blocked + 1 if is_blocked else 0
        if self._steps_blocked >= FORGET_STEPS and self._latest:
            self._steps_blocked = 0
            self.voxels.forget_outside(self._latest[1], self.geometry.sight)
        self._steps_to_route -= 1
        if self._steps_to_route <= 0 and self._latest:
            self._steps_to_route, standoff = ROUTE_STEPS, self.geometry.standoff
            boxes = self.voxels.boxes() + np.array([[-standoff], [standoff]])
            for end in ends:
                self._make_way(boxes, np.array(end))
            self._obstacle_map.put("sensed", boxes=boxes, binds=False)

    def is_turning_to(self, yaw: float | None) -> bool:
        """Whether that yaw is not yet well in view, but soon may be. Call it once a step."""
        errors = [] if yaw is None else [abs(wrapped(yaw - each)) for each in self._yaws]
        is_aside = bool(errors) and errors[-1] > math.radians(self._options.sensor_width) / 4
        self._steps_aside = self._steps_aside + 1 if is_aside else 0
        return is_aside and (
            self._steps_aside <= TURN_LAG_STEPS or errors[-1] < errors[-2:][0] - LEAST_TURN_RAD
        )

    def trouble(self, now: float) -> Trouble:
        """Why the drone may make no new plan at the time `now`, in s."""
        if self._latest is None:
            return NO_SCAN
        time, origin = self._latest
        if abs(now - time) > STALE_S + STEP_S / 100:
            state = "have stopped, or come late" if time < now else "are stamped in the future"
            state = "are empty where it has just seen things" if self._is_blinded else state
            return Trouble("stale_scan", f"its scans {state}")
        if self._positions and math.dist(origin, self._positions[-1]) > self.geometry.reach:
            return Trouble("waiting_for_scan", "its latest scan was taken far from where it is")
        return UNSEEN_ZONE if self._is_unseen else NO_TROUBLE

    def _has_jumped(self, state: State) -> bool:
        """Whether the drone's position has moved without it, so that the map no longer lies where it did."""
        if (last := self._state) is None:
            return False
        elapsed, limits = abs(state.time - last.time), self._limits
        flown = elapsed * (max(math.hypot(*x.velocity) for x in (last, state)) + limits.u_max * elapsed)
        return math.dist(last.position, state.position) > flown + limits.margin + self.geometry.voxel

    def _aircraft(self, scan: Scan, peers: Collection[Peer], sightings: Sequence[Sighting]) -> Array:
        """The balls (n, 4) that hold the other aircraft within range, at the time of the scan.

        A peer's zone is clear of obstacles, so no return from one of those is lost in it.
        """
        noise, origin, balls = self._options.sensor_noise, point_of(scan.origin), []
        for peer in peers:
            position = peer.latest.plan.sample(scan.time)[0]
            balls.append((*position.tolist(), max(peer.latest.limits.r_min - noise, 0)))
        for each in sightings:
            position = each.state.position + (scan.time - each.state.time) * each.state.velocity
            balls.append((*position.tolist(), each.radius + 2 * noise + self.geometry.voxel))
        near = [x for x in balls if math.dist(x[:3], origin) - x[3] <= self._options.sensor_range]
        return np.array(near, dtype=float).reshape(-1, BALL.width)

    def _make_way(self, boxes: Array, end: Array) -> None:
        """Move the boxes that just touch the zone at `end` away from it, so that a route leads there."""
        offsets = np.clip(end, boxes[:, 0], boxes[:, 1]) - end
        gaps = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        wanted = self._radius + self.geometry.voxel / 10
        touching = (gaps < wanted) & (gaps > max(wanted - GOAL_VOXELS * self.geometry.voxel, 0))
        boxes[touching] += (offsets[touching] * (wanted / gaps[touching, None] - 1))[:, None]


def _hindrance(options: Options) -> Trouble:
    """Names the options that leave space unseen although nothing hides it, if there are any."""
    causes = []
    if not has_full_view(options):
        width, up, down = options.sensor_width, options.sensor_up, options.sensor_down
        causes.append(f"its field of view is {width:g} degrees wide, {up:g} up and {down:g} down")
    if options.missing_return == "unknown":
        causes.append("with missing_return unknown it sees only toward surfaces in range")
    text = f"its way leads through space that its lidar has not seen: {', and '.join(causes)}"
    return Trouble("blocked", text) if causes else NO_TROUBLE
