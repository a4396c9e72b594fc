// Drives the acados solver of `block_ocp.py`, one SQP iteration at a time.
#include <stdlib.h>
#include <string.h>

#include "acados_api.h"
#include "acados_solver_block.h"
#include "joint.h"
#include "weights.h"

// The solver aims for this share of the limits, so that a drone seldom has to trim its plan.
#define LIMIT_SHARE 0.998

_Static_assert(BLOCK_NP * sizeof(double) == sizeof(BlockParameters), "the solver takes other parameters");
_Static_assert(BLOCK_NX * sizeof(double) == sizeof(State), "the solver has another state");
_Static_assert(BLOCK_NU == 3 && BLOCK_NBU == 3, "the control must be an acceleration");
_Static_assert(BLOCK_NBX == 1 && BLOCK_NBX0 == BLOCK_NX, "the solver bounds other states");
_Static_assert(BLOCK_NS == ROWS, "each row must have one slack");
_Static_assert(2 * (BLOCK_NBU + BLOCK_NBX0 + BLOCK_NH + BLOCK_NS) <= MAX_MULTIPLIERS,
               "forget_multipliers would read past its zeros");

struct Block {
    block_solver_capsule *capsule;
    Nlp nlp;
    int horizon;
};

int block_horizon(const Block *block) { return block->horizon; }

void block_free(Block *block) {
    block_acados_free(block->capsule);
    block_acados_free_capsule(block->capsule);
    free(block);
}

Block *block_create(const Drone *drone, double tolerance) {
    if (!is_horizon(drone->horizon)) return NULL;
    double steps[MAX_HORIZON], u = drone->u_max, climb = min(drone->climb_max, 2 * drone->v_max),
                               descent = -min(drone->descent_max, 2 * drone->v_max);
    for (int k = 0; k < MAX_HORIZON; k++) steps[k] = 1;
    Block *block = malloc(sizeof *block);
    block_solver_capsule *capsule = block_acados_create_capsule();
    if (!block || !capsule || block_acados_create_with_discretization(capsule, drone->horizon, steps)) {
        block_acados_free_capsule(capsule);
        free(block);
        return NULL;
    }
    block->capsule = capsule, block->horizon = drone->horizon;
    Nlp *nlp = &block->nlp;
    *nlp = (Nlp){block_acados_get_nlp_config(capsule), block_acados_get_nlp_dims(capsule),
                 block_acados_get_nlp_in(capsule), block_acados_get_nlp_out(capsule)};
    for (int k = 0; k < drone->horizon; k++) {
        set_bound(nlp, k, "lbu", &(Vec){-u, -u, -u});
        set_bound(nlp, k, "ubu", &(Vec){u, u, u});
        if (k > 0) set_bound(nlp, k, "lbx", &descent), set_bound(nlp, k, "ubx", &climb);
    }
    // A block need not be solved more exactly than the rounds are.
    tolerance = min(tolerance, 0.01);
    void *options = block_acados_get_nlp_opts(capsule);
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_stat", &(double){10 * tolerance});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_comp", &(double){tolerance});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_eq", &(double){tolerance / 10});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_ineq", &(double){tolerance / 10});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_mu0", &(double){1});
    return block;
}

// Sets the parameters and the iterate of stage `k`. `hinges` are those of the state after it.
static void set_stage(const Joint *joint, const Drone *drone, int k, const Hinges *hinges) {
    const Nlp *nlp = &drone->block->nlp;
    const State *states = drone->states;
    bool is_last = k == drone->horizon;
    Vec control = clamp_norm(mul(sub(states[k + !is_last].v, states[k].v), 1 / STEP), drone->u_max);
    double growth = drone->plan->growth, stiffness[ROWS];
    double braking = drone->weight * braking_weight(norm(states[k].v), drone->v_max, drone->u_max);
    BlockParameters parameters = {
        .target = lerp(drone->near, drone->far, (double)k / drone->horizon),
        .axis = unit(norm(control) > 0.1 * drone->u_max ? control : sub(drone->near, states[0].p)),
        .last_control = control,
        .position_weight = drone->weight,
        .velocity_weight = max(joint->velocity_weight, braking),
        .control_weight = joint->control_weight,
        .damping = drone->damping * sluggishness(drone->v_max, drone->u_max),
        .growth = growth,
        .u_max = drone->u_max * LIMIT_SHARE,
        .v_max = drone->v_max * LIMIT_SHARE,
    };
    for (int i = 0; i < ROWS; i++) {
        bool is_used = !is_last && i < hinges->count;
        // An unused row must not bind, whatever the speed.
        parameters.rows[i].offset =
            is_used ? hinges->sides[i]->offset : -1 - 4 * growth * drone->v_max * drone->v_max;
        if (is_used) parameters.rows[i].normal = hinges->sides[i]->normal;
        stiffness[i] = is_used ? hinges->stiffness[i] : 1;
    }
    block_acados_update_params(drone->block->capsule, k, (double *)&parameters,
                               sizeof parameters / sizeof(double));
    set_iterate(nlp, k, "x", states + k);
    if (is_last) return;
    set_iterate(nlp, k, "u", &control);
    ocp_nlp_cost_model_set(nlp->config, nlp->dims, nlp->in, k, "Zl", stiffness);
}

bool block_solve(Joint *joint, Drone *drone, const Hinges *hinges) {
    const Nlp *nlp = &drone->block->nlp;
    set_bound(nlp, 0, "lbx", drone->states);
    set_bound(nlp, 0, "ubx", drone->states);
    for (int k = 0; k <= drone->horizon; k++) set_stage(joint, drone, k, hinges + k + 1);
    double began = cpu_ms();
    bool solved = block_acados_solve(drone->block->capsule) == 0;
    joint->solver_ms += cpu_ms() - began;
    State states[MAX_HORIZON];
    for (int k = 0; solved && k < drone->horizon; k++) {
        get_iterate(nlp, k + 1, "x", states + k);
        solved = is_finite(states[k].p) && is_finite(states[k].v);
    }
    if (solved) memcpy(drone->states + 1, states, drone->horizon * sizeof(State));
    else forget_multipliers(nlp, drone->horizon);
    return solved;
}
