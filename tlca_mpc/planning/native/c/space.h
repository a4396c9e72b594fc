// The free space of one drone, for navigation. Safety does not depend on it.
#pragma once
#include "obstacle_map.h"

#define SIGHT_RADII 0.01  // by which a line of sight may graze an obstacle

typedef struct {
    Solid airspace;
    Map *map;
    double r_min, growth, v_max;  // of its zone law: m, s²/m, m/s
} Space;

// The distance in m from a zone at rest at `p` to the nearest wall or obstacle.
static inline double clearance_at(const Space *space, Vec p) {
    return map_distance(space->map, p, airspace_depth(&space->airspace, p)) - space->r_min;
}

// Whether a zone at rest size can move straight from `a` to `b`, entering obstacles by at most `graze` m.
static inline bool is_passable(const Space *space, Vec a, Vec b, double graze) {
    double radius = space->r_min - graze;
    return min(airspace_depth(&space->airspace, a), airspace_depth(&space->airspace, b)) >= radius &&
           is_segment_clear(space->map, a, b, radius);
}

// As `is_passable`, but a drone that slides along a wall, or rests within its margin, still sees along it.
static inline bool is_visible(const Space *space, Vec from, Vec to) {
    return is_passable(
        space, from, to,
        SIGHT_RADII * space->r_min - min(min(clearance_at(space, from), clearance_at(space, to)), 0));
}
