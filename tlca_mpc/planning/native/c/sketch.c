// Relaxes a sketch by a few Gauss-Newton steps on its cost: lateness, speed, bends and overlaps.
#include <string.h>

#include "banded.h"
#include "heap.h"
#include "kernel.h"
#include "sketch_queue.h"
#include "sketch_room.h"

#define ITERATIONS 3  // in one control step, at most; the next step goes on from there
#define SETTLED 0.05  // strides; after an iteration that moves no knot further, the rest are skipped
// The weights have no units: lengths are in strides, overlaps in zone sizes.
#define OVERLAP_WEIGHT 100.0  // on the squared overlap with a zone or an obstacle
#define FAR_SOFTNESS 3.0  // overlaps at the far end weigh this much less, so a sketch can still change sides
#define GROWN_SHARE 0.5   // of a grown zone's radius that counts as its size
#define SHRINKING 1.55    // times its radius at rest, up to which a growing zone still slows for others
#define DEEPEST 0.5       // sizes beyond which an overlap pushes no harder
#define SHARED 2.0        // both drones move at once, so each makes up half of an overlap
#define KEEP_RIGHT 0.3    // breaks the tie when two drones meet head-on
#define DRAG 0.3          // on the squared speed
#define SPEEDING 1.0      // on the sixth power of the speed, which stands in for the limit
#define BEND_WEIGHT 0.3   // on the squared acceleration, as a share of its limit
#define END_WEIGHT 10.0   // holds the last knot at the goal, so that waiting for ever is no solution
#define NEAR_GOAL 0.5     // strides within which the pull fades
#define DAMPING 1.0       // on how far a knot moves within one control step
#define LONGEST_MOVE 0.5  // strides in one iteration
#define LOAD_UPDATE 0.3   // share of the running mean that an iteration replaces
#define QUEUE_FIRMNESS 3.0  // on an overlap in a queue; the pull of the goal would overrun an ordinary one
#define QUEUE_LEAD 0.01     // radii by which the later drone of a queue counts as behind, at least
// The gap between two zones beyond which later iterations leave a peer out, in radii or strides if larger.
#define NEAR 0.2

typedef struct {
    Banded system;
    Trace own;
    Segments confined;    // an obstacle is near enough to queue
    double loads[KNOTS];  // the force on each segment's zone, which flying slower would ease
    Nearby nearby;
} Work;

// The length in m that a zone's overlaps are measured in: its radius at rest, unless it has far outgrown
// that.
static inline double zone_size(double r_min, double radius) { return max(r_min, GROWN_SHARE * radius); }

// The mean size of two zones in segment `m`, so that a small drone and a large one press alike.
static inline double pair_size(const Sketch *s, const Trace *own, const Neighbour *other, int m) {
    double its = zone_size(other->plan->r_min, other->trace.radius[m]);
    return (zone_size(s->space->r_min, own->radius[m]) + its) / 2;
}

// The goal pulls with 1 / stride, so it presses a knot into a zone by the same share of its `size` however
// small that is. A zone that is larger than a stride keeps its balance with the damping instead.
static inline double overlap_stiffness(const Sketch *s, double size) {
    return OVERLAP_WEIGHT / (size * max(stride_of(s), size));
}

// The factor on an overlap with a neighbour in segment `m`: 1 at the drone, and less further on.
static inline double nearness(int m) { return 1 / (1 + FAR_SOFTNESS / (KNOTS * KNOTS) * m * m); }

// The share of a neighbour's force that slows the sketch. If zones can shrink to a small part of their size,
// sketches would stop to let one another by, and never move apart. Walls leave no such choice.
static inline double slowing_share(const Space *space) {
    double grown = 1 + space->growth * space->v_max * space->v_max / space->r_min;
    return pow(min(SHRINKING / grown, 1), 2);
}

// Adds the cost of overlapping a neighbour's zone in segment `m`.
static void add_encounter(const Sketch *s, const Neighbour *other, const Passing *passing,
                          const PairQueue *queue, int m, Work *work) {
    double share = passing->share[m];
    Vec start = offset_at(&work->own, other, m), move = sub(offset_at(&work->own, other, m + 1), start);
    Vec nearest = add_scaled(start, move, share);
    double firmness = 1;
    if (queue->segments >> m & 1) {
        // Only the distance along the queue counts, and the later drone pays.
        if (queue->is_first) return;
        Vec heading = queue->headings[m];
        nearest = mul(heading, min(dot(nearest, heading), -QUEUE_LEAD * s->space->r_min));
        firmness = QUEUE_FIRMNESS;
    }
    double depth = passing->need[m] - norm(nearest);
    if (depth <= 0) return;
    Vec normal = flattened(unit(add_scaled(nearest, right_of(move), KEEP_RIGHT / stride_of(s) * depth)),
                           other->flatten);
    double size = pair_size(s, &work->own, other, m);
    double stiffness = firmness * nearness(m) * overlap_stiffness(s, size);
    double force = stiffness * min(depth, DEEPEST * size);
    add_segment(&work->system, m, 1 - share, share, mul(normal, -force), outer(normal, SHARED * stiffness));
    work->loads[m] += slowing_share(s->space) * force;
}

