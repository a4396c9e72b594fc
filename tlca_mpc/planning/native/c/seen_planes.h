// The planes that keep a plan within the space that was seen to be free.
#pragma once
#include "room.h"
#include "seen_space.h"

typedef struct {
    Plane *planes;  // which the caller frees
    int count, capacity;
    bool is_cut;  // the committed plan runs into what is not free
} SeenPlanes;

// One step of the committed plan, and the ball that a new plan's zone stays in during that step.
typedef struct {
    SweptVolume volume;
    Ball reach;
} SeenInterval;

// Planes that part each of at most MAX_HORIZON + 1 intervals from all that is not free within its reach.
// `sensor` is where the drone is now. From where the plan is cut, they face the last interval that is clear,
// so that the plan can draw back, but gets no deeper.
SeenPlanes planes_round_plan(const SeenSpace *seen, Vec sensor, const SeenInterval *intervals, int count);
// Likewise for a stopping room, whose drone is in the middle of `reach`.
SeenPlanes planes_round_room(const SeenSpace *seen, const Room *own, Ball reach);
