"""One drone's planner under the safe method: it joins navigation, the protocol and the local MPC."""

import math
from collections.abc import Callable, Sequence

from tlca_mpc.planning.life_cycle import STILL_MOVING, DroneLifeCycle, staleness
from tlca_mpc.planning.local_mpc import LocalMpc
from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.navigation.diversion import Diversion
from tlca_mpc.planning.navigation.hybrid_zones import Crowding
from tlca_mpc.planning.navigation.lookout import Lookout
from tlca_mpc.planning.navigation.navigator import Navigator
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.protocol.obstacle_gossip import ObstacleGossip
from tlca_mpc.planning.protocol.peer_table import PeerTable
from tlca_mpc.planning.protocol.radio_range import RadioRange, slowed_for_range
from tlca_mpc.planning.protocol.tracking_monitor import TrackingMonitor
from tlca_mpc.planning.replanner import Replanner
from tlca_mpc.planning.schedule import OnAssignment, make_schedule
from tlca_mpc.planning.sensing.mapper import Mapper
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.obstacle_changes import ObstacleTable
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.reference import Reference
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.scenario import ARRIVAL_M
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

# A planner starts once its vehicle is slower than this, in m/s. Until then the vehicle brakes.
AT_REST_M_S = 0.2
ROUNDING_M = 1e-9
SETTLED_M = 1e-3  # a drone is back from a dodge once a new plan differs from the last by less
# A drone that has left and blocks the way gets this long to land or to join again, in s.
VACATING_S = 10.0
STARTING = Trouble("starting", "waiting for any earlier plan of its vehicle to end")


