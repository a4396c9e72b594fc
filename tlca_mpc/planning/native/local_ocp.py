"""One drone's optimal control problem, written for acados. Run as a module, it generates the solver.

    minimise    sum_k  ½ p'Qp + q'p + w_v |v|² + w_u |u|² + r'u + w_s s
    subject to  the double integrator, |u| <= u_max, |v| <= v_max, rest at the horizon's end,
                n'p⁺ + ahead'w - growth |w|² + slack_scale s >= offset     for each of the stage's planes

p⁺ and v⁺ are the state after the stage, and w = v⁺ + lead u; `ahead` and `lead` are for stopping room.
The slack s gives up a plane's comfort margin, never the plane, so the previous plan is always feasible.
Everything but the structure is a parameter, and the horizon is chosen when
a solver is created: one build serves every drone.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tlca_mpc.planning.native.acados_install import find_acados
from tlca_mpc.planning.native.binding import DOUBLE, RowLayout, array_of
from tlca_mpc.planning.native.layouts import VEC
from tlca_mpc.world.plan import MAX_HORIZON, STEP_S

ROWS = 10  # planes a stage; the safety filter checks the others
UNBOUNDED = 1e3  # a bound that never binds, and is small enough to keep the QP well scaled
REST_M_S = 1e-3  # the final velocity may be this large, because an interior-point solver needs an interior

# The parameters of one stage (`c/stages.h`).
ROW = RowLayout("Row", normal=VEC, slack_scale=DOUBLE, offset=DOUBLE, ahead=VEC, lead=DOUBLE)
PARAMETERS = RowLayout(
    "Parameters",
    hessian_diagonal=VEC,
    hessian_off_diagonal=VEC,
    gradient=VEC,
    control_gradient=VEC,
    velocity_weight=DOUBLE,
    control_weight=DOUBLE,
    slack_weight=DOUBLE,
    growth=DOUBLE,
    u_max=DOUBLE,
    v_max=DOUBLE,
    axis=VEC,
    rows=array_of(ROW, ROWS),
)


def generate(folder: Path) -> None:
    """Write the solver's C code into `folder`."""
    acados = find_acados()
    template = acados.template()
    from casadi import SX, dot, sumsqr, vertcat

    parameters = SX.sym("parameters", PARAMETERS.width)
    given = PARAMETERS.split(parameters)
    p, v, u, slack = SX.sym("p", 3), SX.sym("v", 3), SX.sym("u", 3), SX.sym("slack")
    p_next, v_next = p + STEP_S * v + STEP_S**2 / 2 * u, v + STEP_S * u
    w_v, w_u, w_slack = given["velocity_weight"], given["control_weight"], given["slack_weight"]
    growth, u_max, v_max = given["growth"], given["u_max"], given["v_max"]
    hessian = vertcat(given["hessian_diagonal"], given["hessian_off_diagonal"])
    quadratic = vertcat(p * p / 2, p[0] * p[1], p[0] * p[2], p[1] * p[2])
    state_cost = dot(hessian, quadratic) + dot(given["gradient"], p) + w_v * sumsqr(v)

    ocp = template.AcadosOcp()
    model = ocp.model
    model.name = "local"
    model.x, model.u, model.p = vertcat(p, v), vertcat(u, slack), parameters
    model.disc_dyn_expr = vertcat(p_next, v_next)
    ocp.parameter_values = np.ones(model.p.shape[0])

    ocp.cost.cost_type = ocp.cost.cost_type_e = "EXTERNAL"
    control_cost = w_u * sumsqr(u) + dot(given["control_gradient"], u) + w_slack * (slack + slack**2)
    model.cost_expr_ext_cost = state_cost + control_cost
    model.cost_expr_ext_cost_e = state_cost

    def clearance(row: Mapping[str, Any]) -> Any:
        w = v_next + row["lead"] * u
        return dot(row["normal"], p_next) + dot(row["ahead"], w) - growth * sumsqr(w) - row["offset"]

    # A linearised norm bounds only one side, and nothing at u = 0. The box and the slab along `axis` are
    # implied by the norm, and keep the first iterate near it.
    model.con_h_expr = vertcat(
        sumsqr(u) / u_max**2,
        sumsqr(v_next) / v_max**2,
        dot(given["axis"], u) / u_max,
        *(clearance(row) + row["slack_scale"] * slack for row in ROW.split_all(given["rows"])),
    )
    bounds = ocp.constraints
    bounds.lh = np.array([-UNBOUNDED, -UNBOUNDED, -1] + [0] * ROWS, dtype=float)
    bounds.uh = np.array([1, 1, 1] + [UNBOUNDED] * ROWS, dtype=float)
    bounds.x0 = np.zeros(6)
    bounds.idxbu, bounds.lbu, bounds.ubu = np.arange(4), -np.ones(4), np.ones(4)
    bounds.idxbx, bounds.lbx, bounds.ubx = np.array([5]), -np.ones(1), np.ones(1)
    bounds.idxbx_e, bounds.lbx_e, bounds.ubx_e = np.arange(3, 6), np.full(3, -REST_M_S), np.full(3, REST_M_S)

    # The kernel takes one SQP iteration at a time, and between two picks the planes that matter.
    options = ocp.solver_options
    options.nlp_solver_type = "SQP_RTI"
    options.integrator_type = "DISCRETE"
    options.hessian_approx = "EXACT"
    options.exact_hess_dyn = 0
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    # This mode computes no residuals, which are dear, and stops on the mean complementarity.
    # The safety filter checks the answer in any case.
    options.hpipm_mode = "SPEED_ABS"
    options.qp_solver_iter_max = 25
    acados.generate(ocp, MAX_HORIZON, folder)


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
