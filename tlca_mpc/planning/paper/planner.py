"""One drone's planner under the paper's method: it solves its own problem, or flies the coordinator's."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.life_cycle import DroneLifeCycle
from tlca_mpc.planning.messages import Broadcast, Intent
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation.hybrid_zones import Crowding
from tlca_mpc.planning.paper.motion import controls_of, predict, roll_out
from tlca_mpc.planning.paper.problem import PaperProblem, is_sound
from tlca_mpc.planning.paper.waypoints import DEADLOCKED, Waypoints
from tlca_mpc.planning.protocol.peer_table import PeerTable
from tlca_mpc.planning.schedule import OnAssignment
from tlca_mpc.planning.vec3 import ZERO, point_of
from tlca_mpc.planning.view import View
from tlca_mpc.text import format_names
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.reference import Reference
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array, Point

OUT_OF_RANGE_S = 0.5  # with a communication radius, a drone that is silent for this long is no neighbour
_VIEW = View(ready=True)  # The paper's method has no membership protocol.


NO_MAPS = "The paper's method knows no maps. Leave out the key `map`, or choose the method safe."


class PaperPlanner(DroneLifeCycle):
    """A `DronePlanner` that flies whatever the solver returns. Like the paper, it ignores intruders."""

    can_follow, commands = False, True

    def __init__(self, mission: Mission, options: Options) -> None:
        super().__init__(mission.name, options)
        self._zone = self._least_zone = options.zone_limits(mission.limits)
        if mission.map is not None:
            raise InputError(NO_MAPS)
        self._problem = PaperProblem(mission.airspace, mission.obstacles, options)
        self._waypoints = Waypoints(mission, self._zone.r_min)
        self._neighbours = PeerTable(self.name, is_sound)
        awaits_nobody = options.comm_radius is not None or options.architecture == "centralized"
        self._roster = () if awaits_nobody else mission.roster
        self._hybrid = (
            (Crowding(self._zone), SearchGrid(mission.airspace, ObstacleMap.of(mission).fixed, self._zone))
            if options.zones == "hybrid"
            else None
        )
        self._initial: Array = np.zeros(6)  # position and velocity when the step begins
        self._is_braking = False

    @property
    def plan(self) -> Plan:
        return self._plan

    def go_to(self, goal: Point, waypoints: Sequence[Point] = ()) -> None:
        self._waypoints.go_to(goal, waypoints)

    def follow(self, reference: Reference) -> None:
        raise InputError("the paper's method flies only to goals; use the method safe")

    def limit_speed(self, speed: float) -> None:
        if speed < self._zone.v_max:
            raise InputError("the paper's method has no speed limit but v_max; use the method safe")

    def note_clock_step(self) -> None:
        """The paper's method plans from the measured state in every step, so it has nothing to give up."""

    def _start(self, state: State) -> PeerTable:
        self._plan = Plan.braking(state, self._zone.u_max)
        return self._neighbours

    def _prepare(self, state: State, step: int, now: float) -> None:
        peers, lead = self._neighbours.peers, step * STEP_S - state.time
        gain = lead * self._plan.sample(state.time)[2]
        self._initial = np.append(state.position + lead * (state.velocity + gain / 2), state.velocity + gain)
        self._waypoints.update(state.position, now)
        if self._options.comm_radius is not None:
            for name in [name for name, peer in peers.items() if now - peer.heard_at > OUT_OF_RANGE_S]:
                self._neighbours.drop(name)
        if self._hybrid:
            crowding, grid = self._hybrid
            crowding.update([point_of(self._initial)], grid, peers.values())
            self._zone = self._least_zone.static() if crowding.is_open else self._least_zone
        self._must_broadcast = self._step is None or bool(self._neighbours.unheard(self._roster))
        self._trouble = self._hold_reason(now)
        if self._trouble:
            self._waypoints.pause()
            if not self._is_braking:
                # The paper's plans do not end at rest, so a drone that holds needs one that does.
                self._plan = Plan.braking(State(step * STEP_S, *np.split(self._initial, 2)), self._zone.u_max)
        self._is_braking = bool(self._trouble)

    def _replan_if_due(self, step: int, now: float) -> None:
        if not self._schedule.is_due():
            return
        if self._is_braking:
            self._finish_turn(0.0)
        elif unheard := self._neighbours.unheard(self._roster):
            self._trouble = Trouble("waiting_for_peers", f"waiting to hear {format_names(unheard)}")
            self._waypoints.pause()
        else:
            before = predict(self._plan, step, self._problem.horizon)
            states, self._trouble = self._replan(step, before)
            self._plan = Plan(step, states)
            self._finish_turn(float(np.linalg.norm((states - before)[:, :3], axis=1).max()))

    def _replan(self, step: int, before: Array) -> tuple[Array, Trouble]:
        """The states that replace `before`, both of shape (horizon + 1, 6), and what is wrong with them."""
        horizon = self._problem.horizon
        if isinstance(self._schedule, OnAssignment):
            assert self._schedule.assigned is not None
            controls = controls_of(predict(self._schedule.assigned, step, horizon))
            return roll_out(self._initial, controls), NO_TROUBLE
        others = [peer.latest for peer in self._neighbours.peers.values()]
        own = roll_out(self._initial, controls_of(before))
        solution = self._problem.solve(
            [self._zone, *(other.limits for other in others)],
            np.array([own, *(predict(other.plan, step, horizon) for other in others)]),
            np.array([self._waypoints.target]),
        )
        self._solver_ms += solution.solver_ms
        self._contraction = max(self._contraction, solution.contraction)
        return solution.states[0], solution.trouble

    def _progress(self) -> tuple[Trouble, bool]:
        if not self._waypoints.deadlocked:
            return NO_TROUBLE, False
        return DEADLOCKED, not self._schedule.trouble  # A coordinator that is silent may yet come back.

    def _broadcast(self, step: int, now: float) -> Broadcast:
        target = self._waypoints.target
        return Broadcast(
            sender=self.name,
            instance=self._neighbours.instance,
            sent_at=now,
            step=step,
            sequence=self._sequence,
            serial=self._sequence,
            plan=self._plan,
            limits=self._zone,
            claim=0.0,
            heard={},
            lags={},
            view=_VIEW,
            intent=Intent(target, target, self._options.position_weight, ZERO),
            round=self._schedule.finished,
            change=self._schedule.change,
        )