class SafePlanner(DroneLifeCycle):
    """A `DronePlanner` that commits only plans which the safety filter accepts.

    In real time `clock` gives the shared time in s, and a plan that is finished too late is dropped.
    """

    can_follow = True
    _replanner: Replanner  # from the planner's start on

    def __init__(
        self,
        mission: Mission,
        options: Options,
        clock: Callable[[], float] | None = None,
        vehicle_is_idle: bool = False,
    ) -> None:
        super().__init__(mission.name, options)
        self._mission, self._clock = mission, clock
        limits = planning_limits(mission.limits, options, mission.tracking)
        limits = self._limits = slowed_for_range(limits, options, mission.lead_steps)
        self._range = None if options.comm_radius is None else RadioRange(mission, limits, options)
        # Steps for which it has let the vehicle fly on undisturbed, or None once no earlier plan can be left.
        self._steps_waited: int | None = None if vehicle_is_idle else 0
        self._mpc = LocalMpc(mission, limits)
        self.obstacle_map = self._mpc.obstacle_map
        self._navigator = Navigator(mission, limits, options, self.obstacle_map)
        self._mapper = None
        if options.sensing == "lidar":
            self._mapper = Mapper(mission, limits, options, self.obstacle_map)
            self._navigator.blockage.is_map_sensed = True
            self._navigator.lookout = Lookout(self._mapper, limits, options)
        self._gossip = ObstacleGossip(self.name, options.seed)
        true_radius = options.zone_limits(mission.limits).r_min
        self._diversion = Diversion(self._navigator, self.obstacle_map, mission.airspace, limits, true_radius)
        self._crowding = Crowding(limits.zone) if options.zones == "hybrid" else None
        self._instances_answered = 0
        self._is_turning = False  # it waits at rest until its lidar faces its way
        self._dodged_from: Point | None = None  # where it waited for others, until it is back there
        self._off_plan, self._held_in = NO_TROUBLE, -math.inf
        self._vacated: set[str] = set()  # the drones whose vacated places it has avoided since `_held_in`

    @property
    def plan(self) -> Plan:
        assert self._state is not None, "observe a state first"
        return self._braking if self._table is None else self._replanner.commitment.plan

    @property
    def commands(self) -> bool:
        return self._steps_waited is None

    @property
    def widened(self) -> float:
        return self._replanner.commitment.zone.r_min - self._limits.zone.r_min if self._is_answered() else 0.0

    @property
    def look(self) -> float | None:
        if not self._mapper or self._options.sensor_width == 360 or self._table is None or self._trouble:
            return None
        east, north, _ = self._navigator.target.far - self.plan.states[-1, :3]
        return math.atan2(north, east) if math.hypot(east, north) > ARRIVAL_M else None

    @property
    def obstacles(self) -> ObstacleTable:
        return self._gossip.table

    def receive(self, messages: Sequence[Message], now: float) -> None:
        self._gossip.receive(messages)
        super().receive(messages, now)

    def respond(self, now: float) -> list[Message]:
        return super().respond(now) + self._gossip.respond()

    def _is_answered(self) -> bool:
        """Whether it is a member on its plan, whose peers acknowledge what it commits."""
        if self._table is None or self._has_left or self._off_plan:
            return False
        membership = self._replanner.membership
        return not (membership.hold or membership.confinement or self._replanner.is_unanswered())

    def note_clock_step(self) -> None:
        """Fall silent and start again, as after a restart. The vehicle flies the last plan to its end."""
        if self._table:
            self._braking = self.plan
        self._table = self._step = self._dodged_from = None
        self._steps_waited, self._schedule = 0, make_schedule(self.name, self._options)

    def begin(self, step: int, now: float) -> None:
        if self._step is not None and step < self._step:
            self.note_clock_step()
        super().begin(step, now)

    def observe_scan(self, scan: Scan) -> None:
        if self._mapper:
            self._mapper.observe(scan)

    def seen_points(self) -> Array:
        return self._mapper.voxels.points() if self._mapper else super().seen_points()

    def go_to(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        self._navigator.go_to(goal, waypoints, point_of(self.plan.states[-1]) if self._table else None)
        self._diversion.note_goal()

    def follow(self, reference: Reference) -> None:
        self._diversion.follow(reference)

    def limit_speed(self, speed: float) -> None:
        self._mpc.speed_limit = min(speed, self._limits.v_max)
        self._navigator.limit_speed(self._mpc.speed_limit)

    def _start(self, state: State) -> PeerTable | None:
        self._braking = Plan.braking(state, self._limits.u_max)
        is_at_rest = math.hypot(*state.velocity) <= AT_REST_M_S
        if is_at_rest and self._sequence == 0 and abs(state.time) < STEP_S / 2:
            self._steps_waited = None  # A simulation begins.
        if not self.commands or not is_at_rest:
            return None
        self._replanner = Replanner(self._mission, self._limits, self._options, self._mpc, state)
        self._tracking, self._off_plan = TrackingMonitor(self._limits.margin), NO_TROUBLE
        self._diversion.placed.start_over()
        return self._replanner.table

    def _delay(self, step: int, now: float) -> Trouble:
        """The peers count on an earlier planner's last plan, so no other may cut it short."""
        if self._steps_waited is None:
            return STILL_MOVING
        assert self._state is not None
        self._steps_waited += 1
        is_over = self._steps_waited > self._limits.horizon + max(step - now / STEP_S, 0)
        if is_over and not staleness(self._state, now):
            self._steps_waited = None
        return STARTING

    def _prepare(self, state: State, step: int, now: float) -> None:
        replanner, navigator = self._replanner, self._navigator
        commitment, peers = replanner.commitment, replanner.table.peers.values()
        replanner.membership.has_left = self._has_left
        if self._range:
            replanner.membership.keep_out.suspect(
                self._range.update(replanner.table, commitment.plan, step, now), step
            )
        if not staleness(state, now):
            self._off_plan = self._tracking.check(commitment, state, step)
            commitment.confirm(state, step)
        if self._off_plan:
            self._diversion.placed.start_over()
        packed_plans = replanner.review(step, now).others
        plan, keep_out = commitment.plan, replanner.membership.keep_out
        if keep_out.vacated or self._vacated:
            self._waive_vacated_places(step)
        if mapper := self._mapper:
            mapper.update(
                state, peers, self._sightings, bool(navigator.lookout and navigator.lookout.is_looking)
            )
            mapper.update_route(navigator.follower.legs, navigator.follower.blocked)
            self._mpc.problem.seen, navigator.blockage.unseen = mapper.seen_space, mapper.hindrance
        navigator.blockage.measured = state
        navigator.blockage.is_held = bool(self._trouble or self._schedule.trouble)
        self._gossip.begin(peers, now)
        self._diversion.before(self._gossip.table, plan, commitment.zone, step, peers)
        navigator.update(
            plan, step, peers, packed_plans, keep_out.regions, self._sightings, self._mpc.pressure
        )
        self._diversion.after(plan, step)
        if mapper:
            is_at_rest = math.dist(plan.state_at(step)[:3], plan.states[-1, :3]) < mapper.geometry.voxel
            self._is_turning = mapper.is_turning_to(self.look) and is_at_rest and not navigator.is_dodging
        if self._crowding:
            ends = (point_of(plan.state_at(step)), point_of(plan.states[-1]))
            self._crowding.update(ends, navigator.follower.grid, peers)

    def _waive_vacated_places(self, step: int) -> None:
        """Stop avoiding the places of drones that have left, if they are in the way."""
        keep_out = self._replanner.membership.keep_out
        if self._trouble or keep_out.regions.keys() != self._vacated:
            self._vacated, self._held_in = set(keep_out.vacated), step
        is_free = (step - self._held_in) * STEP_S > VACATING_S
        if needed := self._navigator.in_the_way(
            keep_out.vacated.values(), point_of(self.plan.states[-1]), is_free
        ):
            keep_out.waive(needed, step)

    def _replan_if_due(self, step: int, now: float) -> None:
        replanner, schedule = self._replanner, self._schedule
        if replanner.membership.ready:
            is_dodging = self._navigator.is_dodging or self._dodged_from is not None
            if schedule.is_due() or (schedule.trouble and not schedule.finished and is_dodging):
                self._take_turn(step, now)
            return
        # During the handshake it answers each new peer at once and tries again, so that the swarm can start
        # within one step.
        self._must_broadcast |= self._instances_answered != replanner.table.instances_met
        if schedule.is_due() or self._trouble:
            self._take_turn(step, now)

    def _take_turn(self, step: int, now: float) -> None:
        schedule, replanner, change = self._schedule, self._replanner, 0.0
        membership = replanner.membership
        replanner.review(step, now)
        self._trouble = self._hold_reason(now) or membership.hold or self._off_plan
        if self._mapper:
            self._trouble = self._trouble or self._mapper.trouble(now)
        if self._range:
            self._trouble = self._trouble or self._range.trouble(now)
        is_assigned = isinstance(schedule, OnAssignment)
        # A drone that waits for others still dodges, within what it has claimed.
        waiting = membership.confinement or (replanner.is_unanswered() and membership.unanswered(step))
        waiting = waiting or (NO_TROUBLE if schedule.is_due() else schedule.trouble)
        waiting, is_leaving = (
            waiting or self._gossip.trouble(replanner.table.peers.values()),
            self._diversion.is_leaving,
        )
        if self._trouble:
            may_plan = False
        elif is_leaving:
            may_plan, self._dodged_from = True, None
        elif waiting:
            if self._navigator.is_dodging and self._dodged_from is None:
                rest = point_of(self.plan.states[-1])
                self._dodged_from = self._navigator.waiting_place(rest, replanner.commitment.claim)
            may_plan, self._trouble = self._dodged_from is not None, waiting
        else:
            may_plan = (schedule.is_due() or not is_assigned) and not self._is_turning
            self._dodged_from = None
        if may_plan:
            zone = self._limits.zone
            zone = zone.static() if self._crowding and self._crowding.is_open and not is_leaving else zone
            zone = self._limits.zone.widened(self.widening) if self.widening else zone
            assigned = schedule.assigned if isinstance(schedule, OnAssignment) and not is_leaving else None
            change, trouble = replanner.replan(
                step, zone, self._navigator, assigned, self._clock or (lambda: now), self._dodged_from
            )
            if change < SETTLED_M and not self._navigator.is_dodging:
                self._dodged_from = None
            self._trouble = self._trouble or trouble
            self._solver_ms += self._mpc.problem.solver_ms
            self._contraction = max(self._contraction, self._mpc.problem.contraction)
        elif not schedule.is_due():
            return
        elif (
            self.widening > self.widened + ROUNDING_M
            and self._is_answered()
            and not replanner.table.trouble(now)
        ):
            replanner.widen(step, self._limits.zone.widened(self.widening))
        self._finish_turn(change)

    def _progress(self) -> tuple[Trouble, bool]:
        lost = self._replanner.membership.trouble if self._table else NO_TROUBLE
        if trouble := self._diversion.trouble:
            return trouble, False
        return self._navigator.trouble or lost, self._navigator.blockage.hopeless

    def _broadcast(self, step: int, now: float) -> Broadcast:
        replanner = self._replanner
        commitment, table = replanner.commitment, replanner.table
        self._instances_answered = table.instances_met
        if replanner.membership.is_out_of_date:
            replanner.review(step, now)
        return Broadcast(
            sender=self.name,
            instance=table.instance,
            sent_at=now,
            step=step,
            sequence=self._sequence,
            serial=commitment.history.newest,
            plan=commitment.published,
            limits=commitment.zone,
            claim=commitment.claim,
            heard=table.heard.copy(),
            lags=table.lags.copy(),
            view=replanner.membership.view,
            intent=self._navigator.intent,
            round=self._schedule.finished,
            change=self._schedule.change,
            stopping=self._limits.stopping,
            obstacles_version=self._gossip.table.version,
        )
