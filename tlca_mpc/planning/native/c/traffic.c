// The closest approaches between a drone's sketch and those of its peers.
#include "traffic.h"

#define LAG_STEPS 0.5  // shared planes trail the drones, so they need this much of their relative motion

// From a table, because SSE2 cannot shift each element by its own amount.
#define FOUR_BITS(m) 1u << (m), 2u << (m), 4u << (m), 8u << (m)
static const Segments BITS[] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),  FOUR_BITS(12),
                                FOUR_BITS(16), FOUR_BITS(20), FOUR_BITS(24), FOUR_BITS(28)};

static inline float min_float(float a, float b) { return a < b ? a : b; }

static inline void set_point(Trace *trace, int m, Vec p) {
    trace->x[m] = p.x, trace->y[m] = p.y, trace->z[m] = p.z;
}

// Sets each segment's zone radius from its speed, taking no segment as longer than `longest` m.
static inline void set_radii(const Sketch *s, Trace *t, float r_min, double growth, float longest) {
    float scale = growth / pow(s->spacing * STEP, 2);
    for (int m = 0; m < KNOTS; m++) {
        float x = t->x[m + 1] - t->x[m], y = t->y[m + 1] - t->y[m], z = t->z[m + 1] - t->z[m];
        t->radius[m] = r_min + scale * min_float(x * x + y * y + z * z, longest * longest);
    }
}

void trace_own(const Sketch *s, Trace *trace) {
    for (int m = 0; m <= KNOTS; m++) set_point(trace, m, sub(s->knots[m], s->now.p));
    set_radii(s, trace, s->space->r_min, s->space->growth, stride_of(s));
}

void trace_neighbour(const Sketch *s, const PackedPlan *plan, Neighbour *neighbour) {
    Trace *trace = &neighbour->trace;
    double at = knots_into(s, plan, 0), pace = s->spacing / plan->sketch_spacing;
    int m = 0;
    if (pace == 1 && at >= 0 && at < plan->knot_count) {
        // With the same spacing, every point lies equally far between two knots.
        const Vec *knots = plan_knots(plan) + (int)at;
        int count = min(plan->knot_count - 1 - (int)at, KNOTS + 1);
        for (double share = at - (int)at; m < count; m++)
            set_point(trace, m, sub(lerp(knots[m], knots[m + 1], share), s->now.p));
    }
    for (; m <= KNOTS; m++) set_point(trace, m, sub(sketch_point(plan, at + m * pace), s->now.p));
    set_radii(s, trace, plan->r_min, plan->growth, INFINITY);
    neighbour->flatten = 1 / max(s->downwash, plan->downwash), neighbour->plan = plan;
}

void pass(const Sketch *s, const Trace *own, const Neighbour *other, Passing *restrict passing) {
    const Trace *its = &other->trace;
    float flatten = other->flatten, lag = LAG_STEPS / s->spacing;
    for (int m = 0; m < KNOTS; m++) {
        float x = own->x[m] - its->x[m], dx = own->x[m + 1] - its->x[m + 1] - x;
        float y = own->y[m] - its->y[m], dy = own->y[m + 1] - its->y[m + 1] - y;
        float z = (own->z[m] - its->z[m]) * flatten, dz = (own->z[m + 1] - its->z[m + 1]) * flatten - z;
        float move = dx * dx + dy * dy + dz * dz,
              share = min_float(-(x * dx + y * dy + z * dz) / (move + 1e-9f), 1);
        // If the two are nearest at the segment's start, the segment before has already counted that.
        passing->share[m] = share = share > 0 ? share : 0.5f;
        x += share * dx, y += share * dy, z += share * dz;
        passing->square[m] = x * x + y * y + z * z;
        passing->need[m] = own->radius[m] + its->radius[m] + lag * sqrtf(move);
    }
}

Segments closer_than(const Passing *passing, float spare) {
    Segments close = 0;
    for (int m = 0; m < KNOTS; m++) {
        float within = passing->need[m] + spare;
        close |= BITS[m] & -(Segments)(passing->square[m] < within * within);
    }
    return close;
}
