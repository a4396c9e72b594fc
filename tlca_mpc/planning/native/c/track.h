// Plans as the kernel sees them. STEP, the control step in s, comes from the build.
#pragma once
#include "vec.h"

// A plan with its zone law, as `track.py` packs it. It rests at its last state for ever.
typedef struct {
    double first_step, count;
    double r_min, growth, downwash;
    Vec push;  // which way and how hard its drone wants others out of its way
    double sketch_step, sketch_spacing, knot_count;
    State states[];  // followed by the knots of its drone's sketch
} Track;

// Within a step both position and zone radius are quadratic in time. These are their Bernstein control
// values, so the zone stays within the convex hull of these three balls.
typedef struct {
    Vec center[3];
    double radius[3];
} Sweep;

static inline Sweep sweep_between(State from, State to, double r_min, double growth) {
    return (Sweep){
        {from.p, along(from.p, from.v, STEP / 2), to.p},
        {r_min + growth * dot(from.v, from.v), r_min + growth * dot(from.v, to.v),
         r_min + growth * dot(to.v, to.v)},
    };
}

static inline State track_state(const Track *track, double step) {
    return track->states[(int)clamp(step - track->first_step, 0, track->count - 1)];
}

static inline Sweep track_sweep(const Track *track, double step) {
    return sweep_between(track_state(track, step), track_state(track, step + 1), track->r_min, track->growth);
}

// How many steps after `step` the track still moves.
static inline int track_steps_left(const Track *track, double step) {
    return (int)most(track->first_step + track->count - 1 - step, 0);
}

// The point of the sketch that many knots after its first. Without a sketch, where the plan ends.
static inline Vec sketch_point(const Track *track, double knots) {
    const Vec *first = (const Vec *)(track->states + (int)track->count);
    if (track->knot_count < 2) return first[-2];
    double at = clamp(knots, 0, track->knot_count - 1.000001);
    return lerp(first[(int)at], first[(int)at + 1], at - (int)at);
}
