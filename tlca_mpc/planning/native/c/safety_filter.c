// The safety filter: turns any solver output into a plan that is dynamically feasible and obeys every plane.
#include <string.h>

#include "kernel.h"
#include "room_planes.h"

// A step from the committed plan smaller than this share of the proposed one is not worth sending.
#define MIN_BLEND 0.02
#define NEARLY_ALL 0.95  // share of the way to a plane that a blended plan goes

static bool obeys_all(const Problem *problem, const Constraints *c, const State *states) {
    SweptVolume volumes[MAX_HORIZON + 1];
    volumes_of(problem, states, volumes);
    if (!is_covered(problem, c, volumes)) return false;
    for (const Plane *plane = c->planes; plane < c->planes + c->plane_count; plane++)
        for (int m = 0; m < 3; m++)
            if (!(clearance(plane, volume_for(problem, volumes, plane), m) >= -ROUNDING)) return false;
    return room_contact(problem, c, states, NEARLY_ALL) == 1;
}

// Clearances are almost concave along the way, so interpolating them linearly errs on the safe side.
double first_contact(const Problem *problem, const Constraints *c, const State *states) {
    SweptVolume volumes[MAX_HORIZON + 1];
    volumes_of(problem, states, volumes);
    double share = room_contact(problem, c, states, NEARLY_ALL);
    for (const Plane *plane = c->planes; plane < c->planes + c->plane_count; plane++)
        for (int m = 0; m < 3; m++) {
            double after = clearance(plane, volume_for(problem, volumes, plane), m);
            if (after >= -ROUNDING) continue;
            double before = clearance(plane, volume_for(problem, c->previous_volumes, plane), m);
            share = min(share, before > 0 ? NEARLY_ALL * before / (before - after) : 0);
        }
    return share;
}

double change_of(const Problem *problem, const Constraints *c, const State *states) {
    double change = 0;
    for (int k = 0; k <= problem->horizon; k++) change = max(change, distance(states[k].p, c->previous[k].p));
    return change;
}

double admit(Problem *problem, Constraints *c, const State *proposal, State *states) {
    if (!is_constrained(problem, c)) return 0;
    State feasible[MAX_HORIZON + 1];
    make_quantised(problem, c->previous[0], proposal, feasible);
    cover(problem, c, feasible);
    memcpy(states, feasible, (problem->horizon + 1) * sizeof(State));
    double share = 1;
    while (!obeys_all(problem, c, states)) {
        share = share < 1 ? share / 2 : min(first_contact(problem, c, feasible), NEARLY_ALL);
        if (!(share >= MIN_BLEND)) return 0;
        State blend[MAX_HORIZON + 1];
        for (int k = 0; k <= problem->horizon; k++)
            blend[k] = (State){lerp(c->previous[k].p, feasible[k].p, share),
                               lerp(c->previous[k].v, feasible[k].v, share)};
        make_quantised(problem, c->previous[0], blend, states);
    }
    problem->change = change_of(problem, c, states);
    return share;
}
