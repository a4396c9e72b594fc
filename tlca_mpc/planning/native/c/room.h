// The stopping room of a plan: the convex hull of balls that hold the zone, on the plan and wherever the
// autopilot takes the vehicle if its setpoints end. docs/concepts/stopping.md has the argument.
#pragma once
#include "planes.h"

// Each step adds these balls. With the state (p, v) at its end and its acceleration u, all but the last lie
// at p + stopping_s w, and have the zone's radius at the speed |w|.
enum {
    LEADING = 1,     // a flag: w is v + lead_s u, and not v
    FULL = 0,        // the autopilot flies on along w
    LEVEL = 2,       // or along its level part, since it returns to the height at which it took over
    IN_PLACE = 4,    // it has yet to move
    MID_STEP = 6,    // the middle ball of the step's swept volume
    STEP_BALLS = 7,  // their number
};

typedef struct {
    double r_min, growth, stopping_s, lead_s;
} RoomLaw;

typedef struct {
    int count;
    Ball balls[MAX_PLAN_STATES * STEP_BALLS];
} Room;

static inline RoomLaw law_of(const PackedPlan *plan) {
    return (RoomLaw){plan->r_min, plan->growth, plan->stopping_s, plan->lead_s};
}

// The part of `way` that counts for a ball of that kind.
static inline Vec part_for(int kind, Vec way) {
    return kind & IN_PLACE ? (Vec){0, 0, 0} : kind & LEVEL ? flattened(way, 0) : way;
}

static inline Ball room_ball(RoomLaw law, State from, State to, int kind) {
    if (kind == MID_STEP)
        return (Ball){add_scaled(from.p, from.v, STEP / 2), law.r_min + law.growth * dot(from.v, to.v)};
    Vec w = kind & LEADING ? add_scaled(to.v, sub(to.v, from.v), law.lead_s / STEP) : to.v;
    return (Ball){add_scaled(to.p, part_for(kind, w), law.stopping_s), law.r_min + law.growth * dot(w, w)};
}

// Fills `room` for `count` states, 1 to MAX_PLAN_STATES. With a law the first step is over, and only its
// feed-forward still acts. So it adds where that takes the vehicle, and not where the vehicle was.
void fill_room(Room *room, RoomLaw law, const State *states, int count);
// The smallest ball round `center` that holds the room.
Ball ball_round_room(const Room *room, Vec center);
// The least of  normal·x - radius  over the room's balls.
double room_height(const Room *room, Vec normal);

// The normal of the plane that leaves the widest gap between two rooms, pointing at `own`. Swapping them
// gives its negative. Differences in height are scaled by `flatten`, and so is the normal's.
Vec normal_between_rooms(const Room *own, const Room *other, double flatten);
// Likewise between a room and a solid.
Vec normal_from_solid(const Room *own, const Solid *solid);
