// The lattice of velocities on which plans lie, so that a few integers describe a plan exactly.
//
// Positions follow from the first one by `advanced`. It uses only operations that IEEE 754 rounds in one way,
// so the sender and every receiver get the same bits on any processor. LATTICE_POINTS comes from the build.
#pragma once
#include "vec.h"

// m/s by which `nearest_velocity` can change a velocity: just over half the diagonal of a cell.
#define LATTICE_SLACK (0.87 / LATTICE_POINTS)

static inline double lattice_speed(double index) { return index / LATTICE_POINTS + 0.0; }  // never -0

static inline double lattice_index(double speed) { return rint(speed * LATTICE_POINTS); }

static inline Vec nearest_velocity(Vec v) {
    return (Vec){lattice_speed(lattice_index(v.x)), lattice_speed(lattice_index(v.y)),
                 lattice_speed(lattice_index(v.z))};
}

// The state one step after `from`, if the velocity changes steadily to `v`.
static inline State advanced(State from, Vec v) {
    return (State){add_scaled(from.p, add(from.v, v), STEP / 2), v};
}
