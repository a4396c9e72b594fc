// Drives the acados solver of `block_ocp.py`, one SQP iteration at a time.
#include <stdlib.h>
#include <string.h>

#include "acados_api.h"
#include "acados_solver_block.h"
#include "joint.h"

// The solver aims this share of the limits, so that a drone seldom has to trim its plan.
#define LIMIT_SHARE 0.998

struct Block {
    block_solver_capsule *capsule;
    Nlp nlp;
};

typedef struct {
    Vec target, axis, last_control;
    double position_weight, velocity_weight, control_weight, damping, growth, u_max, v_max;
    struct {
        Vec normal;
        double offset;
    } rows[ROWS];
} Parameters;

void block_free(Block *block) {
    block_acados_free(block->capsule);
    block_acados_free_capsule(block->capsule);
    free(block);
}

Block *block_create(const Member *member, double tolerance) {
    double steps[MAX_HORIZON], u = member->u_max, climb = 2 * member->v_max,
                               descent = -least(member->descent_max, climb);
    for (int k = 0; k < MAX_HORIZON; k++) steps[k] = 1;
    Block *block = malloc(sizeof *block);
    if (!block) return NULL;
    block_solver_capsule *capsule = block->capsule = block_acados_create_capsule();
    if (block_acados_create_with_discretization(capsule, member->horizon, steps)) return NULL;
    Nlp *nlp = &block->nlp;
    *nlp = (Nlp){block_acados_get_nlp_config(capsule), block_acados_get_nlp_dims(capsule),
                 block_acados_get_nlp_in(capsule), block_acados_get_nlp_out(capsule)};
    for (int k = 0; k < member->horizon; k++) {
        set_bound(nlp, k, "lbu", &(Vec){-u, -u, -u});
        set_bound(nlp, k, "ubu", &(Vec){u, u, u});
        if (k > 0) set_bound(nlp, k, "lbx", &descent), set_bound(nlp, k, "ubx", &climb);
    }
    // A block need not be solved more exactly than the rounds are.
    tolerance = least(tolerance, 0.01);
    void *options = block_acados_get_nlp_opts(capsule);
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_stat", &(double){10 * tolerance});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_comp", &(double){tolerance});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_eq", &(double){tolerance / 10});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_tol_ineq", &(double){tolerance / 10});
    ocp_nlp_solver_opts_set(nlp->config, options, "qp_mu0", &(double){1});
    return block;
}

// `hinges` are those of the state after the stage.
static void set_stage(const Joint *joint, const Member *member, int k, const Hinges *hinges) {
    const Nlp *nlp = &member->block->nlp;
    const State *states = member->states;
    bool is_last = k == member->horizon;
    Vec control = shortened(mul(sub(states[k + !is_last].v, states[k].v), 1 / STEP), member->u_max);
    double growth = member->plan->growth, stiffness[ROWS];
    Parameters parameters = {
        lerp(member->near, member->far, (double)k / member->horizon),
        unit(norm(control) > 0.1 * member->u_max ? control : sub(member->near, states[0].p)),
        control,
        member->weight,
        joint->velocity_weight,
        joint->control_weight,
        member->damping,
        growth,
        member->u_max * LIMIT_SHARE,
        member->v_max * LIMIT_SHARE,
    };
    for (int i = 0; i < ROWS; i++) {
        bool is_used = !is_last && i < hinges->count;
        // An unused row must not bind, whatever the speed.
        parameters.rows[i].offset =
            is_used ? hinges->sides[i]->offset : -1 - 4 * growth * member->v_max * member->v_max;
        if (is_used) parameters.rows[i].normal = hinges->sides[i]->normal;
        stiffness[i] = is_used ? hinges->stiffness[i] : 1;
    }
    block_acados_update_params(member->block->capsule, k, (double *)&parameters,
                               sizeof parameters / sizeof(double));
    set_iterate(nlp, k, "x", states + k);
    if (is_last) return;
    set_iterate(nlp, k, "u", &control);
    ocp_nlp_cost_model_set(nlp->config, nlp->dims, nlp->in, k, "Zl", stiffness);
}

// Improve the member's states under `hinges[1..horizon]`. If acados fails they stay as they were.
bool block_solve(Joint *joint, Member *member, const Hinges *hinges) {
    const Nlp *nlp = &member->block->nlp;
    set_bound(nlp, 0, "lbx", member->states);
    set_bound(nlp, 0, "ubx", member->states);
    for (int k = 0; k <= member->horizon; k++) set_stage(joint, member, k, hinges + k + 1);
    double began = cpu_ms();
    bool solved = block_acados_solve(member->block->capsule) == 0;
    joint->solver_ms += cpu_ms() - began;
    State states[MAX_HORIZON];
    for (int k = 0; solved && k < member->horizon; k++) {
        get_iterate(nlp, k + 1, "x", states + k);
        solved = is_finite(states[k].p) && is_finite(states[k].v);
    }
    if (solved) memcpy(member->states + 1, states, member->horizon * sizeof(State));
    else forget_multipliers(nlp, member->horizon);
    return solved;
}