// Returns how many neighbours are near enough to matter in later iterations, and lists those first.
static int add_encounters(const Sketch *s, const Neighbour **neighbours, int count, Work *work) {
    int kept = 0;
    for (int i = 0; i < count; i++) {
        const Neighbour *other = neighbours[i];
        Passing passing;
        pass(s, &work->own, other, &passing);
        Segments close = closer_than(&passing, 0);
        if (work->confined) close |= work->confined & closer_than(&passing, QUEUE_RADII * s->space->r_min);
        if (close || closer_than(&passing, NEAR * max(s->space->r_min, stride_of(s))))
            neighbours[kept++] = other;
        PairQueue queue;
        find_queue(s, &work->own, other, close & work->confined, &queue);
        for (; close; close &= close - 1)
            add_encounter(s, other, &passing, &queue, __builtin_ctz(close), work);
    }
    return kept;
}

static void add_wall(const Sketch *s, int m, double share, Vec normal, double depth, Work *work) {
    if (depth <= 0) return;
    double stiffness = overlap_stiffness(s, zone_size(s->space->r_min, work->own.radius[m]));
    add_segment(&work->system, m, 1 - share, share, mul(normal, -stiffness * depth),
                outer(normal, stiffness));
    work->loads[m] += stiffness * depth;
}

static void add_walls(const Sketch *s, int m, Work *work) {
    const Space *space = s->space;
    Vec end = s->knots[m + 1];
    double radius = work->own.radius[m], depth = radius - airspace_depth(&space->airspace, end);
    if (space->airspace.ball > 0) add_wall(s, m, 1, unit(sub(space->airspace.low, end)), depth, work);
    else if (depth > 0)
        for (int i = 0; i < 6; i++)
            add_wall(s, m, 1, AXES[i],
                     radius - dot(AXES[i], end) - solid_support(&space->airspace, mul(AXES[i], -1)), work);
    double queue_reach = radius + QUEUE_STRIDES * stride_of(s);
    if (map_distance(space->map, end, queue_reach) >= queue_reach) return;
    work->confined |= 1u << m;
    for (double share = 0.5; share <= 1; share += 0.5) {
        Vec p = lerp(s->knots[m], end, share);
        gather(space->map, p, radius, &work->nearby);
        for (const Solid *solid; (solid = take_facing(&work->nearby, p));)
            add_wall(s, m, share, solid_normal(solid, p), radius - solid_distance(solid, p), work);
    }
}

static void add_overlap(Work *work, int m, Overlap overlap, double stiffness, double deepest, double shared) {
    if (overlap.depth <= 0) return;
    add_segment(&work->system, m, 1 - overlap.share, overlap.share,
                mul(overlap.normal, -stiffness * min(overlap.depth, deepest)),
                outer(overlap.normal, shared * stiffness));
}

// Adds the cost of overlapping a neighbour's stopping room.
static void add_room_encounter(const Sketch *s, const Neighbour *other, Work *work) {
    PairQueue queue;
    find_queue(s, &work->own, other, work->confined, &queue);
    for (int m = 0; m < KNOTS; m++) {
        RoomCapsule own = room_capsule(s, &work->own, m, s->stopping_s, other->flatten);
        RoomCapsule its = room_capsule(s, &other->trace, m, other->plan->stopping_s, other->flatten);
        Overlap overlap;
        if (queue.segments >> m & 1) {
            Vec offset = offset_at(&work->own, other, m), heading = queue.headings[m];
            double beside = norm(add_scaled(offset, heading, -dot(offset, heading)));
            if (queue.is_first || beside > own.radius + its.radius + QUEUE_RADII * s->space->r_min) continue;
            overlap = queue_overlap(&own, &its, heading);
        } else {
            if (norm(own.move) < CROSSING_SPEED * stride_of(s)) continue;
            overlap = crossing_overlap(&own, &its, KEEP_RIGHT / stride_of(s));
            overlap.normal = flattened(overlap.normal, other->flatten);
        }
        double size = pair_size(s, &work->own, other, m);
        double stiffness = ROOM_WEIGHT * nearness(m) * overlap_stiffness(s, size);
        add_overlap(work, m, overlap, stiffness, DEEPEST * size, SHARED);
    }
}

