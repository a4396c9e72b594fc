// Creates, shares and calls the acados solver of `local_ocp.py`.
#include "workspace.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "acados_api.h"
#include "acados_solver_local.h"

_Static_assert(LOCAL_NP * sizeof(double) == sizeof(Parameters), "the solver takes other parameters");
_Static_assert(LOCAL_NX * sizeof(double) == sizeof(State), "the solver has another state");
_Static_assert(LOCAL_NU == 4 && LOCAL_NBU == 4, "the controls must be an acceleration and a slack");
_Static_assert(LOCAL_NBX == 1 && LOCAL_NBX0 == LOCAL_NX, "the solver bounds other states");
_Static_assert(LOCAL_NH == LIMIT_ROWS + ROWS, "the solver has other constraints");
_Static_assert(MULTIPLIERS <= MAX_MULTIPLIERS, "forget_multipliers would read past its zeros");

struct Workspace {
    local_solver_capsule *capsule;
    Nlp nlp;
    Bounds bounds;  // that acados has now
    int horizon, users;
};

static Workspace workspaces[MAX_HORIZON + 1];  // by horizon
// Python lets other threads run during a call, and they may plan too.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static bool create(Workspace *workspace, int horizon) {
    double steps[MAX_HORIZON];
    for (int k = 0; k < MAX_HORIZON; k++) steps[k] = 1;
    local_solver_capsule *capsule = local_acados_create_capsule();
    if (!capsule || local_acados_create_with_discretization(capsule, horizon, steps)) {
        local_acados_free_capsule(capsule);
        return false;
    }
    Nlp nlp = {local_acados_get_nlp_config(capsule), local_acados_get_nlp_dims(capsule),
               local_acados_get_nlp_in(capsule), local_acados_get_nlp_out(capsule)};
    *workspace = (Workspace){.capsule = capsule, .nlp = nlp, .horizon = horizon};
    // The next step improves on this one, so the optimum may be rough. But with looser complementarity the
    // barrier holds a drone centimetres off a goal that lies near a plane.
    void *options = local_acados_get_nlp_opts(capsule);
    ocp_nlp_solver_opts_set(nlp.config, options, "qp_tol_comp", &(double){1e-4});
    ocp_nlp_solver_opts_set(nlp.config, options, "qp_mu0", &(double){1});
    return true;
}

Workspace *workspace_open(Count horizon) {
    if (!is_horizon(horizon)) return NULL;
    Workspace *workspace = workspaces + horizon;
    pthread_mutex_lock(&lock);
    bool exists = workspace->users || create(workspace, horizon);
    workspace->users += exists;
    pthread_mutex_unlock(&lock);
    return exists ? workspace : NULL;
}

void workspace_close(Workspace *workspace) {
    pthread_mutex_lock(&lock);
    if (--workspace->users == 0) {
        local_acados_free(workspace->capsule);
        local_acados_free_capsule(workspace->capsule);
    }
    pthread_mutex_unlock(&lock);
}

static void set_bounds(Workspace *workspace, const Bounds *bounds) {
    if (memcmp(&workspace->bounds, bounds, sizeof *bounds) == 0) return;
    workspace->bounds = *bounds;
    double u = bounds->control;
    for (int k = 0; k < workspace->horizon; k++) {
        // The slack may pass 1, so that the feasible set has an interior even when the drone is wedged in.
        set_bound(&workspace->nlp, k, "lbu", (double[]){-u, -u, -u, 0});
        set_bound(&workspace->nlp, k, "ubu", (double[]){u, u, u, 1.5});
        if (k == 0) continue;
        set_bound(&workspace->nlp, k, "lbx", &bounds->descent);
        set_bound(&workspace->nlp, k, "ubx", &bounds->climb);
    }
}

static void set_parameters(const Workspace *workspace, int k, const Parameters *parameters) {
    local_solver_capsule *capsule = workspace->capsule;
    double *values = (double *)parameters;
#if FUNCTIONS_COPY_PARAMETERS
    // `update_params` would copy them into nine functions. An iteration reads them in only these two.
    external_function_param_casadi *cost = k == 0                   ? &capsule->ext_cost_0_fun_jac_hess
                                           : k < workspace->horizon ? capsule->ext_cost_fun_jac_hess + k - 1
                                                                    : &capsule->ext_cost_e_fun_jac_hess;
    cost->set_param(cost, values);
    if (k == workspace->horizon) return;
    external_function_param_casadi *constraints = capsule->nl_constr_h_fun_jac_hess + k;
    constraints->set_param(constraints, values);
#else
    local_acados_update_params(capsule, k, values, LOCAL_NP);
#endif
}

bool iterate(Workspace *workspace, Problem *problem, const Bounds *bounds, const Stage *stages, State *states,
             Multipliers *multipliers) {
    const Nlp *nlp = &workspace->nlp;
    int horizon = workspace->horizon;
    pthread_mutex_lock(&lock);
    double began = cpu_ms();
    set_bounds(workspace, bounds);
    set_bound(nlp, 0, "lbx", states);
    set_bound(nlp, 0, "ubx", states);
    for (int k = 0; k <= horizon; k++) {
        set_parameters(workspace, k, &stages[k].parameters);
        set_iterate(nlp, k, "x", states + k);
        if (k == horizon) break;
        Vec u = clamp_norm(mul(sub(states[k + 1].v, states[k].v), 1 / STEP), problem->u_max);
        set_iterate(nlp, k, "u", (double[]){u.x, u.y, u.z, 0.5});
        set_iterate(nlp, k, "lam", multipliers + k);
    }
    bool solved = local_acados_solve(workspace->capsule) == 0;
    for (int k = 1; solved && k <= horizon; k++) {
        get_iterate(nlp, k, "x", states + k);
        get_iterate(nlp, k - 1, "lam", multipliers + k - 1);
        solved = is_finite(states[k].p) && is_finite(states[k].v);
    }
    if (!solved) {
        for (int k = 0; k < horizon; k++) multipliers[k] = (Multipliers){0};
        forget_multipliers(nlp, horizon);
        ocp_nlp_solver_reset_qp_memory(local_acados_get_nlp_solver(workspace->capsule), nlp->in, nlp->out);
    }
    problem->solver_ms += cpu_ms() - began;
    pthread_mutex_unlock(&lock);
    return solved;
}

const double *of_planes(const Multipliers *multipliers, int k) {
    return multipliers->values + LOCAL_NBU + (k ? LOCAL_NBX : LOCAL_NBX0) + LIMIT_ROWS;
}
