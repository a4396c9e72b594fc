// Relaxes a weave by one step of Nesterov's accelerated descent, and sets the pace at which it is flown.
//
// An ordinary sketch is pulled hard toward its goal, so in a packed crowd it tunnels through its neighbours.
// Here the pull is weak and an overlap pushes back without limit. Room for a passage must then be made by
// many drones, each of which hears of it a step later than the last. Momentum carries that through the crowd.
#include <string.h>

#include "banded.h"
#include "heap.h"
#include "kernel.h"
#include "traffic.h"

// The weights have no units: lengths are in zone radii.
#define OVERLAP_WEIGHT 100.0  // on the squared overlap with a zone, a wall or an obstacle
#define FAR_SOFTNESS 4.0  // overlaps at the far end weigh this much less, so a weave can still change sides
#define KEEP_RIGHT 0.3    // breaks the tie when two drones meet head-on
#define DRAG 0.5          // on the squared length of a segment, which spreads a trip over all of them
#define SPEEDING 1.0      // on its sixth power, so that no segment jumps across a zone
#define SHRINKING 1.5     // on what a slower, and so smaller, zone would ease the force on it
#define LOAD_UPDATE 0.3   // share of that force's running mean that a step replaces
#define BEND_WEIGHT 0.4   // on the squared change from one segment to the next
#define LATENESS 0.24     // the goal's pull on each knot, at full pace
#define END_WEIGHT 10.0   // and on the last one
#define NEAR_GOAL 0.2     // within which the pull fades
#define FARTHEST 24.0     // a weave ends this far along a longer trip
#define END_SPRING 20.0   // on that end's squared lag, since it must move on through drones that rest
#define DAMPING 70.0      // on how far a knot moves. Its neighbours move at the same time, unseen.
#define MOMENTUM 0.95     // share of a knot's last move that it makes again
#define LONGEST_MOVE 0.3  // of a knot in one step, without its momentum
#define FIRST_KNOTS \
    12.0              // a new weave follows the path, and is at its end after this many, or a radius a knot
#define SUNKEN 0.9    // a weave this deep in an obstacle may slip through it, and is drawn afresh
#define IN_SIGHT 0.5  // by which the line from a knot to what pulls it may graze an obstacle
// Drones that touch cannot move together. So two zones leave a gap for the margins of both solvers, which
// grow with the distance u_max STEP² by which a drone can leave its plan in a step.
#define GAP_SHARE 0.6  // of that distance
#define NARROWEST_GAP 0.02
#define WIDEST_GAP (2 * WIDEST_MARGIN)
// An obstacle does not yield, so a weave that grazed it would wedge the drone between it and a neighbour.
#define OBSTACLE_GAP 0.15  // fades toward the end, since a goal may lie closer
// A weave that ran ahead of the drones would pull them into a wedge, so it waits for them.
#define LAG 0.36         // root mean square by which the plans' ends trail their aims, at a steady pace
#define PACE_CHANGE 0.1  // the most by which the pace rises or falls in a step, as a share of itself
#define SLOWEST_PACE 0.2

typedef struct {
    Banded system;
    Trace own;
    double loads[KNOTS];  // the force on each segment's zone
    Nearby nearby;
} Forces;

// Adds the cost of an overlap `depth` m deep, at `share` of segment `m`.
static void push_out(const Sketch *s, int m, double share, Vec normal, double depth, double weight,
                     Forces *forces) {
    if (depth <= 0) return;
    double stiffness = weight / pow(s->space->r_min, 2);
    add_segment(&forces->system, m, 1 - share, share, mul(normal, -stiffness * depth),
                outer(normal, stiffness));
    forces->loads[m] += stiffness * depth;
}

static void avoid_walls(const Sketch *s, int m, Forces *forces) {
    const Solid *airspace = &s->space->airspace;
    Vec end = s->knots[m + 1];
    for (int i = 0; i < (airspace->ball > 0 ? 1 : 6); i++) {
        Vec inward = airspace->ball > 0 ? unit(sub(airspace->low, end)) : AXES[i];
        double room = dot(inward, end) + solid_support(airspace, mul(inward, -1));
        push_out(s, m, 1, inward, forces->own.radius[m] - room, OVERLAP_WEIGHT, forces);
    }
}

