"""The paper's centralized MPC."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.planning.cpu_timer import CpuTimer
from tlca_mpc.planning.messages import Assignment, Message
from tlca_mpc.planning.paper.motion import predict
from tlca_mpc.planning.paper.neighbours import Neighbours
from tlca_mpc.planning.paper.problem import PaperProblem
from tlca_mpc.world.flight import Status
from tlca_mpc.world.plan import Plan


class PaperCoordinator:
    """A `Planner` that solves for all drones at once, from the states and goals that they broadcast."""

    def __init__(self, name: str, roster: Sequence[str], problem: PaperProblem) -> None:
        self.name = name
        self._problem, self._neighbours, self._timer = problem, Neighbours(name, roster), CpuTimer()
        self._due: int | None = None  # the step that is yet to be solved
        self._solver_ms, self._trouble = 0.0, ""

    @property
    def waiting(self) -> bool:
        return self._due is not None

    @property
    def status(self) -> Status:
        return Status(self._timer.read_ms(), self._solver_ms, int(self._due is None), trouble=self._trouble)

    def receive(self, messages: Sequence[Message], now: float) -> None:
        with self._timer:
            self._neighbours.receive(messages, now)

    def begin(self, step: int, now: float) -> None:
        self._timer.next_step()
        self._due, self._solver_ms = step, 0.0

    def respond(self, now: float) -> list[Message]:
        if (step := self._due) is None:
            return []
        neighbours, problem = self._neighbours, self._problem
        self._trouble = neighbours.fault(now) or neighbours.missing
        if neighbours.missing:
            return []
        self._due = None
        drones = [neighbours.links[name].latest for name in sorted(neighbours.links)]
        if not drones:
            return []
        with self._timer:
            solution = problem.solve(
                [drone.limits for drone in drones],
                np.array([predict(drone.plan, step, problem.horizon) for drone in drones]),
                np.array([drone.intent.far for drone in drones]),
            )
            self._solver_ms = solution.solver_ms
            self._trouble = self._trouble or solution.trouble
            plans = {each.sender: Plan(step, x) for each, x in zip(drones, solution.states, strict=True)}
            return [Assignment(self.name, now, plans)]
