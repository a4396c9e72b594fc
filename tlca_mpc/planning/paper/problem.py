"""The paper's problem, solved by SQP with acados's QP solver.

    minimise    sum over movers and h = 1..H of  w_p |p_h - goal|² + (w_v + lambda) |v_h|² + w_u |u_(h-1)|²
    subject to  the double integrator and `Constraints`

With every drone a mover this is its centralized problem, and with one its distributed problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tlca_mpc.planning.messages import Broadcast, is_plausible
from tlca_mpc.planning.paper.box_qp import solve_box_qp
from tlca_mpc.planning.paper.constraints import CONTROL, Constraints, Mask, Values
from tlca_mpc.planning.paper.motion import controls_of, responses, roll_out
from tlca_mpc.planning.view import LARGEST
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.shapes import Airspace, Obstacle
from tlca_mpc.world.trouble import NO_TROUBLE, SOLVER_FAILED, Trouble
from tlca_mpc.world.types import Array

HORIZON = 4  # steps, as in the paper's simulator
INFEASIBLE = Trouble("infeasible", "its problem is infeasible, so the least violation is flown")
MOST_ITERATIONS = 25
SETTLED_M_S2 = 2e-3  # a change of controls this small ends the iterations
FEASIBLE = 1e-4  # m, m/s or m/s² that a solution may miss a constraint by
NEAR = 0.02  # a constraint with less room than this enters the QP, and stays for this solve
# For each unit of violation and of the largest weight. It is far above the multipliers of a feasible problem.
VIOLATION_COST = 2e3
# What gives first when constraints contradict one another. A vehicle cannot exceed u_max, and another drone
# backs off from an overlap where a wall does not.
CONTROL_PRECEDENCE, MAP_PRECEDENCE = 30, 5
LEAST_RESPONSE = 1e-4  # keeps the scale of a row sane where its gradient vanishes, as that of |u|² can
ACTIVE = 1e-2  # a multiplier below this belongs to a constraint that does not bind


@dataclass(frozen=True, eq=False)
class Solution:
    """The SQP's last iterate, which is flown even if it is no solution."""

    states: Array  # (movers, horizon + 1, 6)
    trouble: Trouble = NO_TROUBLE  # why it is no solution
    solver_ms: float = 0.0
    contraction: float = 0.0  # the paper's bound: active neighbours x largest multiplier / least curvature


def is_sound(message: Broadcast) -> bool:
    """Whether the problem can be posed with a broadcast. Its plan need not end at rest."""
    limits, goal = message.limits, message.intent.far
    return (
        is_plausible(message.plan)
        and all(0 < value < LARGEST for value in (limits.r_min, limits.v_max, limits.u_max))
        and 0 <= limits.alpha < LARGEST
        and len(goal) == 3
        and math.hypot(*goal) < LARGEST
    )


class PaperProblem:
    """Solves the paper's MPC problem. It keeps the cost and the map, which are the same in every step."""

    def __init__(self, airspace: Airspace, obstacles: Sequence[Obstacle], options: Options) -> None:
        self.horizon = options.horizon or HORIZON
        self._airspace, self._obstacles = airspace, obstacles
        of_position, of_velocity = responses(self.horizon)
        weights = (
            options.position_weight,
            options.velocity_weight + options.speed_penalty,
            options.control_weight,
        )
        self._violation_cost = VIOLATION_COST * max(weights)
        self._by_position, self._by_velocity = 2 * weights[0] * of_position.T, 2 * weights[1] * of_velocity.T
        # The cost treats the three axes alike, so one small matrix is its whole Hessian.
        self._hessian = self._by_position @ of_position + self._by_velocity @ of_velocity
        self._hessian += 2 * weights[2] * np.eye(self.horizon)
        self._inverse = np.linalg.inv(self._hessian)
        self._least_curvature = float(np.linalg.eigvalsh(self._hessian)[0])

    def solve(self, fleet: Sequence[Limits], predictions: Array, goals: Array) -> Solution:
        """Replan the first of `fleet`, one for each goal. `predictions` is (drones, horizon + 1, 6)."""
        starts, controls = predictions[: len(goals), 0], controls_of(predictions[: len(goals)])
        constraints = Constraints(fleet, starts, predictions[len(goals) :], self._airspace, self._obstacles)
        coasting = roll_out(starts, 0 * controls)[:, 1:]
        slope = (
            self._by_position @ (coasting[..., :3] - goals[:, None]) + self._by_velocity @ coasting[..., 3:]
        )
        free = -self._inverse @ slope
        states = roll_out(starts, free)
        chosen = constraints.evaluate(states, free).room < 0
        if not chosen.any():
            return Solution(states)

        multipliers, solver_ms = np.zeros(chosen.shape), 0.0
        values = constraints.evaluate(states := roll_out(starts, controls), controls)
        for _ in range(MOST_ITERATIONS):
            chosen |= values.room < NEAR
            step, spent_ms = self._step(constraints, values, chosen, multipliers, slope)
            if step is None:
                return Solution(states, SOLVER_FAILED, solver_ms)
            solver_ms += spent_ms
            before, controls = controls, controls + step
            controls /= np.maximum(np.linalg.norm(controls, axis=2) / constraints.u_max[:, None], 1)[
                ..., None
            ]
            values = constraints.evaluate(states := roll_out(starts, controls), controls)
            if np.abs(controls - before).max() < SETTLED_M_S2:
                break
        of_drones = multipliers[..., constraints.first_drone :].max(axis=1)
        contraction = (of_drones > ACTIVE).sum(axis=1).max() * of_drones.max() / self._least_curvature
        trouble = NO_TROUBLE if values.room.min() >= -FEASIBLE else INFEASIBLE
        return Solution(states, trouble, solver_ms, float(contraction))

    def _step(
        self, constraints: Constraints, values: Values, chosen: Mask, multipliers: Array, slope: Array
    ) -> tuple[Array | None, float]:
        """One SQP step, which also renews `multipliers`.

        It solves the QP's dual, where the cost of a violation is a bound on its multiplier. So there is an
        answer even where the constraints contradict one another.
        """
        gradients, curvatures = constraints.derivatives(values, chosen)
        curvature = np.tensordot(multipliers[chosen], curvatures, 1)[..., None]
        of_velocity = responses(self.horizon)[1]
        inverse = np.linalg.inv(
            self._hessian
            + of_velocity.T @ (curvature[:, 0] * of_velocity)
            + curvature[:, 1] * np.eye(self.horizon)
        )
        free = -inverse @ (self._hessian @ values.controls + slope)
        rows, moves = gradients.reshape(len(gradients), -1), (inverse @ gradients).reshape(len(gradients), -1)
        dual = rows @ moves.T
        scale = np.sqrt(dual.diagonal() + LEAST_RESPONSE)
        columns = np.nonzero(chosen)[2]
        costs = self._violation_cost * np.where(columns < constraints.first_drone, MAP_PRECEDENCE, 1)
        costs[columns == CONTROL] = self._violation_cost * CONTROL_PRECEDENCE
        scaled, spent_ms = solve_box_qp(
            dual / np.outer(scale, scale), (values.room[chosen] + rows @ free.ravel()) / scale, costs * scale
        )
        if scaled is None:
            return None, spent_ms
        multipliers[chosen] = scaled / scale
        return free + (multipliers[chosen] @ moves).reshape(free.shape), spent_ms