static void avoid_obstacles(const Sketch *s, int m, Forces *forces) {
    for (double share = 0.5; share <= 1; share += 0.5) {
        Vec p = lerp(s->knots[m], s->knots[m + 1], share);
        double spare = OBSTACLE_GAP * min(distance(p, s->knots[KNOTS]), s->space->r_min);
        double radius = forces->own.radius[m] + spare;
        gather(s->space->map, p, radius, &forces->nearby);
        for (const Solid *solid; (solid = take_facing(&forces->nearby, p));)
            push_out(s, m, share, solid_normal(solid, p), radius - solid_distance(solid, p), OVERLAP_WEIGHT,
                     forces);
    }
}

static void avoid_neighbour(const Sketch *s, const Neighbour *other, Forces *forces) {
    double r = s->space->r_min;
    double gap = clamp(GAP_SHARE * s->u_max * STEP * STEP, NARROWEST_GAP * r, WIDEST_GAP * r);
    Passing passing;
    pass(s, &forces->own, other, &passing);
    for (Segments close = closer_than(&passing, gap); close; close &= close - 1) {
        int m = __builtin_ctz(close);
        Vec ends[2];
        for (int i = 0; i < 2; i++)
            ends[i] = flattened(sub(trace_point(&forces->own, m + i), trace_point(&other->trace, m + i)),
                                other->flatten);
        Vec move = sub(ends[1], ends[0]), nearest = add_scaled(ends[0], move, passing.share[m]);
        double depth = passing.need[m] + gap - norm(nearest);
        Vec normal = unit(add_scaled(nearest, right_of(move), KEEP_RIGHT * depth / r));
        push_out(s, m, passing.share[m], flattened(normal, other->flatten), depth,
                 OVERLAP_WEIGHT / (1 + FAR_SOFTNESS * m * m / (KNOTS * KNOTS)), forces);
    }
}

// Whether the line from `a` to `b` enters no obstacle by more than `graze` radii.
static bool is_clear(const Sketch *s, Vec a, Vec b, double graze) {
    return is_segment_clear(s->space->map, a, b, (1 - graze) * s->space->r_min);
}

// Writes the point that pulls each knot to `pulls[1..KNOTS]`: the `end`, or behind an obstacle a point as far
// away in the direction of a later knot. So the weave itself, not the path, decides on which side it passes.
static void find_pulls(const Sketch *s, Vec end, Vec *pulls) {
    Vec corner = pulls[KNOTS] = end;
    double beyond = 0;  // m from the corner to the end
    for (int m = KNOTS - 1; m >= 1; m--) {
        Vec knot = s->knots[m], next = s->knots[m + 1];
        if (!is_clear(s, knot, corner, IN_SIGHT)) beyond += distance(next, corner), corner = next;
        pulls[m] = add_scaled(corner, unit(sub(corner, knot)), beyond);
    }
}

// Adds the costs of segment `m` that concern no neighbour: its length and bend, and the pull on its end.
static void add_effort(Sketch *s, int m, Vec toward, double pace, Forces *forces) {
    const Vec *x = s->knots;
    double r = s->space->r_min, scale = 1 / (r * r);
    Vec move = sub(x[m + 1], x[m]), behind = sub(x[m + 1], toward);
    // A crowd that is held up needs all of its knots to get untangled, so the pull eases.
    double pull =
        (m == KNOTS - 1 ? END_WEIGHT : LATENESS * pow(pace, 3)) / (r * (norm(behind) + NEAR_GOAL * r));
    add_point(&forces->system, m + 1, mul(behind, pull), pull + DAMPING * scale);

    s->loads[m] += LOAD_UPDATE * (forces->loads[m] - s->loads[m]);
    double square = dot(move, move) * scale, speeding = SPEEDING * square * square;
    double drag =
        (DRAG + speeding) * scale + SHRINKING * s->space->growth / pow(s->spacing * STEP, 2) * s->loads[m];
    Matrix curvature = outer(move, 4 * SPEEDING * square * scale * scale);
    add_to_diagonal(&curvature, drag);
    add_segment(&forces->system, m, -1, 1, mul(move, drag), curvature);

    double stiffness = BEND_WEIGHT * scale;
    if (m) add_bend(&forces->system, m, mul(sub(move, sub(x[m], x[m - 1])), stiffness), stiffness);
}

