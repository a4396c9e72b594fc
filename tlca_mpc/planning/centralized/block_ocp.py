"""One drone's block of the joint problem, written for acados. Run as a module, it generates the solver.

    minimise    sum_k  w_p |p - target|² + w_v |v|² + w_u |u|²
                       + sum_rows ½ stiffness depth² + damping |u - last_u|²
    subject to  the double integrator, |u| <= u_max, |v| <= v_max, rest at the horizon's end,
                n'p⁺ - growth |v⁺|² + depth >= offset,  depth >= 0     for each of the stage's rows

p⁺ and v⁺ are the state after the stage. The depths are acados's slacks, so each row is a hinge penalty.
The damping vanishes where the iterates converge.
"""

import sys
from pathlib import Path

import numpy as np

from tlca_mpc.planning.native.acados_install import find_acados
from tlca_mpc.planning.native.binding import DOUBLE, RowLayout, array_of
from tlca_mpc.planning.native.layouts import VEC
from tlca_mpc.planning.native.local_ocp import REST_M_S, UNBOUNDED
from tlca_mpc.world.plan import MAX_HORIZON, STEP_S

ROWS = (
    8  # hinge penalties a stage; one that is left out and then violated displaces another in the next round
)

# The parameters of one stage (`c/joint.h`).
ROW = RowLayout("BlockRow", normal=VEC, offset=DOUBLE)
PARAMETERS = RowLayout(
    "BlockParameters",
    target=VEC,
    axis=VEC,
    last_control=VEC,
    position_weight=DOUBLE,
    velocity_weight=DOUBLE,
    control_weight=DOUBLE,
    damping=DOUBLE,
    growth=DOUBLE,
    u_max=DOUBLE,
    v_max=DOUBLE,
    rows=array_of(ROW, ROWS),
)


def generate(folder: Path) -> None:
    """Write the solver's C code into `folder`."""
    acados = find_acados()
    template = acados.template()
    from casadi import SX, dot, sumsqr, vertcat

    p, v, u = SX.sym("p", 3), SX.sym("v", 3), SX.sym("u", 3)
    parameters = SX.sym("parameters", PARAMETERS.width)
    given = PARAMETERS.split(parameters)
    target, axis, last_u, damping = given["target"], given["axis"], given["last_control"], given["damping"]
    w_p, w_v, w_u = given["position_weight"], given["velocity_weight"], given["control_weight"]
    growth, u_max, v_max, rows = given["growth"], given["u_max"], given["v_max"], ROW.split_all(given["rows"])
    p_next, v_next = p + STEP_S * v + STEP_S**2 / 2 * u, v + STEP_S * u

    ocp = template.AcadosOcp()
    model, cost, bounds = ocp.model, ocp.cost, ocp.constraints
    model.name = "block"
    model.x, model.u, model.p = vertcat(p, v), u, parameters
    model.disc_dyn_expr = vertcat(p_next, v_next)
    ocp.parameter_values = np.ones(model.p.shape[0])

    cost.cost_type = cost.cost_type_e = "EXTERNAL"
    model.cost_expr_ext_cost_e = w_p * sumsqr(p - target) + w_v * sumsqr(v)
    model.cost_expr_ext_cost = model.cost_expr_ext_cost_e + w_u * sumsqr(u) + damping * sumsqr(u - last_u)

    # The slab along `axis` is implied by the norm, which bounds nothing when it is linearised at u = 0.
    limits = (sumsqr(u) / u_max**2, sumsqr(v_next) / v_max**2, dot(axis, u) / u_max)
    hinges = (dot(row["normal"], p_next) - growth * sumsqr(v_next) - row["offset"] for row in rows)
    model.con_h_expr = vertcat(*limits, *hinges)
    bounds.lh = np.array([-UNBOUNDED, -UNBOUNDED, -1] + [0] * ROWS, dtype=float)
    bounds.uh = np.array([1, 1, 1] + [UNBOUNDED] * ROWS, dtype=float)
    for suffix in ("", "_0") if hasattr(bounds, "idxsh_0") else ("",):
        setattr(bounds, f"idxsh{suffix}", len(limits) + np.arange(ROWS))
        for field, value in {"Zl": 1.0, "Zu": 1.0, "zl": 0.0, "zu": 1.0}.items():
            setattr(cost, field + suffix, np.full(ROWS, value))
    bounds.x0 = np.zeros(6)
    bounds.idxbu, bounds.lbu, bounds.ubu = np.arange(3), -np.ones(3), np.ones(3)
    bounds.idxbx, bounds.lbx, bounds.ubx = np.array([5]), -np.ones(1), np.ones(1)
    bounds.idxbx_e, bounds.lbx_e, bounds.ubx_e = np.arange(3, 6), np.full(3, -REST_M_S), np.full(3, REST_M_S)

    # A round is one SQP iteration: the rounds converge on the norms and on the coupling together.
    options = ocp.solver_options
    options.nlp_solver_type, options.integrator_type = "SQP_RTI", "DISCRETE"
    options.hessian_approx, options.exact_hess_dyn = "EXACT", 0
    options.qp_solver, options.hpipm_mode = "PARTIAL_CONDENSING_HPIPM", "SPEED"
    options.qp_solver_iter_max = 30
    acados.generate(ocp, MAX_HORIZON, folder)


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
