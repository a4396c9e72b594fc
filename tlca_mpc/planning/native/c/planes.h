// Separating planes: the only thing that stands between a solver's answer and a committed plan.
#pragma once
#include "shapes.h"
#include "packed_plan.h"

// Rounding may cost a zone this much, in m. It is measured from the true limit, so it never adds up.
#define TOLERANCE 1e-6

// During one step a zone must obey  normal·center[m] - radius[m] >= floor[m]  for its Sweep's three balls.
typedef struct {
    Vec normal;
    double floor[3];
    double overlap;  // m that the floor was lowered by, because the zone is already inside the limit
    int interval;    // steps after the plan's start
    int peer;        // index of the drone on the other side, or one of the values below
} Plane;

enum {
    FIXED = -1,
    ROUND_WALL = -2
};  // the `normal` of a ROUND_WALL is the centre of the ball that it bounds

// The plane between two drones' sweeps. Swapping them gives the same plane, seen from the other side.
// Differences in height count `flatten` times.
Plane plane_between(const Sweep *own, const Sweep *other, double flatten);
Plane plane_from_solid(const Sweep *own, const Solid *solid);
Plane plane_from_wall(const Sweep *own, Vec inward, double offset);
Plane plane_from_round_wall(const Sweep *own, const Solid *airspace);

static inline double clearance(const Plane *plane, const Sweep *sweep, int m) {
    double height = plane->peer == ROUND_WALL ? -distance(sweep->center[m], plane->normal)
                                              : dot(plane->normal, sweep->center[m]);
    return height - sweep->radius[m] - plane->floor[m];
}
