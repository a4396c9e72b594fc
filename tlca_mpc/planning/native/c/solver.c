// Drives the acados solver of `local_ocp.py`, one SQP iteration at a time.
#include <stdlib.h>
#include <string.h>

#include "acados_api.h"
#include "acados_solver_local.h"
#include "kernel.h"

#define MAX_ITERATIONS 5  // of the SQP in one control step; the next step goes on from there
// Weight, in s⁴, of changing the iterate's acceleration. It replaces the curvature of a limit that has no
// multiplier yet.
#define DAMPING 0.01
#define DAMPING_GROWTH 3.0  // its factor with each iteration
// An iterate is good enough if the limits move it by less than this share of one step's flight.
#define TRIM_SHARE 0.3
#define SOFT_DEPTH_RADII 0.05  // nor may it newly enter a soft constraint deeper than this
#define LIMIT_ROWS 3           // the nonlinear constraints of a stage that come before its planes
#define ACTIVE 1e-2            // a multiplier below this belongs to a plane that does not bind
#define MAX_ACTIVE 64          // neighbours that the contraction bound counts
#define HOME_STEPS 0.2         // in steps of flight at full speed: a drone this near its target is at it
#define NOISE_STEPS 0.02       // likewise: it then keeps its plan unless the answer differs by this much

_Static_assert(LOCAL_NP * sizeof(double) == sizeof(Parameters), "the solver takes other parameters");
_Static_assert(LOCAL_NX * sizeof(double) == sizeof(State), "the solver has another state");
_Static_assert(LOCAL_NU == 4 && LOCAL_NBU == 4, "the controls must be an acceleration and a slack");
_Static_assert(LOCAL_NBX == 1 && LOCAL_NBX0 == LOCAL_NX, "the solver bounds other states");
_Static_assert(LOCAL_NH == LIMIT_ROWS + ROWS, "the solver has other constraints");

// Stage 0 has the most multipliers: a lower and an upper one for each bound and constraint.
#define MULTIPLIERS (2 * (LOCAL_NBU + LOCAL_NBX0 + LOCAL_NH))
_Static_assert(MULTIPLIERS <= MAX_MULTIPLIERS, "forget_multipliers would read past its zeros");

struct Solver {
    local_solver_capsule *capsule;
    Nlp nlp;
    int horizon;
};

// One SQP iteration. It lives on the stack, which stays in the processor's cache from drone to drone.
typedef struct {
    Stage stages[MAX_HORIZON + 1];
    double multipliers[MAX_HORIZON][MULTIPLIERS];
} Iteration;

void solver_free(Solver *solver) {
    local_acados_free(solver->capsule);
    local_acados_free_capsule(solver->capsule);
    free(solver);
}

static void set_limits(const Solver *solver, const Problem *problem) {
    double u = problem->u_max * OUTER_BOUND, descent = -min(problem->descent_max, 2 * problem->v_max),
           climb = 2 * problem->v_max;
    for (int k = 0; k < problem->horizon; k++) {
        // The slack may pass 1, so that the feasible set has an interior even when the drone is wedged in.
        set_bound(&solver->nlp, k, "lbu", (double[]){-u, -u, -u, 0});
        set_bound(&solver->nlp, k, "ubu", (double[]){u, u, u, 1.5});
        if (k == 0) continue;
        set_bound(&solver->nlp, k, "lbx", &descent);
        set_bound(&solver->nlp, k, "ubx", &climb);
    }
}

Solver *solver_create(const Problem *problem) {
    if (!is_horizon(problem->horizon)) return NULL;
    double steps[MAX_HORIZON];
    for (int k = 0; k < MAX_HORIZON; k++) steps[k] = 1;
    Solver *solver = malloc(sizeof *solver);
    local_solver_capsule *capsule = local_acados_create_capsule();
    if (!solver || !capsule || local_acados_create_with_discretization(capsule, problem->horizon, steps)) {
        local_acados_free_capsule(capsule);
        free(solver);
        return NULL;
    }
    solver->capsule = capsule, solver->horizon = problem->horizon;
    solver->nlp = (Nlp){local_acados_get_nlp_config(capsule), local_acados_get_nlp_dims(capsule),
                        local_acados_get_nlp_in(capsule), local_acados_get_nlp_out(capsule)};
    set_limits(solver, problem);
    // The next step improves on this one, so the optimum may be rough. But with looser complementarity the
    // barrier holds a drone centimetres off a goal that lies near a plane.
    void *options = local_acados_get_nlp_opts(capsule);
    ocp_nlp_solver_opts_set(solver->nlp.config, options, "qp_tol_stat", &(double){1e-1});
    ocp_nlp_solver_opts_set(solver->nlp.config, options, "qp_tol_comp", &(double){1e-3});
    ocp_nlp_solver_opts_set(solver->nlp.config, options, "qp_tol_eq", &(double){1e-4});
    ocp_nlp_solver_opts_set(solver->nlp.config, options, "qp_tol_ineq", &(double){1e-4});
    ocp_nlp_solver_opts_set(solver->nlp.config, options, "qp_mu0", &(double){1});
    return solver;
}

