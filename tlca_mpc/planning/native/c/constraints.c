// Collects every plane that a new plan must obey.
//
// A plane that the committed plan clears by more than `trust` is left out. In return the safety filter
// accepts a plan that deviates further than that only after the planes are collected again.
#include "heap.h"
#include "kernel.h"
#include "room_planes.h"
#include "seen_planes.h"

// A plan deviates about as far as the last one did. The trust region starts from that, so that a second
// collection is seldom needed.
#define TRUST_GROWTH 1.3     // times the last deviation
#define MIN_TRUST_STEPS 0.2  // added to it, in steps of flight at full speed
#define MAX_TRUST_STEPS 2.0  // the cap on their sum, likewise
#define TRUST_HEADROOM 1.5   // times a deviation that left the trust region: its new size

void add_soft_constraint(Constraints *c, SoftConstraint soft) {
    c->soft_constraints = grow(c->soft_constraints, c->soft_count, &c->soft_capacity, sizeof soft);
    c->soft_constraints[c->soft_count++] = soft;
}

static inline void add_if_near(const Problem *problem, Constraints *c, Plane plane, int interval) {
    plane.interval = interval;
    const SweptVolume *volume = volume_for(problem, c->previous_volumes, &plane);
    if (min(min(clearance(&plane, volume, 0), clearance(&plane, volume, 1)), clearance(&plane, volume, 2)) >
        c->trust[own_interval(problem, interval)])
        return;
    c->planes = grow(c->planes, c->plane_count, &c->plane_capacity, sizeof plane);
    c->planes[c->plane_count++] = plane;
}

// The most clearance that `to` can have lost against any plane, compared with `from`.
static double loss_between(const SweptVolume *from, const SweptVolume *to) {
    double loss = 0;
    for (int m = 0; m < 3; m++)
        loss = max(loss, distance(from->center[m], to->center[m]) + to->radius[m] - from->radius[m]);
    return loss;
}

// One step of an own plan that planes are placed against, and the ball beyond which no zone can matter.
typedef struct {
    SweptVolume volume;
    Ball ball;
} Basis;

static Basis basis_at(const Problem *problem, const Constraints *c, const PackedPlan *plan, int k) {
    Basis basis = {.volume = plan_volume(plan, problem->step + k)};
    basis.ball = ball_round(&basis.volume);
    // A drone gets half of a gap, so a wider one leaves the committed plan more than `trust`.
    k = own_interval(problem, k);
    basis.ball.radius += 2 * (c->trust[k] + loss_between(&basis.volume, c->previous_volumes + k));
    return basis;
}

// Adds the planes against one peer. `bases` holds `last + 1` steps of each own plan, which then rests.
static void add_peer(const Problem *problem, Constraints *c, int index, Ball near, int last,
                     const Basis *bases) {
    Peer peer = peer_of(problem->situation, index);
    const PackedPlan *other = peer.plan;
    double flatten = 1 / max(problem->situation->current->downwash, other->downwash);
    if (are_apart(near, other->bound, flatten) || other->stopping_s > 0) return;
    Timeline timeline = timeline_of(other, problem->step);
    // While both drones wait, every step gives the same planes. Skipping those bounds the work that a plan
    // for the far future causes.
    if (timeline.start < -(last + 1)) timeline.start = -(last + 1);
    int steps = max(last, timeline.last - timeline.start);
    for (int k = 0; k <= steps; k++) {
        SweptVolume volume =
            volume_between(state_at(timeline, k), state_at(timeline, k + 1), other->r_min, other->growth);
        Ball ball = ball_round(&volume);
        for (Count i = peer.first; i <= peer.last; i++) {
            const Basis *basis = bases + i * (last + 1) + (k < last ? k : last);
            if (are_apart(basis->ball, ball, flatten)) continue;
            Plane plane = plane_between(&basis->volume, &volume, flatten);
            plane.peer = index;
            add_if_near(problem, c, plane, k);
        }
    }
}

// The number of steps until the new plan and all own plans rest.
static int steps_to_rest(const Problem *problem) {
    const Situation *s = problem->situation;
    int last = problem->horizon;
    for (int i = 0; i < s->own_count; i++) last = max(last, plan_steps_left(own_plan(s, i), problem->step));
    return last;
}

