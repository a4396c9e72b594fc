// Collects the standing planes, and checks a plan's stopping room against them.
#include "room_planes.h"

#include "heap.h"
#include "seen_planes.h"

// What the planes of one new plan are placed against.
typedef struct {
    const Problem *problem;
    Constraints *constraints;
    Room trail;      // of the steps before the new plan that the vehicle may still be flying
    Room committed;  // of those, and of what is left of the committed plan
    Ball reach;      // holds the room of every feasible plan, but for its trail
} Setting;

static void set_up(Setting *setting, const Problem *problem, Constraints *c) {
    State states[MAX_PLAN_STATES];
    int count = problem->trail + problem->horizon + 1;
    for (int k = 0; k < count; k++)
        states[k] = plan_state(problem->situation->current, problem->step - problem->trail + k);
    RoomLaw law = new_law(problem);
    setting->problem = problem, setting->constraints = c;
    fill_room(&setting->trail, law, states, problem->trail + 1);
    fill_room(&setting->committed, law, states, count);
    double speed = max(problem->v_max, norm(c->previous[0].v)), leading = speed + law.lead_s * problem->u_max;
    double flown = speed * problem->horizon * STEP + law.stopping_s * leading;
    setting->reach = (Ball){c->previous[0].p, flown + law.r_min + law.growth * leading * leading};
}

static void add_plane(const Setting *setting, Plane plane) {
    Constraints *c = setting->constraints;
    for (int i = 0; i < setting->trail.count; i++)
        c->is_trail_clear &= ball_clearance(&plane, setting->trail.balls[i]) >= -ROUNDING;
    if (ball_clearance(&plane, setting->reach) > 0) return;
    c->room_planes = grow(c->room_planes, c->room_plane_count, &c->room_plane_capacity, sizeof plane);
    c->room_planes[c->room_plane_count++] = plane;
}

// The committed zone's least `clearance` from a solid. Only a zone that is itself inside a limit excuses a
// new plan; stopping room that is inside does not.
static double tightest_zone(const Setting *setting, const Solid *solid,
                            double (*clearance_from)(const Solid *, Vec)) {
    const Room *room = &setting->committed;
    double tightest = INFINITY;
    for (const Ball *zone = room->balls + 1 + IN_PLACE; zone < room->balls + room->count; zone += STEP_BALLS)
        tightest = min(tightest, clearance_from(solid, zone->center) - zone->radius);
    return tightest;
}

static void add_round_wall(const Setting *setting, const Solid *ball) {
    double tightest = tightest_zone(setting, ball, airspace_depth);
    add_plane(setting, fixed_plane(ball->low, -ball->ball, tightest, ROUND_WALL));
}

static void add_wall(const Setting *setting, Vec inward) {
    double offset = -solid_support(&setting->problem->airspace, mul(inward, -1));
    const Room *room = &setting->committed;
    double lowest = INFINITY;
    for (const Ball *zone = room->balls + 1 + IN_PLACE; zone < room->balls + room->count; zone += STEP_BALLS)
        lowest = min(lowest, dot(inward, zone->center) - zone->radius);
    add_plane(setting, fixed_plane(inward, offset, lowest - offset, FIXED));
}

// Adds planes, the tightest first, until all solids within reach lie behind one.
static void add_solids(const Setting *setting) {
    const Room *room = &setting->committed;
    Nearby *nearby = &setting->constraints->nearby;
    gather(setting->problem->map, setting->reach.center, setting->reach.radius, nearby);
    for (int i = 0; i < nearby->count; i++) {
        const Solid *solid = nearby->items[i].solid;
        double gap = solid_distance(solid, room->balls->center) - room->balls->radius;
        for (const Ball *ball = room->balls + 1 + FULL; ball < room->balls + room->count; ball += STEP_BALLS)
            gap = min(gap, solid_distance(solid, ball->center) - ball->radius);
        nearby->items[i].gap = gap;
    }
    for (const Solid *solid; (solid = take_nearest(nearby));) {
        Vec normal = normal_from_solid(room, solid);
        double tightest = tightest_zone(setting, solid, solid_distance);
        Plane plane = fixed_plane(normal, solid_support(solid, normal), tightest, FIXED);
        add_plane(setting, plane);
        drop_behind(nearby, &plane);
    }
}

