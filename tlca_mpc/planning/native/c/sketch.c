// Relaxes a sketch by a few Gauss-Newton steps on its cost: lateness, speed, bends and overlaps.
#include "sketch.h"

#include <string.h>

#include "banded.h"

#define ITERATIONS 3
#define SETTLED 0.05  // strides; after an iteration that moves no knot further, the rest are skipped
// The weights have no units: lengths are in strides, overlaps in zone radii.
#define OVERLAP_WEIGHT 100.0
#define FAR_SOFTNESS 3.0  // overlaps at the far end weigh this much less, so a sketch can still change sides
#define DEEPEST 0.5       // radii beyond which an overlap pushes no harder
#define SHARED 2.0        // both drones move at once, so each makes up half of an overlap
#define LAG_STEPS 0.5     // shared planes trail the drones, so they need this much of their relative motion
#define KEEP_RIGHT 0.3    // breaks the tie when two drones meet head-on
#define DRAG 0.3
#define SPEEDING 1.0  // on the sixth power of the speed, which stands in for the limit
#define BEND_WEIGHT 0.3
#define END_WEIGHT 10.0  // holds the last knot at the goal, so that waiting for ever is no solution
#define NEAR_GOAL 0.5    // strides within which the pull fades
#define DAMPING 1.0
#define LONGEST_MOVE 0.5  // strides, per iteration
#define LOAD_UPDATE 0.3   // share of the running mean that an iteration replaces
// Two drones form a queue this many strides from an obstacle, if over this many knots both average this
// share of full speed, on headings with at least this cosine. Looking past one knot keeps a waiting drone in
// it.
#define QUEUE_STRIDES 4.0
#define QUEUE_KNOTS 5
#define QUEUE_SPEED 0.2
#define QUEUE_COSINE 0.2
#define QUEUE_FIRMNESS 3.0  // the pull of the goal would overrun an ordinary overlap
// Room between two zones, in radii, beyond which one relaxation cannot bring them together, or into a queue.
#define NEAR_RADII 0.35
#define QUEUE_RADII 2.0
#define MOST_ENCOUNTERS (16 * KNOTS)

// A peer's motion during one of the sketch's segments.
typedef struct {
    Vec from, to;
    double radius, flatten;  // heights count that much, for the downwash
    const Track *other;
    int segment;
} Encounter;

typedef struct {
    Banded system;
    double radii[KNOTS];
    bool confined[KNOTS];  // an obstacle is near enough to queue
    double loads[KNOTS];   // the force on each segment's zone, which flying slower would ease
} Work;

static double own_radius(const Sketch *s, int m) {
    Vec move = sub(s->knots[m + 1], s->knots[m]);
    double square = least(dot(move, move), pow(stride_of(s), 2));
    return s->space->r_min + s->space->growth / pow(s->spacing * STEP, 2) * square;
}

// How many of the peer's knots lie between the start of its sketch and our knot `m`.
static double knots_into(const Sketch *s, const Track *other, int m) {
    return (s->step + m * s->spacing - other->sketch_step) / other->sketch_spacing;
}

// The peer's sketch at each of our knots, the first of which is `at` knots into it and the others `pace`
// apart.
static void sample_sketch(const Track *other, double at, double pace, Vec *points) {
    int m = 0;
    if (pace == 1 && at >= 0 && at < other->knot_count) {
        const Vec *knots = track_knots(other) + (int)at;
        int count = least(other->knot_count - 1 - (int)at, KNOTS + 1);
        for (double share = at - (int)at; m < count; m++) points[m] = lerp(knots[m], knots[m + 1], share);
    }
    for (; m <= KNOTS; m++) points[m] = sketch_point(other, at + m * pace);
}

