// The planes that keep a plan within the space that was seen to be free.
#pragma once
#include "room.h"
#include "seen_space.h"

typedef struct {
    Plane *planes;  // which the caller frees
    int count, capacity;
    bool is_clear;  // false if the committed plan itself runs into what is not free
} SeenPlanes;

// Planes that part the committed volume `own` from all that is not free within the ball `reach`. `sensor` is
// where the drone is now. If `near_side` is not null they face that earlier volume, so that a plan which
// something has cut can draw back, but gets no deeper.
SeenPlanes planes_round_volume(const SeenSpace *seen, Vec sensor, const SweptVolume *own,
                               const SweptVolume *near_side, Ball reach);
// Likewise for a stopping room, whose drone is in the middle of `reach`.
SeenPlanes planes_round_room(const SeenSpace *seen, const Room *own, Ball reach);
