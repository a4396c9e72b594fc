// Plans, and the volumes that their zones sweep. STEP, the control step in s, comes from the build.
#pragma once
#include "vec.h"

// Differences between steps are clamped to this, so that an int holds them and their sums.
#define FAR_STEPS 1e9

typedef struct {
    Vec center;
    double radius;
} Ball;

// Grows `ball` round its centre until it holds `other`.
static inline void enclose(Ball *ball, Ball other) {
    ball->radius = max(ball->radius, distance(ball->center, other.center) + other.radius);
}

// Whether two balls are disjoint, with differences in height scaled by `flatten`, which is 1 / downwash.
static inline bool are_apart(Ball a, Ball b, double flatten) {
    Vec offset = flattened(sub(a.center, b.center), flatten);
    return dot(offset, offset) > pow(a.radius + b.radius, 2);
}

// A plan with its zone law, as `packed_plan.py` packs it. It rests at its last state for ever.
typedef struct {
    double first_step;
    Count count;                     // of `states`
    double r_min, growth, downwash;  // the zone's radius is r_min + growth |v|²
    double claim;                    // m round its end, which later plans keep to from its last step on
    Vec push;                        // which way and how hard its drone wants others out of its way
    double sketch_step;              // of the sketch's first knot
    double sketch_spacing;           // steps between two knots
    Count knot_count;
    double stopping_s, lead_s;  // its stopping law; 0 if it keeps no stopping room
    Ball bound;      // holds its zone and its stopping room; infinite until `check_plan` has set it
    State states[];  // followed by the knots of its drone's sketch
} PackedPlan;

// The volume that a zone sweeps in one step. Both position and radius are quadratic in time, and these are
// their Bernstein control values, so the zone stays within the convex hull of these three balls.
typedef struct {
    Vec center[3];
    double radius[3];
} SweptVolume;

static inline SweptVolume volume_between(State from, State to, double r_min, double growth) {
    return (SweptVolume){
        {from.p, add_scaled(from.p, from.v, STEP / 2), to.p},
        {r_min + growth * dot(from.v, from.v), r_min + growth * dot(from.v, to.v),
         r_min + growth * dot(to.v, to.v)},
    };
}

static inline Ball ball_round(const SweptVolume *volume) {
    const Vec *c = volume->center;
    Vec back = sub(c[0], c[1]), on = sub(c[2], c[1]);
    double radius = max(max(volume->radius[0], volume->radius[1]), volume->radius[2]);
    return (Ball){c[1], radius + sqrt(max(dot(back, back), dot(on, on)))};
}

// A view of a plan that counts steps from some given step.
typedef struct {
    const State *states;
    int start, last;  // indices: of that step, which may lie outside the plan, and of its end
} Timeline;

static inline Timeline timeline_of(const PackedPlan *plan, double step) {
    return (Timeline){plan->states, clamp(step - plan->first_step, -FAR_STEPS, FAR_STEPS), plan->count - 1};
}

static inline State state_at(Timeline line, int k) {
    int index = line.start + k < line.last ? line.start + k : line.last;
    return line.states[index > 0 ? index : 0];
}

static inline State plan_state(const PackedPlan *plan, double step) {
    return state_at(timeline_of(plan, step), 0);
}

static inline SweptVolume plan_volume(const PackedPlan *plan, double step) {
    Timeline line = timeline_of(plan, step);
    return volume_between(state_at(line, 0), state_at(line, 1), plan->r_min, plan->growth);
}

// How many steps after `step` the plan still moves.
static inline int plan_steps_left(const PackedPlan *plan, double step) {
    return (int)clamp(plan->first_step + plan->count - 1 - step, 0, FAR_STEPS);
}

static inline Vec plan_end(const PackedPlan *plan) { return plan->states[plan->count - 1].p; }

static inline const Vec *plan_knots(const PackedPlan *plan) {
    return (const Vec *)(plan->states + plan->count);
}

// The point of the sketch `knots` knots after its first, or the plan's end if there is no sketch.
static inline Vec sketch_point(const PackedPlan *plan, double knots) {
    const Vec *first = plan_knots(plan);
    if (plan->knot_count < 2) return plan_end(plan);
    double at = clamp(knots, 0, plan->knot_count - 1.000001);
    return lerp(first[(int)at], first[(int)at + 1], at - (int)at);
}
