// Check, then commit: turns whatever a solver returned into a plan that is feasible and obeys every plane.
#include <string.h>

#include "problem.h"

// A step from the committed plan smaller than this share of the proposed one is not worth sending.
#define LEAST_BLEND 0.02
#define NEARLY_ALL 0.95  // of the way to a plane
#define ROUNDING 1e-12   // m

static bool obeys_all(const Problem *problem, const Constraints *c, const State *states) {
    Sweep sweeps[MAX_HORIZON + 1];
    sweeps_of(problem, states, sweeps);
    if (!is_covered(problem, c, sweeps)) return false;
    for (const Plane *plane = c->planes; plane < c->planes + c->pcorridor_count; plane++)
        for (int m = 0; m < 3; m++)
            if (!(clearance(plane, sweep_for(problem, sweeps, plane), m) >= -ROUNDING)) return false;
    return true;
}

// How far from the committed plan toward `states` the first plane is reached. Clearances are all but
// concave along the way, so this errs on the safe side.
double first_contact(const Problem *problem, const Constraints *c, const State *states) {
    Sweep sweeps[MAX_HORIZON + 1];
    sweeps_of(problem, states, sweeps);
    double share = 1;
    for (const Plane *plane = c->planes; plane < c->planes + c->pcorridor_count; plane++)
        for (int m = 0; m < 3; m++) {
            double after = clearance(plane, sweep_for(problem, sweeps, plane), m);
            if (after >= -ROUNDING) continue;
            double before = clearance(plane, sweep_for(problem, c->previous_sweeps, plane), m);
            share = least(share, before > 0 ? NEARLY_ALL * before / (before - after) : 0);
        }
    return share;
}

// How far `states` lie from the committed plan, at most.
double change_of(const Problem *problem, const Constraints *c, const State *states) {
    double change = 0;
    for (int k = 0; k <= problem->horizon; k++)
        change = most(change, distance(states[k].p, c->previous[k].p));
    return change;
}

// Write a safe plan to `states`. Returns its share of the way from the committed plan to `proposal`, or 0
// if there is none and the committed plan must stay.
double admit(Problem *problem, Constraints *c, const State *proposal, State *states) {
    State feasible[MAX_HORIZON + 1];
    make_feasible(problem, c->previous[0], proposal, feasible);
    cover(problem, c, feasible);
    memcpy(states, feasible, (problem->horizon + 1) * sizeof(State));
    double share = 1;
    while (!obeys_all(problem, c, states)) {
        share = share < 1 ? share / 2 : least(first_contact(problem, c, feasible), NEARLY_ALL);
        if (!(share >= LEAST_BLEND)) return 0;
        for (int k = 0; k <= problem->horizon; k++)
            states[k] = (State){lerp(c->previous[k].p, feasible[k].p, share),
                                lerp(c->previous[k].v, feasible[k].v, share)};
    }
    problem->change = change_of(problem, c, states);
    return share;
}
