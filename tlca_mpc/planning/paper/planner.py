"""The paper's drone: it solves the distributed problem, or flies the coordinator's controls."""

import secrets
from collections.abc import Sequence

import numpy as np

from tlca_mpc.planning.cpu_timer import CpuTimer
from tlca_mpc.planning.messages import Assignment, Broadcast, Intent, Message, is_plausible
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.navigation.hybrid_zones import Crowding
from tlca_mpc.planning.navigation.lanes import NO_LANE
from tlca_mpc.planning.paper.motion import controls_of, predict, roll_out
from tlca_mpc.planning.paper.neighbours import Neighbours
from tlca_mpc.planning.paper.problem import PaperProblem
from tlca_mpc.planning.paper.waypoints import DEADLOCKED, Waypoints
from tlca_mpc.planning.protocol.hold_conditions import staleness
from tlca_mpc.planning.schedule import OnAssignment, make_schedule
from tlca_mpc.planning.vec3 import ZERO, point_of
from tlca_mpc.world.flight import Status
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State
from tlca_mpc.world.types import Array, Point

OUT_OF_RANGE_S = 0.5  # with a communication radius, a drone that is silent for this long is no neighbour


class PaperPlanner:
    """A `DronePlanner` that flies whatever the solver returns. Like the paper, it ignores intruders."""

    def __init__(self, mission: Mission, options: Options) -> None:
        self.name = mission.name
        self._options, self._timer = options, CpuTimer()
        self._zone = self._least_zone = options.zone_limits(mission.limits)
        self._problem = PaperProblem(mission.airspace, mission.obstacles, options)
        self._waypoints = Waypoints(mission, self._zone.r_min)
        self._schedule = make_schedule(self.name, options)
        is_alone = options.comm_radius is not None or options.architecture == "centralized"
        self._neighbours = Neighbours(self.name, () if is_alone else mission.roster)
        self._hybrid = (
            (Crowding(self._zone), SearchGrid(mission.airspace, mission.obstacles, self._zone))
            if options.zones == "hybrid"
            else None
        )
        self._state: State | None = None
        self._step: int | None = None
        self._start: Array = np.zeros(6)  # the state when the step begins
        self._instance, self._sequence = secrets.randbits(63), 0
        self._order: str | None = None
        self._must_speak = self._has_left = self._is_braking = False
        self._trouble, self._solver_ms, self._contraction = "", 0.0, 0.0

    @property
    def plan(self) -> Plan:
        """What the vehicle must fly. It exists from the first `observe` on."""
        return self._plan

    @property
    def waiting(self) -> bool:
        return self._step is not None and not self._schedule.settled

    @property
    def status(self) -> Status:
        schedule, deadlocked = self._schedule, self._waypoints.deadlocked
        orphaned = schedule.trouble if isinstance(schedule, OnAssignment) else ""
        trouble = self._trouble or orphaned or DEADLOCKED * deadlocked
        hopeless = deadlocked and not orphaned
        return Status(
            self._timer.read_ms(), self._solver_ms, schedule.finished, self._contraction, trouble, hopeless
        )

    def observe(self, state: State, sightings: Sequence[Sighting] = ()) -> None:
        if state.is_finite():
            if self._state is None:
                self._plan = Plan.braking(state, self._zone.u_max)
            self._state = state

    def go_to(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        self._waypoints.go_to(goal, waypoints)

    def hold(self, reason: str | None) -> None:
        if not self._has_left:
            self._order = None if reason is None else reason or "ordered to hold"

    def leave(self) -> None:
        self.hold("it has left the airspace")
        self._has_left = True

    def receive(self, messages: Sequence[Message], now: float) -> None:
        with self._timer:
            self._neighbours.receive(messages, now)
            if isinstance(self._schedule, OnAssignment):
                for message in messages:
                    if (
                        isinstance(message, Assignment)
                        and (plan := message.plans.get(self.name))
                        and is_plausible(plan)
                    ):
                        self._schedule.receive(message)

    def begin(self, step: int, now: float) -> None:
        self._timer.next_step()
        self._solver_ms = self._contraction = 0.0
        if (state := self._state) is None:
            self._trouble = "waiting for odometry"
            return
        with self._timer:
            links, lead = self._neighbours.links, step * STEP_S - state.time
            gain = lead * self._plan.sample(state.time)[2]
            self._start = np.append(
                state.position + lead * (state.velocity + gain / 2), state.velocity + gain
            )
            self._waypoints.update(state.position, now)
            if self._options.comm_radius is not None:
                for name in [name for name, link in links.items() if now - link.heard_at > OUT_OF_RANGE_S]:
                    del links[name]
            if self._hybrid:
                crowding, grid = self._hybrid
                crowding.update([point_of(self._start)], grid, links.values())
                self._zone = self._least_zone.static() if crowding.is_open else self._least_zone
            self._schedule.begin(step, links, now)
            self._must_speak = (
                self._schedule.speaks_first or self._step is None or bool(self._neighbours.missing)
            )
            self._step = step
            # Its plans do not end at rest, so a drone that holds needs one that does.
            self._trouble = self._order or staleness(state.time, now)
            if self._trouble:
                self._waypoints.pause()
                if not self._is_braking:
                    self._plan = Plan.braking(
                        State(step * STEP_S, *np.split(self._start, 2)), self._zone.u_max
                    )
            self._is_braking = bool(self._trouble)

    def respond(self, now: float) -> list[Message]:
        if (step := self._step) is None:
            return []
        with self._timer:
            if self._schedule.is_due():
                self._take_turn(step, now)
            if not self._must_speak:
                return []
            self._must_speak, self._sequence = False, self._sequence + 1
            return [self._broadcast(step, now)]

    def _take_turn(self, step: int, now: float) -> None:
        change = 0.0
        if not self._is_braking:
            self._trouble = self._neighbours.missing
            if self._trouble:
                self._waypoints.pause()
                return
            before = predict(self._plan, step, self._problem.horizon)
            self._plan = Plan(step, self._replan(step, before))
            change = float(np.linalg.norm((self._plan.states - before)[:, :3], axis=1).max())
            self._trouble = self._neighbours.fault(now) or self._trouble
        self._schedule.finish(change)
        self._must_speak = True

    def _replan(self, step: int, before: Array) -> Array:
        horizon = self._problem.horizon
        if isinstance(self._schedule, OnAssignment):
            assert self._schedule.assigned is not None
            return roll_out(self._start, controls_of(predict(self._schedule.assigned, step, horizon)))
        others = [link.latest for link in self._neighbours.links.values()]
        solution = self._problem.solve(
            [self._zone, *(other.limits for other in others)],
            np.array(
                [
                    roll_out(self._start, controls_of(before)),
                    *(predict(x.plan, step, horizon) for x in others),
                ]
            ),
            np.array([self._waypoints.target]),
        )
        self._solver_ms += solution.solver_ms
        self._contraction = max(self._contraction, solution.contraction)
        self._trouble = solution.trouble
        return solution.states[0]

    def _broadcast(self, step: int, now: float) -> Broadcast:
        target = self._waypoints.target
        return Broadcast(
            sender=self.name,
            instance=self._instance,
            sent_at=now,
            step=step,
            sequence=self._sequence,
            serial=self._sequence,
            plan=self._plan,
            limits=self._zone,
            claim=0.0,
            heard={},
            lags={},
            lost=(),
            backs=(),
            left=(self.name,) * self._has_left,
            intent=Intent(target, target, self._options.position_weight, ZERO, 0.0, NO_LANE),
            round=self._schedule.finished,
            change=self._schedule.change,
        )