// Adds the planes that keep the room within the space that was seen to be free.
static void add_unseen(const Setting *setting) {
    SeenPlanes found = planes_round_room(setting->problem->seen, &setting->committed, setting->reach);
    for (int i = 0; i < found.count; i++) add_plane(setting, found.planes[i]);
    setting->constraints->is_cut = found.is_cut;
    free(found.planes);
}

static void add_fixed(const Setting *setting) {
    const Problem *problem = setting->problem;
    if (problem->airspace.ball > 0) add_round_wall(setting, &problem->airspace);
    for (int i = 0; i < 6; i++) add_wall(setting, AXES[i]);
    for (int i = 0; i < problem->situation->claim_count; i++) {
        const PackedPlan *plan = own_plan(problem->situation, i);
        add_round_wall(setting, &(Solid){plan_end(plan), plan_end(plan), plan->claim, 0});
    }
    add_solids(setting);
    if (problem->seen) add_unseen(setting);
}

// The gap between two zones at rest size, where the plans begin or where they end.
static double tightest_ends(const PackedPlan *a, const PackedPlan *b, double flatten) {
    double first = norm(flattened(sub(a->states[0].p, b->states[0].p), flatten));
    return min(first, norm(flattened(sub(plan_end(a), plan_end(b)), flatten))) - (a->r_min + b->r_min);
}

// Adds the planes between one own plan and each peer that it binds with. The gap is shared as in
// `plane_between`.
static void add_peers(const Setting *setting, int index) {
    const Situation *s = setting->problem->situation;
    const PackedPlan *plan = own_plan(s, index);
    Room own, other;
    Ball near = {plan_end(plan), 0};
    own.count = 0;
    for (int i = 0; i < s->peer_count; i++) {
        Peer peer = peer_of(s, i);
        if (index < peer.first || index > peer.last || !either_keeps_room(plan, peer.plan)) continue;
        if (!own.count) {
            fill_room(&own, law_of(plan), plan->states, plan->count);
            // A drone gets half of a gap, so a wider one leaves room for any new plan.
            Ball any = ball_round_room(&setting->trail, near.center);
            enclose(&any, setting->reach);
            near.radius = ball_round_room(&own, near.center).radius + 2 * any.radius;
        }
        double flatten = 1 / max(plan->downwash, peer.plan->downwash);
        if (are_apart(near, peer.plan->bound, flatten)) continue;
        fill_room(&other, law_of(peer.plan), peer.plan->states, peer.plan->count);
        Vec normal = normal_between_rooms(&own, &other, flatten);
        double allowed = min(-TOLERANCE, tightest_ends(plan, peer.plan, flatten));
        double height = room_height(&own, normal);
        double spare = height + room_height(&other, mul(normal, -1)) - allowed;
        add_plane(setting, (Plane){normal, {height - min(spare, spare / 2)}, -allowed / 2, 0, i});
    }
}

void collect_room_planes(const Problem *problem, Constraints *c) {
    const Situation *s = problem->situation;
    c->room_plane_count = 0, c->is_trail_clear = true;
    bool is_needed = s->current->stopping_s > 0;
    for (int i = 0; i < s->peer_count && !is_needed; i++) is_needed = peer_of(s, i).plan->stopping_s > 0;
    if (!is_needed) return;
    Setting *setting = resize(NULL, 1, sizeof *setting);
    set_up(setting, problem, c);
    if (s->current->stopping_s > 0) add_fixed(setting);
    for (int i = 0; i < s->own_count; i++) add_peers(setting, i);
    free(setting);
}

double room_contact(const Problem *problem, const Constraints *c, const State *states, double nearly) {
    double share = c->is_trail_clear;
    RoomLaw law = new_law(problem);
    for (int k = 0; c->room_plane_count && k < problem->horizon; k++)
        for (int kind = 0; kind < STEP_BALLS; kind++) {
            Ball ball = room_ball(law, states[k], states[k + 1], kind);
            for (const Plane *plane = c->room_planes; plane < c->room_planes + c->room_plane_count; plane++) {
                double after = ball_clearance(plane, ball);
                if (after >= -ROUNDING) continue;
                double before =
                    ball_clearance(plane, room_ball(law, c->previous[k], c->previous[k + 1], kind));
                share = min(share, before > 0 && after < 0 ? nearly * before / (before - after) : 0);
            }
        }
    return share;
}