// Sets `pace` and `to_go` from the peers' plans. All drones hear the same ones, and so keep in step.
static void watch_crowd(const Sketch *s, Weave *weave, const PackedPlan *const *peers) {
    double squares = 0;
    weave->to_go = distance(s->now.p, s->knots[KNOTS]);
    for (int i = 0; i < weave->peer_count; i++) {
        const PackedPlan *peer = peers[i];
        Vec aim = sketch_point(peer, weave->pace * s->leads[1] / peer->sketch_spacing);
        squares += pow(distance(aim, plan_end(peer)) / peer->r_min, 2);
        weave->to_go += distance(plan_end(peer), sketch_point(peer, INFINITY));
    }
    double lag = sqrt(squares / max(weave->peer_count, 1));
    weave->pace = clamp(weave->pace * (1 + PACE_CHANGE * max(1 - lag / LAG, -1)), SLOWEST_PACE, 1);
}

// The point that lies `*length` m along the path from the drone. A shorter path lowers `*length` to its own.
static Vec along_path(const Sketch *s, double *length) {
    Vec at = s->now.p;
    double left = *length;
    for (int i = 1; i < s->path_count && left > 0; i++) {
        Vec leg = sub(s->path[i], at);
        at = add(at, clamp_norm(leg, left)), left -= min(norm(leg), left);
    }
    *length -= left;
    return at;
}

// Whether an obstacle cuts the weave, or lies between it and its `end`.
static bool is_cut(const Sketch *s, Vec end) {
    for (int m = 0; m <= KNOTS; m++)
        if (!is_clear(s, s->knots[m], m < KNOTS ? s->knots[m + 1] : end, SUNKEN)) return true;
    return false;
}

// Moves the knots on to `step`, or draws them afresh over the `length` m of the path that lead to `end`.
static void advance_weave(Sketch *s, Weave *weave, double step, Vec end, double length) {
    shift_sketch(s, s->step + weave->pace * (step - weave->step));
    weave->step = step;
    if (!s->redraw && !is_cut(s, end)) return;
    for (int m = 1; m <= KNOTS; m++) {
        double share = min(m / max(FIRST_KNOTS, length / s->space->r_min), 1), part = share * length;
        s->knots[m] = s->path_count == 2 ? lerp(s->now.p, end, share) : along_path(s, &part);
    }
    memset(weave->momentum, 0, sizeof weave->momentum);
}

bool relax_weave(Sketch *s, Weave *weave, const PackedPlan *const *others) {
    if (!is_count(s->other_count) || !is_count(s->path_count) || s->path_count < 2 ||
        !is_spacing(s->spacing) || weave->peer_count < 0 || weave->peer_count > s->other_count)
        return false;
    double step = s->new_step, r = s->space->r_min, length = FARTHEST * r;
    Vec end = along_path(s, &length), pulls[KNOTS + 1];
    watch_crowd(s, weave, others);
    advance_weave(s, weave, step, end, length);
    find_pulls(s, end, pulls);
    Forces forces = {0};
    trace_own(s, &forces.own);
    for (int i = 0; i < s->other_count; i++) {
        // Since it was sent, the neighbour's weave too has moved on at the crowd's pace only.
        Neighbour neighbour;
        s->step = others[i]->sketch_step + weave->pace * (step - others[i]->sketch_step);
        trace_neighbour(s, others[i], &neighbour);
        avoid_neighbour(s, &neighbour, &forces);
    }
    for (int m = 0; m < KNOTS; m++) {
        avoid_walls(s, m, &forces);
        avoid_obstacles(s, m, &forces);
        add_effort(s, m, pulls[m + 1], weave->pace, &forces);
    }
    free(forces.nearby.items);
    double spring = length == FARTHEST * r ? END_SPRING / (r * r) : 0;
    add_point(&forces.system, KNOTS, mul(sub(s->knots[KNOTS], end), spring), spring);
    solve_banded(&forces.system);
    for (int m = 1; m <= KNOTS; m++) {
        Vec descent = clamp_norm(forces.system.gradient[m], LONGEST_MOVE * r);
        if (!is_finite(descent)) continue;
        weave->momentum[m] = mul(sub(weave->momentum[m], descent), MOMENTUM);
        s->knots[m] = add(s->knots[m], sub(weave->momentum[m], descent));
    }
    set_aims(s, weave->pace);
    return true;
}
