"""The coordinator: broadcasts in, one assignment a step out. Each drone still guards its own zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tlca_mpc.errors import InputError
from tlca_mpc.planning.centralized.joint import JointSolver, library
from tlca_mpc.planning.centralized.news import supersedes
from tlca_mpc.planning.cpu_timer import CpuTimer
from tlca_mpc.planning.messages import Assignment, Broadcast, Message
from tlca_mpc.planning.planning_limits import PlanningLimits, planning_limits
from tlca_mpc.planning.protocol.hold_conditions import FAULT_HOLD_S
from tlca_mpc.text import format_names
from tlca_mpc.world.flight import Status
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.tracking_profile import TrackingProfile

# s without a new plan after which a drone counts as holding. A few lost messages in a row take less.
HOLDING_S = 0.6
# s without a message after which the coordinator reports a drone.
SILENT_S = 1.5


@dataclass
class _Known:
    latest: Broadcast
    planning_limits: PlanningLimits
    heard_at: float
    replanned_at: float  # when a new plan of it last arrived


class Coordinator:
    """A `Planner` that plans from the map and what the drones broadcast, and nothing else."""

    def __init__(
        self,
        name: str,
        roster: Sequence[str],
        airspace: Airspace,
        obstacles: Sequence[Obstacle],
        options: Options,
        tracking: TrackingProfile,
        fleet: Mapping[str, Limits] | None = None,
    ) -> None:
        """With the limits that it may expect of the `fleet`, the first step need not set up the solvers."""
        self.name = name
        self._roster, self._airspace, self._obstacles, self._options = roster, airspace, obstacles, options
        self._tracking = tracking
        self._known: dict[str, _Known] = {}
        self._left: dict[str, float] = {}  # by name, when each said so
        self._malformed_at: dict[str, float] = {}
        self._solver: JointSolver | None = None  # for the drones and limits known now
        library()  # Loading it, let alone compiling it, would make the first step late.
        expected = (
            [planning_limits(fleet[name], options, tracking) for name in sorted(roster) if name in fleet]
            if fleet
            else []
        )
        self._spare = JointSolver(expected, airspace, obstacles, options) if expected else None
        self._timer = CpuTimer()
        self._due: int | None = None  # the step that is yet to be solved
        self._rounds, self._solver_ms, self._trouble = 0, 0.0, ""

    @property
    def waiting(self) -> bool:
        # Once it has heard a drone it solves at once, so it waits only at the very start.
        return self._due is not None and not self._left

    @property
    def status(self) -> Status:
        return Status(self._timer.read_ms(), self._solver_ms, self._rounds, trouble=self._trouble)

    def receive(self, messages: Sequence[Message], now: float) -> None:
        with self._timer:
            for message in messages:
                if isinstance(message, Broadcast) and self._is_news(message) and not self._take(message, now):
                    self._malformed_at[message.sender] = now

    def begin(self, step: int, now: float) -> None:
        self._timer.next_step()
        self._due, self._rounds, self._solver_ms = step, 0, 0.0

    def respond(self, now: float) -> list[Message]:
        if self._due is None:
            return []
        with self._timer:
            self._trouble = self._network_trouble(now)
            if not self._known:
                return []
            step, self._due = self._due, None
            names = sorted(self._known)
            known = [self._known[name] for name in names]
            if self._solver is None:
                self._solver = self._new_solver([each.planning_limits for each in known])
            # A holding drone is assigned a plan all the same: flying it is how the drone rejoins.
            holding = [now - each.replanned_at > HOLDING_S for each in known]
            solution = self._solver.solve(step, [each.latest for each in known], holding)
            self._rounds, self._solver_ms = solution.rounds, solution.solver_ms
            if solution.failures:
                self._trouble = self._trouble or "its solver failed"
            return [Assignment(self.name, now, dict(zip(names, solution.plans, strict=True)))]

    def _new_solver(self, fleet_limits: Sequence[PlanningLimits]) -> JointSolver:
        if self._spare and self._spare.suits(fleet_limits):
            solver, self._spare = self._spare, None
            return solver
        return JointSolver(fleet_limits, self._airspace, self._obstacles, self._options)

    def _is_news(self, message: Broadcast) -> bool:
        known = self._known.get(message.sender)
        if known is None:
            return message.sender not in self._left or message.sent_at > self._left[message.sender]
        return supersedes(message, known.latest)

    def _take(self, message: Broadcast, now: float) -> bool:
        """Note a broadcast. False if it makes no sense; its sender's last good one then stands."""
        sender, limits = message.sender, message.limits
        if not message.check():
            return False
        known = self._known.get(sender)
        if sender in message.left:
            self._left[sender] = message.sent_at
            if self._known.pop(sender, None):
                self._solver = None
        elif known and (limits.v_max, limits.u_max) == (known.latest.limits.v_max, known.latest.limits.u_max):
            if message.plan.first_step != known.latest.plan.first_step:
                known.replanned_at = now
            known.latest, known.heard_at = message, now
        else:
            try:
                self._known[sender] = _Known(
                    message, planning_limits(limits, self._options, self._tracking), now, now
                )
            except InputError:
                return False
            self._left.pop(sender, None)
            self._solver = None
        return True

    def _network_trouble(self, now: float) -> str:
        self._malformed_at = {name: at for name, at in self._malformed_at.items() if now - at < FAULT_HOLD_S}
        if self._malformed_at:
            return f"malformed messages come from {format_names(sorted(self._malformed_at))}"
        unheard = [name for name in self._roster if name not in self._known and name not in self._left]
        unheard += [name for name, known in self._known.items() if now - known.heard_at > SILENT_S]
        return f"it does not hear {format_names(sorted(unheard))}" if unheard else ""
