// Drives the acados solver of `local_ocp.py`, one SQP iteration at a time.
#include <stdlib.h>
#include <string.h>

#include "kernel.h"
#include "weights.h"
#include "workspace.h"

#define MAX_ITERATIONS 5  // of the SQP in one control step; the next step goes on from there
// Weight, in s⁴, of changing the iterate's acceleration. It replaces the curvature of a limit that has no
// multiplier yet.
#define DAMPING 0.01
#define DAMPING_GROWTH 3.0  // its factor with each iteration
// An iterate is good enough if the limits move it by less than this share of one step's flight.
#define TRIM_SHARE 0.3
#define SOFT_DEPTH_RADII 0.05  // nor may it newly enter a soft constraint deeper than this
#define ACTIVE 1e-2            // a multiplier below this belongs to a plane that does not bind
#define MAX_ACTIVE 64          // neighbours that the contraction bound counts
#define HOME_STEPS 0.2         // in steps of flight at full speed: a drone this near its target is at it
#define NOISE_STEPS 0.02       // likewise: it then keeps its plan unless the answer differs by this much

struct Solver {
    Workspace *workspace;
    Bounds bounds;
    int horizon;
    Multipliers multipliers[];  // by stage; they give the next iteration the curvature of the constraints
};

void solver_free(Solver *solver) {
    workspace_close(solver->workspace);
    free(solver);
}

Solver *solver_create(const Problem *problem) {
    Workspace *workspace = workspace_open(problem->horizon);
    if (!workspace) return NULL;
    Solver *solver = calloc(1, sizeof *solver + problem->horizon * sizeof(Multipliers));
    if (!solver) {
        workspace_close(workspace);
        return NULL;
    }
    double fastest = 2 * problem->v_max;
    solver->bounds = (Bounds){problem->u_max * OUTER_BOUND, -min(problem->descent_max, fastest),
                              min(problem->climb_max, fastest)};
    solver->workspace = workspace, solver->horizon = problem->horizon;
    return solver;
}

// The paper's bound: active neighbours × the largest multiplier / the least curvature in the controls.
static double contraction_bound(const Solver *solver, const Stage *stages, const Problem *problem) {
    int peers[MAX_ACTIVE], active = 0;
    double largest = 0;
    for (int k = 0; k < problem->horizon; k++) {
        const Stage *stage = stages + k;
        const double *of_rows = of_planes(solver->multipliers + k, k);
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
    for (int i = 0; i < c->room_plane_count; i++)
        if (c->room_planes[i].overlap > TOLERANCE) return false;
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
    problem->solver_ms = problem->contraction = 0;
    Stage stages[MAX_HORIZON + 1];
    double damping = DAMPING * sluggishness(problem->v_max, problem->u_max);
    for (int i = 0; i < MAX_ITERATIONS; i++) {
        fill_stages(problem, c, guess, damping * pow(DAMPING_GROWTH, i), stages);
        memcpy(before, guess, size);
        if (!iterate(solver->workspace, problem, &solver->bounds, stages, guess, solver->multipliers))
            return i > 0;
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
    problem->contraction = contraction_bound(solver, stages, problem);
    return true;
}
