// How stopping rooms press on a sketch. A room is far longer than a zone, so drones that only planned to
// keep their zones apart would crawl along each other's planes. Here a room is a capsule along the velocity.
#pragma once
#include "traffic.h"

#define TRAIL_S 0.4     // of flight behind a drone that its room still holds
#define ROOM_AHEAD 1.2  // stopping times ahead of it, since its plan goes on before it brakes
// The share of its room that a drone leaves in a queue. More keeps the last ones waiting.
#define QUEUE_LENGTH 0.6
#define MANOEUVRE_S 0.05    // of flight that a drone keeps free round its room, to accelerate in
#define CENTRING_RADII 0.5  // beyond the zone, within which obstacles move a sketch to the middle of a gap
// The share of full speed below which a drone gives no way to a room that crosses its own. Near rest that
// would only swing its own room about, and keep a row of drones from settling.
#define CROSSING_SPEED 0.3
// Weights, relative to that of an overlap of zones.
#define ROOM_WEIGHT 0.4
#define CENTRING_WEIGHT 0.15

// An overlap of `depth` m, which eases if the point at `share` of the segment moves along `normal`.
typedef struct {
    Vec normal;
    double depth, share;
} Overlap;

// A segment's room. `start` and `way` are relative to the drone, and flattened for downwash.
typedef struct {
    Vec start, way, move;
    double radius;
    double first, length;  // where it begins and how long it is, in shares of the segment
} RoomCapsule;

static inline RoomCapsule room_capsule(const Sketch *s, const Trace *trace, int m, double stopping_s,
                                       double flatten) {
    double time = s->spacing * STEP, first = 0.5 - TRAIL_S / time;
    double length = (TRAIL_S + ROOM_AHEAD * stopping_s) / time;
    Vec from = trace_point(trace, m), move = sub(trace_point(trace, m + 1), from);
    return (RoomCapsule){flattened(add_scaled(from, move, first), flatten),
                         flattened(mul(move, length), flatten),
                         move,
                         trace->radius[m] + MANOEUVRE_S / time * norm(move),
                         first,
                         length};
}

// Two rooms that cross. The whole segment gives way: pressing on the room's tip would only slow the drone.
// `keep_right` breaks the tie when they meet head-on, in 1/m.
static inline Overlap crossing_overlap(const RoomCapsule *own, const RoomCapsule *other, double keep_right) {
    Vec start = sub(own->start, other->start), a = own->way, b = other->way;
    // The small terms, in m², keep parallel and resting drones from dividing by zero.
    double aa = dot(a, a) + 1e-3, bb = dot(b, b) + 1e-3, ab = dot(a, b);
    double along = clamp((ab * dot(b, start) - bb * dot(a, start)) / (aa * bb - ab * ab), 0, 1);
    start = add_scaled(start, b, -clamp(dot(b, add_scaled(start, a, along)) / bb, 0, 1));
    Vec nearest = add_scaled(start, a, clamp(-dot(a, start) / aa, 0, 1)), move = sub(own->move, other->move);
    double depth = own->radius + other->radius - norm(nearest);
    return (Overlap){unit(add_scaled(nearest, right_of(move), keep_right * depth)), depth, 0.5};
}

// The room of a drone that queues along `heading`, and that of the drone before it.
static inline Overlap queue_overlap(const RoomCapsule *own, const RoomCapsule *other, Vec heading) {
    Vec tip = add_scaled(sub(own->start, other->start), own->way, QUEUE_LENGTH);
    return (Overlap){mul(heading, -1), own->radius + other->radius + dot(tip, heading),
                     own->first + QUEUE_LENGTH * own->length};
}

// A room fits through a gap only lengthwise, so the drone must line up before it. This acts only sideways.
static inline Overlap centring_overlap(const Sketch *s, const Solid *solid, int m) {
    Vec end = s->knots[m + 1], heading = unit(sub(end, s->knots[m])), normal = solid_normal(solid, end);
    return (Overlap){add_scaled(normal, heading, -dot(normal, heading)),
                     (1 + CENTRING_RADII) * s->space->r_min - solid_distance(solid, end), 1};
}
