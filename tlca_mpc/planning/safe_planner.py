"""A drone's whole mind under the safe method: state and messages in, plans and messages out."""

import math
import secrets
from collections.abc import Callable, Sequence

from tlca_mpc.planning.cpu_timer import CpuTimer
from tlca_mpc.planning.local_mpc import LocalMpc
from tlca_mpc.planning.messages import Broadcast, Message, is_plausible
from tlca_mpc.planning.navigation.hybrid_zones import Crowding
from tlca_mpc.planning.navigation.navigator import Navigator
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.planning.protocol.hold_conditions import HoldConditions, staleness
from tlca_mpc.planning.protocol.radio_range import forget_distant
from tlca_mpc.planning.protocol.tracking_monitor import TrackingMonitor
from tlca_mpc.planning.replanner import Replanner
from tlca_mpc.planning.schedule import OnAssignment, make_schedule
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.text import format_names
from tlca_mpc.world.flight import Status
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, Sighting, State
from tlca_mpc.world.types import Point

# m/s. A planner that starts, or restarts, lets its vehicle finish whatever it is flying.
AT_REST_M_S = 0.2


class SafePlanner:
    """A `DronePlanner`. With a `clock`, a plan that is finished after its step began is dropped."""

    def __init__(self, mission: Mission, options: Options, clock: Callable[[], float] | None = None) -> None:
        self.name = mission.name
        self._mission, self._options, self._clock = mission, options, clock
        self._planning_limits = planning_limits(mission.limits, options, mission.tracking)
        self._mpc = LocalMpc(mission, self._planning_limits)
        self._navigator = Navigator(mission, self._planning_limits, options)
        self._schedule = make_schedule(self.name, options)
        self._hold_conditions = HoldConditions(self.name, mission.roster, options)
        self._tracking = TrackingMonitor(self._planning_limits.margin)
        self._crowding = Crowding(self._planning_limits.zone) if options.zones == "hybrid" else None
        self._timer = CpuTimer()
        self._core: Replanner | None = None
        self._state: State | None = None
        self._sightings: Sequence[Sighting] = ()
        self._instance, self._sequence = secrets.randbits(63), 0
        self._step: int | None = None
        self._must_speak, self._greeted, self._has_left = False, 0, False
        self._off_plan = self._trouble = ""
        self._solver_ms = self._contraction = 0.0

    @property
    def plan(self) -> Plan:
        """What the vehicle must fly. It exists from the first `observe` on."""
        if self._core is not None:
            return self._core.commitment.plan
        assert self._state is not None, "observe a state first"
        return self._braking

    @property
    def waiting(self) -> bool:
        return self._core is not None and not self._schedule.settled

    @property
    def status(self) -> Status:
        schedule, navigator = self._schedule, self._navigator
        lost = self._core.peer_loss.lost if self._core else ()
        trouble = (
            self._trouble
            or (schedule.trouble if isinstance(schedule, OnAssignment) else "")
            or navigator.trouble
            or (f"it has given up waiting for {format_names(sorted(lost))}" if lost else "")
        )
        return Status(
            self._timer.read_ms(),
            self._solver_ms,
            schedule.finished,
            self._contraction,
            trouble,
            navigator.hopeless,
        )

    def observe(self, state: State, sightings: Sequence[Sighting] = ()) -> None:
        with self._timer:
            self._sightings = sightings and [
                sighting
                for sighting in sightings
                if sighting.state.is_finite() and 0 <= sighting.radius < math.inf
            ]
            if not state.is_finite():
                return  # The last good state goes stale, and that holds the drone.
            self._state = state
            if self._core is None:
                self._braking = Plan.braking(state, self._planning_limits.u_max)
                if math.hypot(*state.velocity) <= AT_REST_M_S:
                    self._core = Replanner(
                        self._mission, self._planning_limits, self._options, self._mpc, state
                    )

    def go_to(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        self._navigator.go_to(goal, waypoints, point_of(self.plan.states[-1]) if self._core else None)

    def hold(self, reason: str | None) -> None:
        self._hold_conditions.order = "it has left the airspace" if self._has_left else reason

    def leave(self) -> None:
        self._has_left = True
        self.hold(None)

    def receive(self, messages: Sequence[Message], now: float) -> None:
        if self._core is None or not messages:
            return
        with self._timer:
            if fault := self._core.receive(messages, now, self._take_other):
                self._hold_conditions.report(fault, now)

    def begin(self, step: int, now: float) -> None:
        self._timer.next_step()
        self._solver_ms = self._contraction = 0.0
        if (core := self._core) is None or self._state is None:
            self._trouble = "waiting for odometry that shows it at rest"
            return
        with self._timer:
            self._step, navigator, links = step, self._navigator, core.peers.links
            if self._options.comm_radius is not None:
                forget_distant(
                    core.peers, core.commitment.plan, step, now, self._planning_limits, self._options
                )
            if not staleness(self._state.time, now):
                self._off_plan = self._tracking.check(core.commitment, self._state, step)
            tracks = core.review(step).others
            plan, keep_out = core.commitment.plan, core.peer_loss.keep_out
            navigator.update(
                plan, step, links.values(), tracks, keep_out, self._sightings, self._mpc.pressure
            )
            if self._crowding:
                ends = (point_of(plan.state_at(step)), point_of(plan.states[-1]))
                self._crowding.update(ends, navigator.follower.grid, links.values())
            self._schedule.begin(step, links, now)
            self._must_speak = self._schedule.speaks_first

    def respond(self, now: float) -> list[Message]:
        if (core := self._core) is None or self._step is None:
            return []
        if self._schedule.settled and self._hold_conditions.established and not self._must_speak:
            return []
        with self._timer:
            # Drones that have just met answer at once, so that the swarm can start within one step.
            greeting = self._greeted != core.peers.met and not self._hold_conditions.established
            if self._schedule.is_due() or (self._trouble and not self._hold_conditions.established):
                self._take_turn(core, self._step, now)
            if not (self._must_speak or greeting):
                return []
            self._must_speak, self._greeted = False, core.peers.met
            return [self._broadcast(core, self._step, now)]

    def _take_turn(self, core: Replanner, step: int, now: float) -> None:
        assert self._state is not None
        schedule, change = self._schedule, 0.0
        self._trouble = self._hold_conditions.reason(core.peers, self._state.time, now) or self._off_plan
        if not self._trouble and (schedule.is_due() or not isinstance(schedule, OnAssignment)):
            zone = self._planning_limits.zone
            zone = zone.static() if self._crowding and self._crowding.is_open else zone
            assigned = schedule.assigned if isinstance(schedule, OnAssignment) else None
            change, self._trouble = core.replan(
                step, zone, self._navigator, assigned, self._clock or (lambda: now)
            )
            self._solver_ms += self._mpc.problem.solver_ms
            self._contraction = max(self._contraction, self._mpc.problem.contraction)
        elif not schedule.is_due():
            return
        schedule.finish(change)
        self._must_speak = True

    def _take_other(self, message: Message) -> str:
        """Take an assignment, or a broadcast under its own name. Returns what is wrong with it."""
        if isinstance(message, Broadcast):
            return f"two nodes are called {self.name}" if message.instance != self._instance else ""
        plan = message.plans.get(self.name)
        if plan is not None and not is_plausible(plan):
            return "the coordinator sends malformed messages"
        if isinstance(self._schedule, OnAssignment):
            self._schedule.receive(message)
        return ""

    def _broadcast(self, core: Replanner, step: int, now: float) -> Broadcast:
        commitment, peers = core.commitment, core.peers
        self._sequence += 1
        return Broadcast(
            sender=self.name,
            instance=self._instance,
            sent_at=now,
            step=step,
            sequence=self._sequence,
            serial=commitment.history.newest,
            plan=commitment.plan,
            limits=commitment.zone,
            claim=commitment.claim,
            heard=peers.heard.copy(),
            lags=peers.lags.copy(),
            lost=core.peer_loss.lost,
            backs=core.peer_loss.testimony(),
            left=(*peers.left, self.name) if self._has_left else tuple(peers.left),
            intent=self._navigator.intent,
            round=self._schedule.finished,
            change=self._schedule.change,
        )
