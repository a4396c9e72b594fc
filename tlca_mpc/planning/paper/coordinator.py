"""The paper's centralized MPC."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.planning.life_cycle import CoordinatorLifeCycle
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.paper.motion import predict
from tlca_mpc.planning.paper.problem import PaperProblem, is_sound
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.trouble import Trouble


class PaperCoordinator(CoordinatorLifeCycle):
    """A `Planner` that solves for all drones at once, from the states and goals that they broadcast."""

    def __init__(self, name: str, roster: Sequence[str], problem: PaperProblem) -> None:
        super().__init__(name, roster, is_sound)
        self._problem = problem

    def _can_solve(self) -> bool:
        """True once the whole roster is heard, since no safety filter keeps its plans from the others."""
        return not self._table.unheard(self._roster)

    def _solve(self, step: int, drones: Sequence[Broadcast], now: float) -> tuple[Sequence[Plan], Trouble]:
        solution = self._problem.solve(
            [drone.limits for drone in drones],
            np.array([predict(drone.plan, step, self._problem.horizon) for drone in drones]),
            np.array([drone.intent.far for drone in drones]),
        )
        self._rounds, self._solver_ms = 1, solution.solver_ms
        return [Plan(step, states) for states in solution.states], solution.trouble