// One SQP iteration from `states`, which it overwrites. False if the solver failed.
static bool iterate(Solver *solver, Problem *problem, Iteration *iteration, State *states) {
    double began = cpu_ms();
    for (int k = 0; k <= problem->horizon; k++) {
        local_acados_update_params(solver->capsule, k, (double *)&iteration->stages[k].parameters,
                                   sizeof(Parameters) / sizeof(double));
        set_iterate(&solver->nlp, k, "x", states + k);
        if (k == problem->horizon) break;
        Vec u = clamp_norm(mul(sub(states[k + 1].v, states[k].v), 1 / STEP), problem->u_max);
        set_iterate(&solver->nlp, k, "u", (double[]){u.x, u.y, u.z, 0.5});
    }
    bool solved = local_acados_solve(solver->capsule) == 0;
    for (int k = 1; solved && k <= problem->horizon; k++) {
        get_iterate(&solver->nlp, k, "x", states + k);
        get_iterate(&solver->nlp, k - 1, "lam", iteration->multipliers[k - 1]);
        solved = is_finite(states[k].p) && is_finite(states[k].v);
    }
    problem->solver_ms += cpu_ms() - began;
    return solved;
}

// The paper's bound: active neighbours × the largest multiplier / the least curvature in the controls.
static double contraction_bound(const Iteration *iteration, const Problem *problem) {
    int peers[MAX_ACTIVE], active = 0;
    double largest = 0;
    for (int k = 0; k < problem->horizon; k++) {
        const Stage *stage = iteration->stages + k;
        const double *of_rows =
            iteration->multipliers[k] + LOCAL_NBU + (k ? LOCAL_NBX : LOCAL_NBX0) + LIMIT_ROWS;
        for (int i = 0; i < stage->row_count; i++) {
            if (stage->peers[i] < 0 || of_rows[i] < ACTIVE) continue;
            largest = max(largest, of_rows[i]);
            int known = 0;
            while (known < active && peers[known] != stage->peers[i]) known++;
            if (known == active && active < MAX_ACTIVE) peers[active++] = stage->peers[i];
        }
    }
    return active * largest / (2 * problem->control_weight);
}

// Whether the step from `before` ran deep into a given soft constraint that the solver did not see yet.
static bool hit_soft_constraint(const Problem *problem, const Constraints *constraints, const State *before,
                                const State *after) {
    for (int i = 0; i < constraints->given_soft_count; i++) {
        const SoftConstraint *c = constraints->soft_constraints + i;
        int k = c->stage;
        if (dot(c->normal, before[k].p) >= c->offset &&
            dot(c->normal, after[k].p) < c->offset - SOFT_DEPTH_RADII * problem->r_min)
            return true;
    }
    return false;
}

// Whether a drone at its target gains nothing from `states`. The barrier's pull comes and goes with the
// planes that are collected, and following it would keep the drone trembling.
static bool is_noise(const Problem *problem, const Constraints *c, const State *states) {
    double flight = problem->v_max * STEP;
    if (problem->reference || distance(states[0].p, problem->far_target) > HOME_STEPS * flight) return false;
    for (int i = 0; i < c->plane_count; i++)
        if (c->planes[i].overlap > TOLERANCE) return false;
    return change_of(problem, c, states) < NOISE_STEPS * flight;
}

bool solve(Solver *solver, Problem *problem, Constraints *c, State *states) {
    if (!is_constrained(problem, c) || problem->horizon != solver->horizon) return false;
    size_t size = (problem->horizon + 1) * sizeof(State);
    State guess[MAX_HORIZON + 1], before[MAX_HORIZON + 1];
    // A trajectory to follow is nearer to the answer than the committed plan is.
    if (problem->reference) {
        make_feasible(problem, c->previous[0], problem->reference, guess);
        cover(problem, c, guess);
    } else memcpy(guess, c->previous, size);
    set_bound(&solver->nlp, 0, "lbx", guess);
    set_bound(&solver->nlp, 0, "ubx", guess);
    problem->solver_ms = problem->contraction = 0;
    Iteration iteration;
    for (int i = 0; i < MAX_ITERATIONS; i++) {
        fill_stages(problem, c, guess, DAMPING * pow(DAMPING_GROWTH, i), iteration.stages);
        memcpy(before, guess, size);
        if (!iterate(solver, problem, &iteration, guess)) {
            forget_multipliers(&solver->nlp, problem->horizon);
            ocp_nlp_solver_reset_qp_memory(local_acados_get_nlp_solver(solver->capsule), solver->nlp.in,
                                           solver->nlp.out);
            return i > 0;
        }
        bool surprised = hit_soft_constraint(problem, c, before, guess);
        memcpy(states, guess, size);
        State feasible[MAX_HORIZON + 1];
        make_feasible(problem, c->previous[0], guess, feasible);
        cover(problem, c, feasible);
        double trimmed = 0;
        for (int k = 1; k <= problem->horizon; k++)
            trimmed = max(trimmed, distance(feasible[k].p, guess[k].p));
        if (surprised || trimmed >= TRIM_SHARE * problem->v_max * STEP) continue;
        if (first_contact(problem, c, feasible) >= (problem->reference ? FOLLOW_SHARE : 1)) break;
    }
    if (is_noise(problem, c, states)) memcpy(states, c->previous, size);
    problem->contraction = contraction_bound(&iteration, problem);
    return true;
}
