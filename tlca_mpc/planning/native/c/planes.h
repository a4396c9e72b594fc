// Separating planes: the constraints that the safety filter checks before a plan is committed.
#pragma once
#include "packed_plan.h"
#include "shapes.h"

// m by which rounding may let a zone cross a limit. It is measured from the true limit, so it never adds up.
#define TOLERANCE 1e-6
#define ROUNDING 1e-12  // m by which a clearance may be negative

// During one step a zone must obey  normal·center[m] - radius[m] >= offset[m]  for all three balls of its
// swept volume.
typedef struct {
    Vec normal;
    double offset[3];
    double overlap;  // m that the offset was lowered by, because the zone is already inside the limit
    int interval;    // steps after the plan's start
    int peer;        // index of the drone on the other side, or one of the values below
} Plane;

enum {
    FIXED = -1,       // a flat wall or a solid
    ROUND_WALL = -2,  // the inside of a ball, whose centre is then in `normal`
};

// A fixed plane at `offset`, lowered if the zone is `-tightest` inside the wall or solid.
static inline Plane fixed_plane(Vec normal, double offset, double tightest, int kind) {
    double overlap = max(TOLERANCE, -tightest);
    return (Plane){normal, {offset - overlap, offset - overlap, offset - overlap}, overlap, 0, kind};
}

// The widest gap that a plane can leave between the origin and three balls. Writes its unit normal.
double widest_gap(const SweptVolume *balls, Vec *normal);
// The plane between two drones' swept volumes. Swapping them gives the same plane, seen from the other side.
// Differences in height are scaled by `flatten`.
Plane plane_between(const SweptVolume *own, const SweptVolume *other, double flatten);
Plane plane_from_solid(const SweptVolume *own, const Solid *solid);
Plane plane_from_wall(const SweptVolume *own, Vec inward, double offset);
Plane plane_from_round_wall(const SweptVolume *own, const Solid *airspace);

// The distance in m by which ball `m` of a swept volume obeys the plane. Negative if it does not.
static inline double clearance(const Plane *plane, const SweptVolume *volume, int m) {
    double height = plane->peer == ROUND_WALL ? -distance(volume->center[m], plane->normal)
                                              : dot(plane->normal, volume->center[m]);
    return height - volume->radius[m] - plane->offset[m];
}
