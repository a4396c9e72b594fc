// A sketch is a coarse, soft trajectory that looks several seconds past the plan. Drones relax their
// sketches against one another, a little each step, and so agree early on who passes whom on which side.
// Nothing here guards safety. `sketch.py` mirrors `Sketch` field by field.
#pragma once
#include "space.h"
#include "packed_plan.h"

typedef struct {
    const Space *space;
    const Vec *path;  // where the drone would fly alone, from its start on
    long long path_count, other_count;
    long long redraw;  // the path leads somewhere else now
    double new_step;   // that the sketch is to start at
    double gain;  // weight of the drone's own progress
    State now;
    double step, spacing;  // of knot 0, and between two knots, in steps
    double u_max, downwash;
    double leads[2];  // steps after its start
    Vec aims[2];      // where the sketch is then
    Vec knots[KNOTS + 1];
    // A running mean, because a zone that shrinks clear of a wall loses its load at once.
    double loads[KNOTS];
} Sketch;

// The distance between two knots at full speed: the sketch's unit of length.
static inline double stride_of(const Sketch *sketch) { return sketch->space->v_max * sketch->spacing * STEP; }

// Move the knots on to `new_step`, and give each the point that pulls it along the path.
void advance_sketch(Sketch *sketch, Vec *pulls);
