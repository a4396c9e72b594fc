// The constraints of the joint problem, linearised at the committed plans.
#include <stdlib.h>

#include "joint.h"

// Room, in m, that each drone leaves for the motion between two samples, which its guard checks.
#define MARGIN 0.012
// A drone rests beyond its horizon. There it is coupled at every so many stages, to spare its last hinges.
#define RESTING_STRIDE 4

static int add_side(Sides *all, Side side) {
    if (all->count == all->capacity) {
        all->capacity = 2 * all->capacity + 1024;
        all->sides = realloc(all->sides, all->capacity * sizeof side);
        if (!all->sides) abort();
    }
    side.next = all->first[side.member];
    all->sides[all->count] = side;
    return all->first[side.member] = all->count++;
}

static double radius_of(const PackedPlan *plan, State state) {
    return plan->r_min + plan->growth * dot(state.v, state.v);
}

static double margin_of(const Member *member) {
    return margin_for(MARGIN, member->plan->r_min, distance(member->states[0].p, member->far));
}

static Vec squashed(Vec a, double downwash) { return (Vec){a.x, a.y, a.z / downwash}; }

// The most that a plan can lose against any plane by stage `k`, compared with the committed plan.
static double reach(const Member *member, int k) {
    double time = least(k, member->horizon) * STEP, speed = member->v_max;
    return least(member->u_max * time * time, 2 * speed * time) + member->plan->growth * speed * speed;
}

// The zone must stay beyond the plane  normal·x = offset.  One that is inside already need not leave at once.
static void add_fixed(const Joint *joint, Sides *all, int index, int k, Vec normal, double offset) {
    const Member *member = joint->members + index;
    State state = plan_state(member->plan, joint->step + k);
    double gap = dot(normal, state.p) - radius_of(member->plan, state) - offset;
    if (gap > reach(member, k)) return;
    double need = offset + member->plan->r_min + margin_of(member) + least(gap, 0);
    add_side(all, (Side){index, least(k, member->horizon), normal, .other = -1, .need = need});
}

static void add_map(const Joint *joint, Sides *all, int index, int k) {
    const Solid *airspace = &joint->airspace;
    Vec p = plan_state(joint->members[index].plan, joint->step + k).p;
    for (int i = 0; i < (airspace->ball > 0 ? 1 : 6); i++) {
        Vec inward = airspace->ball > 0 ? unit(sub(airspace->low, p)) : AXES[i];
        if (dot(inward, inward) > 0)
            add_fixed(joint, all, index, k, inward, -solid_support(airspace, mul(inward, -1)));
    }
    for (const Solid *solid = joint->solids; solid < joint->solids + joint->solid_count; solid++) {
        Vec normal = solid_normal(solid, p);
        add_fixed(joint, all, index, k, normal, solid_support(solid, normal));
    }
}

// Returns whether the two are coupled at stage `k`.
static bool add_pair(const Joint *joint, Sides *all, int i, int j, int k, double *multiplier) {
    const Member *a = joint->members + i, *b = joint->members + j;
    int last = most(a->horizon, b->horizon);
    if (k > last || (k > least(a->horizon, b->horizon) && (last - k) % RESTING_STRIDE)) return false;
    State of_a = plan_state(a->plan, joint->step + k), of_b = plan_state(b->plan, joint->step + k);
    double downwash = most(a->plan->downwash, b->plan->downwash);
    Vec offset = squashed(sub(of_a.p, of_b.p), downwash);
    double gap = norm(offset) - radius_of(a->plan, of_a) - radius_of(b->plan, of_b);
    if (gap > reach(a, k) + reach(b, k)) return false;
    Vec normal = squashed(unit(offset), downwash), back = mul(normal, -1);
    if (a->holding || b->holding) {
        add_fixed(joint, all, i, k, normal, dot(normal, of_b.p) + radius_of(b->plan, of_b));
        add_fixed(joint, all, j, k, back, dot(back, of_a.p) + radius_of(a->plan, of_a));
        return false;
    }
    double need = a->plan->r_min + b->plan->r_min + margin_of(a) + margin_of(b) + least(gap, 0);
    int first = add_side(all, (Side){i, least(k, a->horizon), normal, all->count + 1, need, multiplier});
    add_side(all, (Side){j, least(k, b->horizon), back, first, need, multiplier});
    return true;
}

void collect_sides(const Joint *joint, Sides *all) {
    int count = joint->member_count;
    for (int i = 0; i < count; i++) all->first[i] = -1;
    for (int i = 0; i < count; i++) {
        for (int k = 1; k <= joint->members[i].horizon; k++) add_map(joint, all, i, k);
        for (int j = i + 1; j < count; j++)
            for (int k = 1; k < joint->stages; k++) {
                double *multiplier = joint->multipliers + ((size_t)i * count + j) * joint->stages + k;
                if (!add_pair(joint, all, i, j, k, multiplier)) *multiplier = 0;
            }
    }
}
