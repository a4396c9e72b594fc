// Two drones that fly the same way near an obstacle form a queue, since abreast they would wedge in a gap.
#pragma once
#include "traffic.h"

#define QUEUE_STRIDES 4.0  // from the obstacle, at most
#define QUEUE_KNOTS 5  // that velocities are averaged over; more than one keeps a waiting drone in the queue
#define QUEUE_SPEED 0.2                         // share of full speed that both must average
#define QUEUE_COSINE 0.2                        // between their headings, at least
#define QUEUE_RADII 2.0                         // the gap between two zones beyond which they form no queue
#define QUEUE_TIE ((Vec){0.001, 0.002, 0.003})  // decides which of two drones that are abreast is the later

// Where a drone queues with one neighbour. The same one waits in all segments. Otherwise each would wait for
// the other in some, and their sketches would wind round each other or reach the gap abreast.
typedef struct {
    Segments segments;
    Vec headings[KNOTS];  // common to both; set only in `segments`
    bool is_first;        // the drone is ahead on average, so the neighbour waits
} PairQueue;

// The common heading of both drones at segment `m`, or zero if they have none.
static inline Vec queue_heading(const Sketch *s, const PackedPlan *other, int m) {
    Vec own = sub(s->knots[(int)min(m + QUEUE_KNOTS, KNOTS)], s->knots[m]);
    Vec theirs = sub(sketch_point(other, knots_into(s, other, m + QUEUE_KNOTS)),
                     sketch_point(other, knots_into(s, other, m)));
    bool under_way = min(norm(own), norm(theirs)) > QUEUE_SPEED * QUEUE_KNOTS * stride_of(s);
    if (!under_way || dot(unit(own), unit(theirs)) <= QUEUE_COSINE) return (Vec){0, 0, 0};
    return unit(add(unit(own), unit(theirs)));
}

// Finds the queue with a neighbour within the segments `among`.
static inline void find_queue(const Sketch *s, const Trace *own, const Neighbour *other, Segments among,
                              PairQueue *queue) {
    double lead = 0;
    for (queue->segments = 0; among; among &= among - 1) {
        int m = __builtin_ctz(among);
        Vec heading = queue->headings[m] = queue_heading(s, other->plan, m);
        if (dot(heading, heading) == 0) continue;
        queue->segments |= 1u << m;
        lead += dot(offset_at(own, other, m), add(heading, QUEUE_TIE));
    }
    queue->is_first = lead > 0;
}