// Adds all costs of the drone's stopping room.
static void add_room(const Sketch *s, const Neighbour *all, Work *work) {
    const Space *space = s->space;
    double stiffness = CENTRING_WEIGHT * overlap_stiffness(s, space->r_min);
    for (int m = 0; m < KNOTS; m++) {
        if (!(work->confined >> m & 1)) continue;
        gather(space->map, s->knots[m + 1], (1 + CENTRING_RADII) * space->r_min, &work->nearby);
        for (const Solid *solid; (solid = take_facing(&work->nearby, s->knots[m + 1]));)
            add_overlap(work, m, centring_overlap(s, solid, m), stiffness, INFINITY, 1);
    }
    for (int i = 0; i < s->other_count; i++) add_room_encounter(s, all + i, work);
}

// Adds the cost of speed and acceleration. The speeding term balances `tension`, the pull on all later knots,
// at the speed limit.
static void add_motion(const Sketch *s, int m, double tension, Work *work) {
    const Vec *x = s->knots;
    Vec move = sub(x[m + 1], x[m]);
    double time = s->spacing * STEP, per_stride = 1 / pow(stride_of(s), 2);
    double speeding = (SPEEDING + tension) * pow(dot(move, move) * per_stride, 2) * per_stride;
    double drag = DRAG * per_stride + speeding + 2 * s->space->growth / (time * time) * work->loads[m];
    Matrix curvature = outer(move, 4 * speeding / (dot(move, move) + 1e-24));
    add_to_diagonal(&curvature, drag);
    add_segment(&work->system, m, -1, 1, mul(move, drag), curvature);

    double stiffness = BEND_WEIGHT / pow(s->u_max * time * time, 2);
    if (m) add_bend(&work->system, m, mul(sub(move, sub(x[m], x[m - 1])), stiffness), stiffness);
    else add_point(&work->system, 1, mul(add_scaled(move, s->now.v, -time), 2 * stiffness), 2 * stiffness);
}

// Adds the pull of the goal on a knot, and returns its strength. That is the same from any distance, so a far
// drone does not overpower a near one.
static double add_lateness(const Sketch *s, int m, Vec pull, Vec began, Work *work) {
    Vec p = s->knots[m + 1], behind = sub(p, pull);
    double stride = stride_of(s), damping = DAMPING / pow(max(stride, s->space->r_min), 2);
    double weight =
        s->gain * (m == KNOTS - 1 ? END_WEIGHT : 1) / (stride * (norm(behind) + NEAR_GOAL * stride));
    add_point(&work->system, m + 1, add_scaled(mul(behind, weight), sub(p, began), damping),
              weight + damping);
    return weight * norm(behind) * stride;
}

// Takes one Gauss-Newton step. Returns the squared length of its longest move, before that is clamped.
static double improve(Sketch *s, const Vec *pulls, const Vec *began, Work *work) {
    double tension = 0, moved = 0;
    for (int m = KNOTS - 1; m >= 0; m--) {
        s->loads[m] = work->loads[m] = s->loads[m] + LOAD_UPDATE * (work->loads[m] - s->loads[m]);
        tension += add_lateness(s, m, pulls[m + 1], began[m + 1], work);
        add_motion(s, m, tension, work);
    }
    solve_banded(&work->system);
    for (int m = 1; m <= KNOTS; m++) {
        Vec back = work->system.gradient[m];
        Vec next = sub(s->knots[m], clamp_norm(back, LONGEST_MOVE * stride_of(s)));
        moved = max(moved, dot(back, back));
        if (is_finite(next)) s->knots[m] = next;
    }
    return moved;
}

bool relax_sketch(Sketch *s, const PackedPlan *const *others) {
    if (!is_count(s->other_count) || !is_count(s->path_count) || s->path_count < 2 || !is_spacing(s->spacing))
        return false;
    Vec pulls[KNOTS + 1], began[KNOTS + 1];
    advance_sketch(s, pulls);
    memcpy(began, s->knots, sizeof began);
    int count = s->other_count;
    Neighbour *all = resize(NULL, count, sizeof *all);
    const Neighbour **near = resize(NULL, count, sizeof *near);
    for (int i = 0; i < count; i++) trace_neighbour(s, others[i], all + i), near[i] = all + i;
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        Work work = {0};
        trace_own(s, &work.own);
        for (int m = 0; m < KNOTS; m++) add_walls(s, m, &work);
        if (s->stopping_s > 0) add_room(s, all, &work);
        free(work.nearby.items);
        count = add_encounters(s, near, count, &work);
        if (improve(s, pulls, began, &work) < pow(SETTLED * stride_of(s), 2)) break;
    }
    free(near);
    free(all);
    set_aims(s, 1);
    return true;
}
