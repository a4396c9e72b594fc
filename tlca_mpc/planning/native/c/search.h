// The input of a search on the search grid.
#pragma once
#include "space.h"

// All points within `radius` m of the segment from `start` to `end`.
typedef struct {
    Vec start, end;
    double radius;
    double cost;  // of a body: the factor on the cost of passing through it
} Capsule;

typedef struct {
    const double *coordinates[3];  // of the grid along each axis, ascending
    Count size[3];                 // how many there are
    Vec start, goal;
    // With corridors, the search ignores `goal` and seeks a passing bay: a point outside all of them.
    const Capsule *corridors;
    const Capsule *bodies;  // other aircraft, which the path would rather avoid
    Count corridor_count, body_count;
} Query;