static void add_peers(const Problem *problem, Constraints *c) {
    const Situation *s = problem->situation;
    int last = steps_to_rest(problem);
    Basis *bases = resize(NULL, s->own_count, (last + 1) * sizeof *bases), *basis = bases;
    Ball near = {c->previous[problem->horizon / 2].p, 0};
    for (int i = 0; i < s->own_count; i++)
        for (int k = 0; k <= last; k++, basis++) {
            *basis = basis_at(problem, c, own_plan(s, i), k);
            enclose(&near, basis->ball);
        }
    for (int i = 0; i < s->peer_count; i++) add_peer(problem, c, i, near, last, bases);
    free(bases);
}

// Adds planes, the tightest first, until all `nearby` solids lie behind one.
static void add_solids(const Problem *problem, Constraints *c, const SweptVolume *own, int k) {
    Nearby *nearby = &c->nearby;
    for (int i = 0; i < nearby->count; i++) {
        double gap = INFINITY;
        for (int m = 0; m < 3; m++)
            gap = min(gap, solid_distance(nearby->items[i].solid, own->center[m]) - own->radius[m]);
        nearby->items[i].gap = gap;
    }
    for (const Solid *solid; (solid = take_nearest(nearby));) {
        Plane plane = plane_from_solid(own, solid);
        add_if_near(problem, c, plane, k);
        drop_behind(nearby, &plane);
    }
}

// Adds the planes of walls, claims and solids in interval `k`. They are placed against the zone as it was
// committed, which a hybrid zone may outgrow.
static void add_fixed(const Problem *problem, Constraints *c, int k) {
    SweptVolume own = plan_volume(problem->situation->current, problem->step + k);
    Ball near = ball_round(c->previous_volumes + k);
    Vec middle = near.center;
    double reach = near.radius + c->trust[k];
    const Solid *airspace = &problem->airspace;
    if (airspace->ball > 0) add_if_near(problem, c, plane_from_round_wall(&own, airspace), k);
    for (int i = 0; i < 6; i++) {
        double offset = -solid_support(airspace, mul(AXES[i], -1));
        if (dot(AXES[i], middle) - offset <= reach)
            add_if_near(problem, c, plane_from_wall(&own, AXES[i], offset), k);
    }
    for (int i = 0; i < problem->situation->claim_count; i++) {
        const PackedPlan *plan = own_plan(problem->situation, i);
        Solid ball = {plan_end(plan), plan_end(plan), plan->claim, 0};
        bool holds = plan_steps_left(plan, problem->step) <= k || k == problem->horizon;
        if (holds && airspace_depth(&ball, middle) <= reach)
            add_if_near(problem, c, plane_from_round_wall(&own, &ball), k);
    }
    gather(problem->map, middle, reach, &c->nearby);
    add_solids(problem, c, &own, k);
}

// Adds the planes that keep each interval within the space that was seen to be free.
static void add_unseen(const Problem *problem, Constraints *c) {
    const PackedPlan *current = problem->situation->current;
    int resting =
        min(plan_steps_left(current, problem->step), problem->horizon);  // All later ones are alike.
    SeenInterval intervals[MAX_HORIZON + 1];
    for (int k = 0; k <= resting; k++)
        intervals[k] =
            (SeenInterval){plan_volume(current, problem->step + k), {c->previous_volumes[k].center[1], 0}};
    for (int k = 0; k <= problem->horizon; k++) {
        Ball ball = ball_round(c->previous_volumes + k);
        enclose(&intervals[k < resting ? k : resting].reach, (Ball){ball.center, ball.radius + c->trust[k]});
    }
    SeenPlanes found = planes_round_plan(problem->seen, c->previous[0].p, intervals, resting + 1);
    for (const Plane *plane = found.planes; plane < found.planes + found.count; plane++)
        for (int k = plane->interval; k <= (plane->interval < resting ? plane->interval : problem->horizon);
             k++)
            add_if_near(problem, c, *plane, k);
    c->is_cut = found.is_cut;
    free(found.planes);
}

static void collect(const Problem *problem, Constraints *c) {
    c->plane_count = 0, c->is_cut = false;
    if (problem->situation->current->stopping_s > 0) return;  // Standing planes take their place.
    for (int k = 0; k <= problem->horizon; k++) add_fixed(problem, c, k);
    if (problem->seen) add_unseen(problem, c);
    if (problem->situation->peer_count) add_peers(problem, c);
}

