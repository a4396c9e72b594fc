"""One drone's planner under the safe method: it joins navigation, the protocol and the local MPC."""

import math
from collections.abc import Callable, Sequence

from tlca_mpc.planning.life_cycle import DroneLifeCycle, staleness
from tlca_mpc.planning.local_mpc import LocalMpc
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.navigation.hybrid_zones import Crowding
from tlca_mpc.planning.navigation.navigator import Navigator
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.protocol.hold_conditions import HoldConditions
from tlca_mpc.planning.protocol.peer_table import PeerTable
from tlca_mpc.planning.protocol.radio_range import forget_distant
from tlca_mpc.planning.protocol.tracking_monitor import TrackingMonitor
from tlca_mpc.planning.replanner import Replanner
from tlca_mpc.planning.schedule import OnAssignment
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.reference import Reference
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Point

# A planner starts once its vehicle is slower than this, in m/s. Until then the vehicle brakes.
AT_REST_M_S = 0.2


class SafePlanner(DroneLifeCycle):
    """A `DronePlanner` that commits only plans which the safety filter accepts.

    In real time `clock` gives the shared time in s, and a plan that is finished too late is dropped.
    """

    can_follow = True
    _replanner: Replanner  # from the planner's start on

    def __init__(self, mission: Mission, options: Options, clock: Callable[[], float] | None = None) -> None:
        super().__init__(mission.name, options)
        self._mission, self._clock = mission, clock
        limits = self._limits = planning_limits(mission.limits, options, mission.tracking)
        self._mpc = LocalMpc(mission, limits)
        self._navigator = Navigator(mission, limits, options)
        self._conditions = HoldConditions(mission.roster, options)
        self._tracking = TrackingMonitor(limits.margin)
        self._crowding = Crowding(limits.zone) if options.zones == "hybrid" else None
        self._instances_answered = 0
        self._off_plan = NO_TROUBLE

    @property
    def plan(self) -> Plan:
        assert self._state is not None, "observe a state first"
        return self._braking if self._table is None else self._replanner.commitment.plan

    def go_to(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        self._navigator.go_to(goal, waypoints, point_of(self.plan.states[-1]) if self._table else None)

    def follow(self, reference: Reference) -> None:
        self._navigator.follow(reference)

    def limit_speed(self, speed: float) -> None:
        self._mpc.speed_limit = min(speed, self._limits.v_max)
        self._navigator.limit_speed(self._mpc.speed_limit)

    def _start(self, state: State) -> PeerTable | None:
        self._braking = Plan.braking(state, self._limits.u_max)
        if math.hypot(*state.velocity) > AT_REST_M_S:
            return None
        self._replanner = Replanner(self._mission, self._limits, self._options, self._mpc, state)
        return self._replanner.table

    def _prepare(self, state: State, step: int, now: float) -> None:
        replanner, navigator = self._replanner, self._navigator
        commitment, peers = replanner.commitment, replanner.table.peers.values()
        if self._options.comm_radius is not None:
            forget_distant(replanner.table, commitment.plan, step, now, self._limits, self._options)
        if not staleness(state, now):
            self._off_plan = self._tracking.check(commitment, state, step)
        packed_plans = replanner.review(step).others
        plan, keep_out = commitment.plan, replanner.peer_loss.keep_out
        navigator.update(plan, step, peers, packed_plans, keep_out, self._sightings, self._mpc.pressure)
        if self._crowding:
            ends = (point_of(plan.state_at(step)), point_of(plan.states[-1]))
            self._crowding.update(ends, navigator.follower.grid, peers)

    def _replan_if_due(self, step: int, now: float) -> None:
        if self._conditions.handshake_done:
            if self._schedule.is_due():
                self._take_turn(step, now)
            return
        # During the handshake it answers each new peer at once and tries again, so that the swarm can start
        # within one step.
        self._must_broadcast |= self._instances_answered != self._replanner.table.instances_met
        if self._schedule.is_due() or self._trouble:
            self._take_turn(step, now)

    def _take_turn(self, step: int, now: float) -> None:
        schedule, replanner, change = self._schedule, self._replanner, 0.0
        self._trouble = (
            self._hold_reason(now) or self._conditions.reason(replanner.table, now) or self._off_plan
        )
        if not self._trouble and (schedule.is_due() or not isinstance(schedule, OnAssignment)):
            zone = self._limits.zone
            zone = zone.static() if self._crowding and self._crowding.is_open else zone
            assigned = schedule.assigned if isinstance(schedule, OnAssignment) else None
            change, self._trouble = replanner.replan(
                step, zone, self._navigator, assigned, self._clock or (lambda: now)
            )
            self._solver_ms += self._mpc.problem.solver_ms
            self._contraction = max(self._contraction, self._mpc.problem.contraction)
        elif not schedule.is_due():
            return
        self._finish_turn(change)

    def _progress(self) -> tuple[Trouble, bool]:
        lost = self._replanner.peer_loss.trouble if self._table else NO_TROUBLE
        return self._navigator.trouble or lost, self._navigator.hopeless

    def _broadcast(self, step: int, now: float) -> Broadcast:
        replanner = self._replanner
        commitment, table = replanner.commitment, replanner.table
        self._instances_answered = table.instances_met
        return Broadcast(
            sender=self.name,
            instance=table.instance,
            sent_at=now,
            step=step,
            sequence=self._sequence,
            serial=commitment.history.newest,
            plan=commitment.plan,
            limits=commitment.zone,
            claim=commitment.claim,
            heard=table.heard.copy(),
            lags=table.lags.copy(),
            lost=replanner.peer_loss.lost,
            backs=replanner.peer_loss.eviction_votes(),
            left=(*table.left, self.name) if self._has_left else tuple(table.left),
            intent=self._navigator.intent,
            round=self._schedule.finished,
            change=self._schedule.change,
        )
