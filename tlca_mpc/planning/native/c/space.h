// The free space of one drone, for guidance. Nothing here guards safety.
#pragma once
#include "shapes.h"

typedef struct {
    Solid airspace;
    const Solid *solids;
    long long solid_count;
    double r_min, growth, v_max;
} Space;

// By how many m a zone at rest at `p` clears everything fixed.
static inline double room_at(const Space *space, Vec p) {
    double room = airspace_depth(&space->airspace, p);
    for (int i = 0; i < space->solid_count; i++) room = least(room, solid_distance(space->solids + i, p));
    return room - space->r_min;
}

// Whether a zone can creep from `a` to `b`, grazing at most `graze` m.
static inline bool is_passable(const Space *space, Vec a, Vec b, double graze) {
    double length = distance(a, b), least_stride = 0.1 * space->r_min;
    for (double flown = 0; flown < length;) {
        double room = room_at(space, lerp(a, b, flown / length)) + graze;
        if (room < 0) return false;
        flown += most(room, least_stride);
    }
    return true;
}

// A drone that slides along a wall, or rests within its margin, must still see along it.
static inline bool is_visible(const Space *space, Vec from, Vec to) {
    return is_passable(space, from, to,
                       0.01 * space->r_min - least(least(room_at(space, from), room_at(space, to)), 0));
}
