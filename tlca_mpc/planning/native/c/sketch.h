// A sketch is a coarse, soft trajectory that looks several seconds past the plan. Drones relax their
// sketches against one another, a little each step, and so agree early on who passes whom on which side.
// Safety does not depend on it.
#pragma once
#include "packed_plan.h"
#include "space.h"

typedef struct {
    // Given at every call.
    const Space *space;
    const Vec *path;  // where the drone would fly alone, from its start on
    Count path_count, other_count;
    Count redraw;     // if not 0, the sketch starts afresh from the path
    double new_step;  // that the sketch is to start at
    double gain;      // weight of the drone's own progress
    State now;

    double step, spacing;  // of knot 0, and between two knots, in steps
    double u_max, downwash;
    double stopping_s;  // of its stopping law
    double leads[2];    // steps after its start
    Vec aims[2];        // the result: where the sketch is at `leads`
    Vec knots[KNOTS + 1];
    // The force on each segment's zone. A running mean, because a zone that shrinks clear of a wall loses its
    // load at once.
    double loads[KNOTS];
} Sketch;

// Whether two knots may be this many steps apart. False for NaN.
static inline bool is_spacing(double steps) { return steps >= 1 && steps <= MAX_SPACING; }

// The distance between two knots at full speed: the sketch's unit of length.
static inline double stride_of(const Sketch *sketch) { return sketch->space->v_max * sketch->spacing * STEP; }

// To the right of a drone that makes `move`, and about as long. A vertical move has a right side too.
static inline Vec right_of(Vec move) { return (Vec){move.y + 0.1 * move.z, -move.x, -0.1 * move.x}; }

// Sets `aims` for a sketch that is flown at this share of real time.
static inline void set_aims(Sketch *s, double pace) {
    for (int i = 0; i < 2; i++) {
        double at = clamp(pace * s->leads[i] / s->spacing, 0, KNOTS - 1e-9);
        s->aims[i] = lerp(s->knots[(int)at], s->knots[(int)at + 1], at - (int)at);
    }
}

// Resamples the knots from `step` on.
void shift_sketch(Sketch *sketch, double step);
// Moves the knots on to `new_step`, and writes the point that pulls each along the path to `pulls[1..KNOTS]`.
void advance_sketch(Sketch *sketch, Vec *pulls);