// `encounters` needs room for KNOTS more than MOST_ENCOUNTERS.
static int find_encounters(const Sketch *s, const Track *const *others, Encounter *encounters) {
    double reach[KNOTS];
    for (int m = 0; m < KNOTS; m++)
        reach[m] = own_radius(s, m) + (s->space->solid_count ? QUEUE_RADII : NEAR_RADII) * s->space->r_min;
    int count = 0;
    for (int j = 0; j < s->other_count && count < MOST_ENCOUNTERS; j++) {
        const Track *other = others[j];
        double flatten = 1 / most(s->downwash, other->downwash);
        double growth = other->growth / pow(s->spacing * STEP, 2);
        Vec theirs[KNOTS + 1];
        sample_sketch(other, knots_into(s, other, 0), s->spacing / other->sketch_spacing, theirs);
        // In separate arrays and without branches, these loops use the processor's vector units.
        double x[KNOTS + 1], y[KNOTS + 1], z[KNOTS + 1], radii[KNOTS], spare[KNOTS];
        for (int m = 0; m <= KNOTS; m++) {
            Vec offset = flattened(sub(s->knots[m], theirs[m]), flatten);
            x[m] = offset.x, y[m] = offset.y, z[m] = offset.z;
        }
        for (int m = 0; m < KNOTS; m++) {
            Vec move = sub(theirs[m + 1], theirs[m]);
            Vec a = {x[m], y[m], z[m]}, b = {x[m + 1], y[m + 1], z[m + 1]};
            radii[m] = other->r_min + growth * dot(move, move);
            // The nearer end overshoots the least squared distance by at most a quarter of the squared
            // change.
            spare[m] =
                least(dot(a, a), dot(b, b)) - dot(sub(b, a), sub(b, a)) / 4 - pow(radii[m] + reach[m], 2);
        }
        int near[KNOTS], near_count = 0;
        for (int m = 0; m < KNOTS; m++) near[near_count] = m, near_count += spare[m] < 0;
        for (int *m = near; m < near + near_count; m++)
            encounters[count++] = (Encounter){theirs[*m], theirs[*m + 1], radii[*m], flatten, other, *m};
    }
    return count;
}

// The way that both drones are bound, or zero if there is none.
static Vec queue_heading(const Sketch *s, const Encounter *e) {
    Vec own = sub(s->knots[(int)least(e->segment + QUEUE_KNOTS, KNOTS)], s->knots[e->segment]);
    Vec theirs = sub(sketch_point(e->other, knots_into(s, e->other, e->segment + QUEUE_KNOTS)), e->from);
    bool under_way = least(norm(own), norm(theirs)) > QUEUE_SPEED * QUEUE_KNOTS * stride_of(s);
    if (!under_way || dot(unit(own), unit(theirs)) <= QUEUE_COSINE) return (Vec){0, 0, 0};
    return unit(add(unit(own), unit(theirs)));
}

// How two drones pass each other during one segment.
typedef struct {
    Vec move, nearest;  // of the one from the other
    double share;       // of the segment, where they are nearest
    double need;        // the distance that they should keep
} Passing;

static inline Passing passing_of(const Sketch *s, const Encounter *e, const Work *work) {
    int m = e->segment;
    Vec a = flattened(sub(s->knots[m], e->from), e->flatten);
    Vec move = sub(flattened(sub(s->knots[m + 1], e->to), e->flatten), a);
    // If the two are nearest at the segment's start, the segment before has already counted that.
    double share = least(-dot(a, move) / (dot(move, move) + 1e-9), 1);
    share = most(share, 0) + 0.5 * (share <= 0);
    return (Passing){move, along(a, move, share), share,
                     work->radii[m] + e->radius + LAG_STEPS / s->spacing * norm(move)};
}

static void add_encounter(const Sketch *s, const Encounter *e, const Passing *passing, Work *work) {
    int m = e->segment;
    Vec move = passing->move, nearest = passing->nearest;
    Vec heading = work->confined[m] ? queue_heading(s, e) : (Vec){0, 0, 0};
    double firmness = 1;
    if (dot(heading, heading) > 0) {
        // Abreast they would wedge in, so only the distance along the queue counts, and the later one pays.
        double lead = dot(nearest, add(heading, (Vec){0.001, 0.002, 0.003}));
        if (lead > 0) return;
        nearest = mul(heading, least(lead, -0.01));
        firmness = QUEUE_FIRMNESS;
    }
    double depth = passing->need - norm(nearest), r = s->space->r_min;
    if (depth <= 0) return;
    Vec right = {move.y + 0.1 * move.z, -move.x, -0.1 * move.x};
    Vec normal = flattened(unit(along(nearest, right, KEEP_RIGHT / stride_of(s) * depth)), e->flatten);
    double stiffness = firmness * OVERLAP_WEIGHT / ((1 + FAR_SOFTNESS / (KNOTS * KNOTS) * m * m) * r * r);
    double force = stiffness * least(depth, DEEPEST * r);
    add_segment(&work->system, m, 1 - passing->share, passing->share, mul(normal, -force),
                outer(normal, SHARED * stiffness));
    work->loads[m] += force;
}

