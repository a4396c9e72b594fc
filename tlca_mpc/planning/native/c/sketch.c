// Relaxes a sketch by a few Gauss-Newton steps on its cost: lateness, speed, bends and overlaps.
#include "sketch.h"

#include <string.h>

#include "banded.h"

#define ITERATIONS 2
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
#define MOST_ENCOUNTERS (16 * KNOTS)

// A peer's motion during one of the sketch's segments.
typedef struct {
    Vec from, to;
    Vec onward;  // its move over the next QUEUE_KNOTS
    double radius, downwash;
    int segment;
} Encounter;

typedef struct {
    Banded system;
    double radii[KNOTS];
    bool confined[KNOTS];  // an obstacle is near enough to queue
    double loads[KNOTS];   // the force on each segment's zone, which flying slower would ease
} Work;

static double radius_for(double r_min, double growth, Vec move, const Sketch *s) {
    return r_min + growth * dot(move, move) / pow(s->spacing * STEP, 2);
}

static double own_radius(const Sketch *s, int m) {
    return radius_for(s->space->r_min, s->space->growth,
                      shortened(sub(s->knots[m + 1], s->knots[m]), stride_of(s)), s);
}

static int find_encounters(const Sketch *s, Encounter *encounters) {
    double reach[KNOTS];
    for (int m = 0; m < KNOTS; m++)
        reach[m] = own_radius(s, m) + (s->space->solid_count ? 2 : 0.5) * s->space->r_min;
    int count = 0;
    for (int j = 0; j < s->other_count; j++) {
        const Track *other = s->others[j];
        double downwash = most(s->downwash, other->downwash), flatten = 1 / downwash;
        double growth = other->growth / pow(s->spacing * STEP, 2);
        double at = (s->step - other->sketch_step) / other->sketch_spacing,
               pace = s->spacing / other->sketch_spacing;
        Vec from = sketch_point(other, at), to;
        for (int m = 0; m < KNOTS && count < MOST_ENCOUNTERS; m++, from = to) {
            to = sketch_point(other, at += pace);
            Vec move = sub(to, from), a = sub(s->knots[m], from), b = sub(s->knots[m + 1], to);
            a.z *= flatten, b.z *= flatten;
            double radius = other->r_min + growth * dot(move, move), far = radius + reach[m];
            Vec change = sub(b, a);
            // The nearer end overshoots the least squared distance by at most a quarter of the squared
            // change.
            if (least(dot(a, a), dot(b, b)) - dot(change, change) / 4 < far * far)
                encounters[count++] = (Encounter){
                    from,   to,       sub(sketch_point(other, at + (QUEUE_KNOTS - 1) * pace), from),
                    radius, downwash, m};
        }
    }
    return count;
}

// The way that both drones are bound, or zero if there is none.
static Vec queue_heading(const Sketch *s, const Encounter *e) {
    Vec own = sub(s->knots[(int)least(e->segment + QUEUE_KNOTS, KNOTS)], s->knots[e->segment]);
    bool under_way = least(norm(own), norm(e->onward)) > QUEUE_SPEED * QUEUE_KNOTS * stride_of(s);
    if (!under_way || dot(unit(own), unit(e->onward)) <= QUEUE_COSINE) return (Vec){0, 0, 0};
    return unit(add(unit(own), unit(e->onward)));
}

static void add_encounter(const Sketch *s, const Encounter *e, Work *work) {
    int m = e->segment;
    Vec a = sub(s->knots[m], e->from), b = sub(s->knots[m + 1], e->to);
    a.z /= e->downwash, b.z /= e->downwash;
    Vec move = sub(b, a);
    // If the two are nearest at the segment's start, the segment before has already counted that.
    double share = clamp(-dot(a, move) / (dot(move, move) + 1e-9), 0, 1);
    if (share == 0) share = 0.5;
    Vec nearest = along(a, move, share), heading = work->confined[m] ? queue_heading(s, e) : (Vec){0, 0, 0};
    double firmness = 1;
    if (dot(heading, heading) > 0) {
        // Abreast they would wedge in, so only the distance along the queue counts, and the later one pays.
        double lead = dot(nearest, add(heading, (Vec){0.001, 0.002, 0.003}));
        if (lead > 0) return;
        nearest = mul(heading, least(lead, -0.01));
        firmness = QUEUE_FIRMNESS;
    }
    double depth = work->radii[m] + e->radius + LAG_STEPS * norm(move) / s->spacing - norm(nearest),
           r = s->space->r_min;
    if (depth <= 0) return;
    Vec right = {move.y + 0.1 * move.z, -move.x, -0.1 * move.x};
    Vec normal = unit(along(nearest, right, KEEP_RIGHT * depth / stride_of(s)));
    normal.z /= e->downwash;
    double stiffness = firmness * OVERLAP_WEIGHT / (1 + FAR_SOFTNESS * m * m / (KNOTS * KNOTS)) / (r * r);
    double force = stiffness * least(depth, DEEPEST * r);
    add_term(&work->system, m - 1, 2, (double[]){1 - share, share}, mul(normal, -force), 0,
             SHARED * stiffness, normal);
    work->loads[m] += force;
}

