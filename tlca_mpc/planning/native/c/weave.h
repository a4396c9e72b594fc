// A weave is the sketch of a drone in a packed airspace. It spans the whole trip, and all drones relax theirs
// until no two overlap, so that together they are one solution for the crowd. Safety does not depend on it.
#pragma once
#include "sketch.h"

// What a weave keeps beside its `Sketch`.
typedef struct {
    Count peer_count;  // given at every call: this many of the other plans are peers', the rest intruders'
    double step;       // of the last call. The sketch's own `step` only serves for differences.
    double pace;       // the share of real time at which the weaves are flown
    double to_go;      // the result: m that the drone and its peers have left, in all
    Vec momentum[KNOTS + 1];
} Weave;