static void add_encounters(const Sketch *s, const Encounter *encounters, int count, Work *work) {
    Passing passings[MOST_ENCOUNTERS + KNOTS];
    const Encounter *close[MOST_ENCOUNTERS + KNOTS];
    int found = 0;
    // Most come to nothing, and no processor could predict which. So they are sorted out without a branch.
    for (const Encounter *e = encounters; e < encounters + count; e++) {
        Passing passing = passings[found] = passing_of(s, e, work);
        close[found] = e;
        found += work->confined[e->segment] | (dot(passing.nearest, passing.nearest) < pow(passing.need, 2));
    }
    for (int i = 0; i < found; i++) add_encounter(s, close[i], passings + i, work);
}

static void add_wall(const Sketch *s, int m, double share, Vec normal, double depth, Work *work) {
    if (depth <= 0) return;
    double stiffness = OVERLAP_WEIGHT / pow(s->space->r_min, 2);
    add_segment(&work->system, m, 1 - share, share, mul(normal, -stiffness * depth),
                outer(normal, stiffness));
    work->loads[m] += stiffness * depth;
}

static void add_walls(const Sketch *s, int m, Work *work) {
    const Space *space = s->space;
    Vec end = s->knots[m + 1];
    double radius = work->radii[m], depth = radius - airspace_depth(&space->airspace, end);
    if (space->airspace.ball > 0) add_wall(s, m, 1, unit(sub(space->airspace.low, end)), depth, work);
    else if (depth > 0)
        for (int i = 0; i < 6; i++)
            add_wall(s, m, 1, AXES[i],
                     radius - dot(AXES[i], end) - solid_support(&space->airspace, mul(AXES[i], -1)), work);
    for (const Solid *solid = space->solids; solid < space->solids + space->solid_count; solid++) {
        if (solid_distance(solid, end) > radius + QUEUE_STRIDES * stride_of(s)) continue;
        work->confined[m] = true;
        if (solid_distance(solid, end) > radius + stride_of(s)) continue;
        for (double share = 0.5; share <= 1; share += 0.5) {
            Vec p = lerp(s->knots[m], end, share);
            add_wall(s, m, share, solid_normal(solid, p), radius - solid_distance(solid, p), work);
        }
    }
}

// Against the `tension` of all later knots, the speeding term settles at the speed limit.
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
    else add_point(&work->system, 1, mul(along(move, s->now.v, -time), 2 * stiffness), 2 * stiffness);
}

// The pull of the goal is the same from any distance, so a far drone does not trample a near one.
static double add_lateness(const Sketch *s, int m, Vec pull, Vec began, Work *work) {
    Vec p = s->knots[m + 1], behind = sub(p, pull);
    double stride = stride_of(s), damping = DAMPING / pow(s->space->r_min, 2);
    double weight =
        s->eagerness * (m == KNOTS - 1 ? END_WEIGHT : 1) / (stride * (norm(behind) + NEAR_GOAL * stride));
    add_point(&work->system, m + 1, along(mul(behind, weight), sub(p, began), damping), weight + damping);
    return weight * norm(behind) * stride;
}

void relax_sketch(Sketch *s, const Track *const *others) {
    Vec pulls[KNOTS + 1], began[KNOTS + 1];
    advance_sketch(s, pulls);
    memcpy(began, s->knots, sizeof began);
    Encounter encounters[MOST_ENCOUNTERS + KNOTS];
    int count = find_encounters(s, others, encounters);
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        Work work = {0};
        for (int m = 0; m < KNOTS; m++) {
            work.radii[m] = own_radius(s, m);
            add_walls(s, m, &work);
        }
        add_encounters(s, encounters, count, &work);
        double tension = 0;
        for (int m = KNOTS - 1; m >= 0; m--) {
            s->loads[m] = work.loads[m] = s->loads[m] + LOAD_UPDATE * (work.loads[m] - s->loads[m]);
            tension += add_lateness(s, m, pulls[m + 1], began[m + 1], &work);
            add_motion(s, m, tension, &work);
        }
        solve_banded(&work.system);
        double moved = 0;
        for (int m = 1; m <= KNOTS; m++) {
            moved = most(moved, dot(work.system.gradient[m], work.system.gradient[m]));
            Vec next = sub(s->knots[m], shortened(work.system.gradient[m], LONGEST_MOVE * stride_of(s)));
            if (is_finite(next)) s->knots[m] = next;
        }
        if (moved < pow(SETTLED * stride_of(s), 2)) break;
    }
    for (int i = 0; i < 2; i++) {
        double at = least(s->leads[i] / s->spacing, KNOTS - 1e-9);
        s->aims[i] = lerp(s->knots[(int)at], s->knots[(int)at + 1], at - (int)at);
    }
}
