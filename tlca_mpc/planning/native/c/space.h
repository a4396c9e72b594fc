// The free space of one drone, for navigation. Safety does not depend on it.
#pragma once
#include "shapes.h"

typedef struct {
    Solid airspace;
    const Solid *solids;
    Count solid_count;
    double r_min, growth, v_max;  // of its zone law: m, s²/m, m/s
} Space;

// The distance in m from a zone at rest at `p` to the nearest wall or obstacle.
static inline double clearance_at(const Space *space, Vec p) {
    double gap = airspace_depth(&space->airspace, p);
    for (int i = 0; i < space->solid_count; i++) gap = min(gap, solid_distance(space->solids + i, p));
    return gap - space->r_min;
}

// Whether a zone at rest size can move straight from `a` to `b`, entering obstacles by at most `graze` m.
static inline bool is_passable(const Space *space, Vec a, Vec b, double graze) {
    double length = distance(a, b), min_stride = 0.1 * space->r_min;
    for (double flown = 0; flown < length;) {
        double gap = clearance_at(space, lerp(a, b, flown / length)) + graze;
        if (gap < 0) return false;
        flown += max(gap, min_stride);
    }
    return true;
}

// As `is_passable`, but a drone that slides along a wall, or rests within its margin, still sees along it.
static inline bool is_visible(const Space *space, Vec from, Vec to) {
    return is_passable(space, from, to,
                       0.01 * space->r_min - min(min(clearance_at(space, from), clearance_at(space, to)), 0));
}
