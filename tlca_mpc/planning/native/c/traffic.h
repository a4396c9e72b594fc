// Where a drone's sketch comes close to those of its peers. Every segment is tested against every peer, so
// this works in single precision, on one array an axis and without branches: four segments at a time.
#pragma once
#include <stdint.h>

#include "sketch.h"

// A sketch, sampled at the times of the drone's own knots. Positions are relative to the drone.
typedef struct {
    float x[KNOTS + 1], y[KNOTS + 1], z[KNOTS + 1];
    float radius[KNOTS];  // of its zone, by segment
} Trace;

typedef struct {
    Trace trace;
    float flatten;  // the factor on differences in height: 1 / downwash
    const PackedPlan *plan;
} Neighbour;

// How the drone passes one neighbour, by segment.
typedef struct {
    float share[KNOTS];   // of the segment, where they are nearest
    float need[KNOTS];    // the distance that they should keep
    float square[KNOTS];  // of the distance that they do keep
} Passing;

typedef uint32_t Segments;  // a bit for each
_Static_assert(KNOTS <= 32, "Segments is too narrow");

static inline Vec trace_point(const Trace *trace, int m) {
    return (Vec){trace->x[m], trace->y[m], trace->z[m]};
}

// From the neighbour to the drone at knot `m`, flattened for downwash.
static inline Vec offset_at(const Trace *own, const Neighbour *other, int m) {
    return flattened(sub(trace_point(own, m), trace_point(&other->trace, m)), other->flatten);
}

// How many of the peer's knots lie between the start of its sketch and our knot `m`.
static inline double knots_into(const Sketch *s, const PackedPlan *other, int m) {
    return (s->step + m * s->spacing - other->sketch_step) / other->sketch_spacing;
}

void trace_own(const Sketch *sketch, Trace *trace);
void trace_neighbour(const Sketch *sketch, const PackedPlan *plan, Neighbour *neighbour);
// Finds the closest approach to one neighbour in each segment.
void pass(const Sketch *sketch, const Trace *own, const Neighbour *other, Passing *passing);
// The segments in which the two keep less than `spare` m beyond the distance that they need.
Segments closer_than(const Passing *passing, float spare);
