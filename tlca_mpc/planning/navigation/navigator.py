"""Chooses the MPC's target in each step, and what the drone asks of the others."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tlca_mpc.planning.messages import Intent
from tlca_mpc.planning.native.grid_search import Path
from tlca_mpc.planning.native.layouts import KNOTS
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.native.sketch import Sketch
from tlca_mpc.planning.navigation.blockage import Blockage, no_opening, unsolvable_jam
from tlca_mpc.planning.navigation.crowd import Crowd
from tlca_mpc.planning.navigation.deadlock_recovery import (
    FOLLOW_WEIGHT,
    SKETCH_WEIGHT,
    DeadlockRecovery,
    MpcTarget,
    Pressure,
)
from tlca_mpc.planning.navigation.goals import ON_LIMIT_M, checked_point, refusal
from tlca_mpc.planning.navigation.intruders import IntruderAvoidance
from tlca_mpc.planning.navigation.jams.member import JamMember
from tlca_mpc.planning.navigation.lookout import Lookout
from tlca_mpc.planning.navigation.packing import Packing
from tlca_mpc.planning.navigation.path_follower import Carrot, PathFollower, straight
from tlca_mpc.planning.navigation.tracking import tracking_plan
from tlca_mpc.planning.navigation.waypoint_queue import WaypointQueue
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.keep_out import Region, center_of
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.planning.vec3 import ZERO, along, point_of, toward
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import MAX_HORIZON, STEP_S, Plan, Sighting
from tlca_mpc.world.reference import Reference, Velocity
from tlca_mpc.world.trouble import NO_TROUBLE
from tlca_mpc.world.types import Array, Point

# The target lies at most this many plan lengths ahead, which bounds how hard a distant goal pulls.
LOOKAHEAD_REACHES = 2.0
KNOTS_PER_HORIZON = 3  # so a sketch of 24 knots looks eight plans ahead
SHORTEST_PLAN_RADII = 1.0  # but plans count as this long, or a slow drone would not see round a neighbour
SKETCH_LEAD_STEPS = 3  # a plan steers for where its sketch will be this much later, or it would trail behind
CAPTURE_RADII = 3.0  # a reference within this many radii, or the lookahead, is tracked if it is in sight
REAIM_S = 0.5  # at least, between two path searches toward a reference that is far or hidden
TRAFFIC_REROUTE_STEPS = 20  # between two searches for a path clear of the intruders that are in the way
CAUGHT_S = 0.3  # without progress, after which a drone steers only for what it can see
TOUCHING = 1.5  # share of two radii within which a vacated place counts as in the way


class Navigator:
    """Combines one drone's path, jams, sketch or weave, deadlock recovery and intruder avoidance.

    `update` sets `target`, `proposal` and `soft_constraints` for the MPC, and `intent` for the broadcast.
    """

    def __init__(
        self, mission: Mission, limits: PlanningLimits, options: Options, obstacle_map: ObstacleMap
    ) -> None:
        self.target = MpcTarget(mission.goal, mission.goal, 1.0, ZERO)
        self.intent = Intent(*self.target)
        self.soft_constraints: Array | None = None
        self.proposal: Plan | None = None  # while it tracks a reference, the plan that would do so exactly
        self.is_dodging = False  # the plan comes within an intruder's avoidance radius
        self.trouble = NO_TROUBLE
        self.lookout: Lookout | None = None  # of a drone that flies by a lidar
        self._mission, self._limits, self._radius = mission, limits, limits.zone.r_min
        self._true_radius = options.zone_limits(mission.limits).r_min
        self._lookahead = LOOKAHEAD_REACHES * limits.reach
        self._seed = f"{options.seed} {mission.name}"
        self.follower = PathFollower(mission.airspace, obstacle_map, limits.zone, self._lookahead)
        self.blockage = Blockage(self.follower, limits)
        self.jams = JamMember(
            mission.name,
            self.follower,
            limits,
            mission.airspace.bounds(),
            self._lookahead,
            self._seed,
            options.sensing == "none",
            options.budgeted_delay,
        )
        self._queue = WaypointQueue(mission.name, limits, self._lookahead)
        fewest = min(SHORTEST_PLAN_RADII * self._radius / (limits.v_max * STEP_S), MAX_HORIZON)
        spacing = math.ceil(max(limits.horizon, fewest) / KNOTS_PER_HORIZON - 0.5)
        # The coordinator hears a target a step late, and the drone takes another step to follow its plan.
        lead = SKETCH_LEAD_STEPS + 2 * (options.architecture == "centralized")
        leads = (lead, lead + limits.horizon)
        self._sketch = Sketch(spacing, limits.u_max, limits.zone.downwash, leads, limits.stopping.time_s)
        self.crowd = Crowd(Packing(mission.airspace, obstacle_map.steering), limits, leads)
        self._aimed_at = -math.inf
        self.intruders = IntruderAvoidance(options.predictor, spacing, limits)
        self._reference: Reference | None = None
        self._speed_limit = limits.v_max
        self._start(mission.goal, mission.waypoints)

    def go_to(self, goal: Point, waypoints: Sequence[Point], position: Point | None) -> None:
        """Replace the mission, or raise InputError if it cannot be flown from `position`."""
        *stops, end = (checked_point(self._mission, self._true_radius, point) for point in (*waypoints, goal))
        if position is not None and not self.follower.can_fly([position, *stops, end]):
            raise refusal(self._mission, end, f"{no_opening(self._radius)}. Choose another goal")
        self._reference = None
        self._start(end, stops)

    def follow(self, reference: Reference) -> None:
        """Follow that motion in place of a goal."""
        if self._reference is None:
            self._aimed_at = -math.inf
        self._reference = reference

    def limit_speed(self, speed: float) -> None:
        """Expect to fly no faster than that, in m/s."""
        self._speed_limit = self.blockage.speed_limit = speed
        self.follower.limit_speed(speed if speed < self._limits.v_max else self._limits.zone.v_max)

    def update(
        self,
        plan: Plan,
        step: int,
        peers: Collection[Peer],
        packed_plans: bytes,
        keep_out: Mapping[str, Region],
        sightings: Sequence[Sighting],
        pressure: Pressure,
    ) -> None:
        """Choose the target for the plan that replaces `plan` from `step` on.

        `packed_plans` holds the addresses of the peers' plans, and `keep_out` the region of each absent
        drone.
        """
        state = plan.state_at(step).tolist()
        position, rest = (state[0], state[1], state[2]), point_of(plan.states[-1])
        self.intruders.observe(sightings, step)
        self.follower.track_history = self.intruders.tracks
        is_in_traffic = bool(self.intruders.in_the_way)
        self.soft_constraints, self.proposal, self.is_dodging = None, None, False
        if self._reference is not None and self._can_track(self._reference, position, step):
            self._track(
                tracking_plan(self._reference, plan.state_at(step), step, self._limits, self._speed_limit)
            )
            self._dodge(plan, position, FOLLOW_WEIGHT)
            self.intent = self.intent._replace(push=self.target.push)
            return
        recovery, crowd, jams = self._recovery, self.crowd, self.jams
        own = self._carrot(position, rest, keep_out)
        crowd.update(peers, packed_plans, step)
        sketch, unused = (crowd.weave, self._sketch) if crowd.is_packed else (self._sketch, crowd.weave)
        unused.discard()
        queued = self._queue.carrot(own, self.follower.legs, position, step, peers)
        if crowd.is_flowing:
            recovery.stalled = 0.0
        gives_way = is_in_traffic or (self._queue.is_waiting and not jams.permit)
        is_held, speed = self.blockage.is_held, self._speed_limit
        carrot = jams.carrot(own, position, rest, step, peers, speed, is_held, gives_way, crowd.is_flowing)
        carrot = queued if carrot is own else carrot
        if self.lookout and not self.blockage.is_held:
            carrot = self.lookout.carrot(carrot, position, rest, self.follower.grid, self._lookahead)
        recovery.note_progress(carrot, self._speed_limit / self._limits.v_max)
        if recovery.starts_over:
            sketch.discard()  # It may be wound round a peer's, and would lead back into the same jam.
        if is_in_traffic and step % TRAFFIC_REROUTE_STEPS == 0:
            self.follower.reroute(position)
        if sightings:
            packed_plans += self.intruders.packed_plans(position, carrot.length, sketch.knots)
        aims = sketch.relax(step, state, self.follower.grid, carrot.path, packed_plans, recovery.gain)
        if carrot is not own and not is_in_traffic:  # A permit knows nothing of intruders.
            aims = carrot.near, carrot.far
        elif self.follower.grid.solids.layers and recovery.stalled >= CAUGHT_S:
            aims = self._in_sight(aims, position, rest, carrot)
        self.target = recovery.target(carrot, aims, position, pressure, crowd.is_packed)
        self.blockage.has_permit = jams.permit is not None
        self.blockage.unsolvable = unsolvable_jam(jams.unsolvable) if jams.unsolvable else NO_TROUBLE
        self.blockage.update(own, plan, step, peers, keep_out, self.intruders.in_the_way)
        self.trouble = self.blockage.trouble
        if sightings:
            self._dodge(plan, position, self.target.weight)
        self.intent = Intent(*self.target, sketch.knots.copy(), sketch.spacing, jams.jam)

    def in_the_way(self, places: Collection[Region], rest: Point, is_free: bool) -> list[Region]:
        """Those of the places that the drone cannot do without.

        If it `is_free`, nothing but these places and the traffic has lately kept it from its goal.
        """
        if self._reference is not None or (is_free and self.follower.blocked):
            return list(places)
        stalled = [rest] if is_free and self.blockage.is_stalled else []
        reach = np.array([self._radius] * len(self.follower.legs) + [TOUCHING * self._radius] * len(stalled))
        points = np.array([*self.follower.legs, *stalled])
        return [place for place in places if (place.distance(points) < reach).any()]

    def waiting_place(self, rest: Point, room: float) -> Point:
        """Where a drone that waits at `rest` returns after a dodge: its goal, if that is within `room` m."""
        legs = self.follower.legs
        is_at_goal = self._reference is None and len(legs) == 1 and math.dist(rest, legs[0]) < room
        return legs[0] if is_at_goal else rest

    def _in_sight(
        self, aims: tuple[Point, Point], position: Point, rest: Point, carrot: Carrot
    ) -> tuple[Point, Point]:
        """The sketch's aims, but the carrot's direction for one that lies round a corner.

        A pull through a wall would hold the drone in any nook of it.
        """
        near, far = (
            aim
            if self.follower.grid.in_sight(origin, aim)
            else along(origin, toward(origin, seen)[0], math.dist(origin, aim))
            for origin, aim, seen in zip((position, rest), aims, (carrot.near, carrot.far), strict=True)
        )
        return near, far

    def _can_track(self, reference: Reference, position: Point, step: int) -> bool:
        """Whether to fly straight for the reference. If it is far or hidden, make its place the goal."""
        if isinstance(reference, Velocity):
            return True
        place, grid = point_of(reference.at(np.array([step * STEP_S]))[0]), self.follower.grid
        is_near = math.dist(position, place) <= max(self._lookahead, CAPTURE_RADII * self._radius)
        if grid.clearance(place) < 0 or (is_near and grid.in_sight(position, place)):
            self._aimed_at = -math.inf
            return True
        has_moved = math.dist(place, self.follower.legs[-1]) > self._radius and not self.follower.is_searching
        if self._aimed_at == -math.inf or (has_moved and (step - self._aimed_at) * STEP_S >= REAIM_S):
            self.follower.go_to(place, ())
            self._aimed_at = step
        return False

    def _track(self, proposal: Plan) -> None:
        """Propose that plan, and tell the peers that the drone will fly on as it does."""
        self.proposal, self.trouble = proposal, NO_TROUBLE
        self.blockage.clear()
        self.jams.withdraw()
        self._sketch.discard()
        self.crowd.weave.discard()
        near, far = (
            point_of(proposal.state_at(proposal.first_step + SKETCH_LEAD_STEPS)),
            point_of(proposal.states[-1]),
        )
        self.target = MpcTarget(near, far, SKETCH_WEIGHT * self._limits.agility, ZERO)
        spacing = self._sketch.spacing
        knots = proposal.window(proposal.first_step, KNOTS * spacing)[::spacing, :3].copy()
        self.intent = Intent(*self.target, knots, spacing)

    def _start(self, goal: Point, waypoints: Sequence[Point]) -> None:
        self.follower.go_to(goal, waypoints)
        self._recovery = DeadlockRecovery(self._seed, self._limits)

    def _carrot(self, position: Point, rest: Point, keep_out: Mapping[str, Region]) -> Carrot:
        """The carrot on its own path, for a drone at `position` whose plan ends at `rest`."""
        inside = keep_out and [
            name
            for name, region in keep_out.items()
            if region.distance(np.array(rest)) < self._radius - ON_LIMIT_M
        ]
        if inside:
            # Straight away from where the silent peer was last, which its planes always allow.
            middle = point_of(np.mean([center_of(keep_out[name]) for name in inside], axis=0))
            target = along(position, toward(middle, rest)[0], self._lookahead)
            return straight(position, Path(np.array([position, target])), self._lookahead)
        self.follower.avoid(tuple(keep_out.values()))
        return self.follower.carrot(position, rest)

    def _dodge(self, plan: Plan, position: Point, weight: float) -> None:
        """Add soft constraints against intruders, and push whoever is in the way of escaping them."""
        self.trouble = self.intruders.trouble or self.trouble
        self.soft_constraints, push = self.intruders.dodge(plan, position, weight)
        self.is_dodging = any(push)
        if math.hypot(*push) > math.hypot(*self.target.push):
            self.target = self.target._replace(push=push)
