// Plans as the kernel sees them. STEP, the control step in s, comes from the build.
#pragma once
#include "vec.h"

typedef struct {
    Vec center;
    double radius;
} Ball;

// Grow `ball` round its centre until it holds `other`.
static inline void enclose(Ball *ball, Ball other) {
    ball->radius = most(ball->radius, distance(ball->center, other.center) + other.radius);
}

// Differences in height count `flatten` times, which is at most 1.
static inline bool are_apart(Ball a, Ball b, double flatten) {
    Vec offset = flattened(sub(a.center, b.center), flatten);
    return dot(offset, offset) > pow(a.radius + b.radius, 2);
}

// A plan with its zone law, as `packed_plan.py` packs it. It rests at its last state for ever.
typedef struct {
    double first_step, count;
    double r_min, growth, downwash;
    double claim;  // m round its end, which later plans keep to from its last step on
    Vec push;      // which way and how hard its drone wants others out of its way
    double sketch_step, sketch_spacing, knot_count;
    Ball bound;      // holds its zone at all times; `check_plan` shrinks it from an infinite one
    State states[];  // followed by the knots of its drone's sketch
} PackedPlan;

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

static inline Ball ball_round(const Sweep *sweep) {
    const Vec *c = sweep->center;
    Vec back = sub(c[0], c[1]), on = sub(c[2], c[1]);
    double radius = most(most(sweep->radius[0], sweep->radius[1]), sweep->radius[2]);
    return (Ball){c[1], radius + sqrt(most(dot(back, back), dot(on, on)))};
}

// A plan from some step on.
typedef struct {
    const State *states;
    int start, last;  // indices: of that step, which may lie outside the plan, and of its end
} Timeline;

static inline Timeline timeline_of(const PackedPlan *plan, double step) {
    return (Timeline){plan->states, clamp(step - plan->first_step, -1e9, 1e9), plan->count - 1};
}

static inline State state_at(Timeline line, int k) {
    int index = line.start + k < line.last ? line.start + k : line.last;
    return line.states[index > 0 ? index : 0];
}

static inline State plan_state(const PackedPlan *plan, double step) {
    return state_at(timeline_of(plan, step), 0);
}

static inline Sweep plan_sweep(const PackedPlan *plan, double step) {
    Timeline line = timeline_of(plan, step);
    return sweep_between(state_at(line, 0), state_at(line, 1), plan->r_min, plan->growth);
}

// How many steps after `step` the plan still moves.
static inline int plan_steps_left(const PackedPlan *plan, double step) {
    return (int)most(plan->first_step + plan->count - 1 - step, 0);
}

static inline Vec plan_end(const PackedPlan *plan) { return plan->states[(int)plan->count - 1].p; }

static inline const Vec *plan_knots(const PackedPlan *plan) {
    return (const Vec *)(plan->states + (int)plan->count);
}

// The point of the sketch that many knots after its first. Without a sketch, where the plan ends.
static inline Vec sketch_point(const PackedPlan *plan, double knots) {
    const Vec *first = plan_knots(plan);
    if (plan->knot_count < 2) return plan_end(plan);
    double at = clamp(knots, 0, plan->knot_count - 1.000001);
    return lerp(first[(int)at], first[(int)at + 1], at - (int)at);
}
