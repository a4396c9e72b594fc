// Builds stopping rooms, and finds the planes that separate them.
#include "room.h"

#include "kernel.h"

#define MAX_EXCHANGES 32  // of a ball, in one search for a normal; a handful is usual
#define WIDEST_M 1e-9     // a gap this near the widest possible one ends the search

void fill_room(Room *room, RoomLaw law, const State *states, int count) {
    room->count = 0;
    room->balls[room->count++] = room_ball(law, states[0], states[0], LEVEL);
    for (int k = 1; k < count; k++)
        for (int kind = 0; kind < STEP_BALLS; kind++)
            room->balls[room->count++] = room_ball(law, states[k - 1], states[k], kind);
    if (law.stopping_s > 0 && count > 1) room->balls[1 + MID_STEP] = room->balls[0];
}

Ball ball_round_room(const Room *room, Vec center) {
    Ball ball = {center, 0};
    for (int i = 0; i < room->count; i++) enclose(&ball, room->balls[i]);
    return ball;
}

double room_extent(const PackedPlan *plan) {
    if (plan->count < 1 || plan->count > MAX_PLAN_STATES) return INFINITY;
    Room room;
    fill_room(&room, law_of(plan), plan->states, plan->count);
    return ball_round_room(&room, plan_end(plan)).radius;
}

static Ball lowest_ball(const Room *room, Vec normal) {
    const Ball *lowest = room->balls;
    double least = INFINITY;
    for (const Ball *ball = room->balls; ball < room->balls + room->count; ball++) {
        double height = dot(normal, ball->center) - ball->radius;
        if (height < least) least = height, lowest = ball;
    }
    return *lowest;
}

double room_height(const Room *room, Vec normal) {
    Ball lowest = lowest_ball(room, normal);
    return dot(normal, lowest.center) - lowest.radius;
}

// The ball of a solid that reaches furthest along `n`.
static Ball highest_ball(const Solid *solid, Vec n) {
    Vec corner = {n.x > 0 ? solid->high.x : solid->low.x, n.y > 0 ? solid->high.y : solid->low.y,
                  n.z > 0 ? solid->high.z : solid->low.z};
    return (Ball){add_scaled(corner, unit(flattened(n, 0)), solid->disc), solid->ball};
}

// Two convex bodies: a room, and either another room or a solid.
typedef struct {
    const Room *own, *other;
    const Solid *solid;
    double flatten;
} Bodies;

// The difference of the two balls, one of each body, that leave the least gap along the unit vector `n`.
static Ball tightest_pair(const Bodies *bodies, Vec n) {
    Vec normal = flattened(n, bodies->flatten);
    Ball own = lowest_ball(bodies->own, normal);
    Ball other = bodies->other ? lowest_ball(bodies->other, mul(normal, -1)) : highest_ball(bodies->solid, n);
    return (Ball){flattened(sub(own.center, other.center), bodies->flatten), own.radius + other.radius};
}

// Three pairs of balls decide the best normal. As in the GJK algorithm, the pair that the present three
// overlook replaces one of them, until there is none.
static Vec search_normal(const Bodies *bodies, Vec n) {
    Ball pair = tightest_pair(bodies, n);
    SweptVolume three = {{pair.center, pair.center, pair.center}, {pair.radius, pair.radius, pair.radius}};
    Vec best = n;
    double best_gap = dot(n, pair.center) - pair.radius;
    for (int exchange = 0; exchange < MAX_EXCHANGES; exchange++) {
        SweptVolume before = three;
        double at_most = INFINITY;
        for (int m = 0; m < 3; m++) {
            SweptVolume tried = before;
            tried.center[m] = pair.center, tried.radius[m] = pair.radius;
            Vec normal;
            double gap = widest_gap(&tried, &normal);
            if (gap < at_most) at_most = gap, three = tried, n = normal;
        }
        if (!(dot(n, n) > 0)) break;
        pair = tightest_pair(bodies, n);
        double gap = dot(n, pair.center) - pair.radius;
        if (gap > best_gap) best_gap = gap, best = n;
        if (best_gap >= at_most - WIDEST_M) break;
    }
    return best;
}

Vec normal_between_rooms(const Room *own, const Room *other, double flatten) {
    Vec apart = sub(own->balls[own->count - 1].center, other->balls[other->count - 1].center);
    return flattened(search_normal(&(Bodies){own, other, NULL, flatten}, unit(flattened(apart, flatten))),
                     flatten);
}

Vec normal_from_solid(const Room *own, const Solid *solid) {
    return search_normal(&(Bodies){own, NULL, solid, 1},
                         solid_normal(solid, own->balls[own->count - 1].center));
}