static void add_wall(const Sketch *s, int m, double share, Vec normal, double depth, Work *work) {
    if (depth <= 0) return;
    double stiffness = OVERLAP_WEIGHT / pow(s->space->r_min, 2);
    add_term(&work->system, m - 1, 2, (double[]){1 - share, share}, mul(normal, -stiffness * depth), 0,
             stiffness, normal);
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
    Vec move = sub(x[m + 1], x[m]), none = {0, 0, 0};
    double time = s->spacing * STEP, per_stride = 1 / pow(stride_of(s), 2);
    double speeding = (SPEEDING + tension) * pow(dot(move, move) * per_stride, 2) * per_stride;
    double drag = DRAG * per_stride + speeding + 2 * s->space->growth / (time * time) * work->loads[m];
    add_term(&work->system, m - 1, 2, (double[]){-1, 1}, mul(move, drag), drag, 4 * speeding, unit(move));

    double stiffness = BEND_WEIGHT / pow(s->u_max * time * time, 2);
    if (m)
        add_term(&work->system, m - 2, 3, (double[]){1, -2, 1},
                 mul(sub(move, sub(x[m], x[m - 1])), stiffness), stiffness, 0, none);
    else
        add_term(&work->system, 0, 1, (double[]){1}, mul(along(move, s->now.v, -time), 2 * stiffness),
                 2 * stiffness, 0, none);
}

// The pull of the goal is the same from any distance, so a far drone does not trample a near one.
static double add_lateness(const Sketch *s, int m, Vec pull, Vec began, Work *work) {
    Vec p = s->knots[m + 1], behind = sub(p, pull);
    double stride = stride_of(s), damping = DAMPING / pow(s->space->r_min, 2);
    double weight =
        s->eagerness * (m == KNOTS - 1 ? END_WEIGHT : 1) / (stride * (norm(behind) + NEAR_GOAL * stride));
    add_term(&work->system, m, 1, (double[]){1}, along(mul(behind, weight), sub(p, began), damping),
             weight + damping, 0, behind);
    return weight * norm(behind) * stride;
}

void relax_sketch(Sketch *s, double step, bool redraw) {
    Vec pulls[KNOTS + 1], began[KNOTS + 1];
    advance_sketch(s, step, redraw, pulls);
    memcpy(began, s->knots, sizeof began);
    Encounter encounters[MOST_ENCOUNTERS];
    int count = find_encounters(s, encounters);
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        Work work = {.system.size = 3 * KNOTS};
        for (int m = 0; m < KNOTS; m++) {
            work.radii[m] = own_radius(s, m);
            add_walls(s, m, &work);
        }
        for (int i = 0; i < count; i++) add_encounter(s, encounters + i, &work);
        double tension = 0;
        for (int m = KNOTS - 1; m >= 0; m--) {
            s->loads[m] = work.loads[m] = s->loads[m] + LOAD_UPDATE * (work.loads[m] - s->loads[m]);
            tension += add_lateness(s, m, pulls[m + 1], began[m + 1], &work);
            add_motion(s, m, tension, &work);
        }
        solve_banded(&work.system);
        for (int m = 0; m < KNOTS; m++) {
            const double *move = work.system.gradient + 3 * m;
            Vec next = sub(s->knots[m + 1],
                           shortened((Vec){move[0], move[1], move[2]}, LONGEST_MOVE * stride_of(s)));
            if (is_finite(next)) s->knots[m + 1] = next;
        }
    }
}
