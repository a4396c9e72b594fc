// The planes that a new plan's stopping room must obey. They stand still, and hold for all time.
#pragma once
#include "room.h"
#include "stages.h"

// Whether standing planes take the place of moving ones between these two drones.
static inline bool either_keeps_room(const PackedPlan *own, const PackedPlan *other) {
    return own->stopping_s > 0 || other->stopping_s > 0;
}

// The new plan's law.
static inline RoomLaw new_law(const Problem *problem) {
    const PackedPlan *current = problem->situation->current;
    return (RoomLaw){problem->r_min, problem->growth, current->stopping_s, current->lead_s};
}

// The distance in m by which a ball obeys a standing plane. Negative if it does not.
static inline double ball_clearance(const Plane *plane, Ball ball) {
    double height =
        plane->peer == ROUND_WALL ? -distance(ball.center, plane->normal) : dot(plane->normal, ball.center);
    return height - ball.radius - plane->offset[0];
}

// Fills `room_planes`, and sets `is_trail_clear`.
void collect_room_planes(const Problem *problem, Constraints *constraints);
// 1 if the room of `states` obeys all standing planes. Otherwise the share of the way from the committed
// plan to `states` at which the first is reached, times `nearly`, which is below 1.
double room_contact(const Problem *problem, const Constraints *constraints, const State *states,
                    double nearly);
// Fills the rows that `stages` have left with the standing planes that press hardest on `guess`.
void add_room_rows(const Problem *problem, const Constraints *constraints, const State *guess, double comfort,
                   Stage *stages);