bool is_covered(const Problem *problem, const Constraints *c, const SweptVolume *volumes) {
    for (int k = 0; k <= problem->horizon; k++)
        if (!(loss_between(c->previous_volumes + k, volumes + k) <= c->trust[k])) return false;
    return true;
}

void cover(const Problem *problem, Constraints *c, const State *states) {
    SweptVolume volumes[MAX_HORIZON + 1];
    volumes_of(problem, states, volumes);
    bool covered = true;
    for (int k = 0; k <= problem->horizon; k++) {
        c->deviation[k] = loss_between(c->previous_volumes + k, volumes + k);
        covered &= c->deviation[k] <= c->trust[k];
    }
    if (covered) return;
    for (int k = 0; k <= problem->horizon; k++)
        c->trust[k] = max(c->trust[k], TRUST_HEADROOM * c->deviation[k]);
    collect(problem, c);
}

Constraints *constraints_create(const Problem *problem) {
    Constraints *c = is_horizon(problem->horizon) ? calloc(1, sizeof *c) : NULL;
    if (c) c->horizon = problem->horizon;
    return c;
}

void constraints_free(Constraints *c) {
    free(c->planes);
    free(c->room_planes);
    free(c->nearby.items);
    free(c->soft_constraints);
    free(c);
}

// What is wrong with the counts and indices in a situation of `size` bytes, or null.
static const char *check_situation(const Situation *s, int size) {
    if (size < (int)sizeof *s) return "the situation is cut short";
    Count words = (size - sizeof *s) / sizeof *s->words;
    if (s->own_count < 0 || s->own_count > words || s->peer_count < 0 || s->peer_count > words ||
        s->own_count + 3 * s->peer_count != words)
        return "the counts of plans do not match the situation's size";
    if (s->claim_count < 0 || s->claim_count > s->own_count) return "the count of claims is out of range";
    for (int i = 0; i < s->peer_count; i++) {
        Peer peer = peer_of(s, i);
        if (peer.first <= peer.last && (peer.first < 0 || peer.last >= s->own_count))
            return "a peer binds with an own plan that is not in the history";
    }
    return NULL;
}

// What is wrong with the counts and indices in a problem, or null.
static const char *check_problem(const Problem *problem, const Constraints *c) {
    if (problem->horizon != c->horizon) return "the horizon has changed";
    if (problem->trail < 0 || problem->trail >= MAX_PLAN_STATES - problem->horizon)
        return "the trail is out of range";
    if (!is_map(problem->map)) return "the map is missing, or its count of layers is out of range";
    if (!is_count(problem->soft_count)) return "the count of soft constraints is out of range";
    for (int i = 0; i < problem->soft_count; i++) {
        double stage = problem->soft_constraints[i].stage;
        if (!(stage >= 0 && stage <= problem->horizon)) return "a soft constraint's stage is out of range";
    }
    return NULL;
}

const char *constrain(Problem *problem, Constraints *c, const Situation *s, int size) {
    c->is_ready = false;
    const char *error = check_problem(problem, c);
    if (error || (error = check_situation(s, size))) return error;
    problem->situation = s, problem->step = s->step, problem->r_min = s->r_min, problem->growth = s->growth;
    // An own plan ends this late only if the clock was set back. That is no error, but no plan is made.
    if (steps_to_rest(problem) > MAX_PLAN_STATES) return NULL;
    for (int k = 0; k <= problem->horizon; k++)
        c->previous[k] = plan_state(problem->situation->current, problem->step + k);
    volumes_of(problem, c->previous, c->previous_volumes);
    double flight = problem->v_max * STEP, expected = 0;
    for (int k = 0; k <= problem->horizon; k++) {
        expected = max(expected, c->deviation[own_interval(problem, k + 1)]);
        c->trust[k] = min(MIN_TRUST_STEPS * flight + TRUST_GROWTH * expected, MAX_TRUST_STEPS * flight);
    }
    collect(problem, c);
    collect_room_planes(problem, c);
    problem->is_cut = c->is_cut;
    c->soft_count = 0;
    for (int i = 0; i < problem->soft_count; i++) add_soft_constraint(c, problem->soft_constraints[i]);
    c->given_soft_count = c->soft_count;
    feel_pushes(problem, c);
    c->is_ready = true;
    return NULL;
}
