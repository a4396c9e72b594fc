// The constraints of the joint problem, linearised at the committed plans.
#include "heap.h"
#include "joint.h"

// m that each drone leaves for the motion between two samples, which its safety filter checks.
#define MARGIN 0.012
// A drone rests beyond its horizon, and is coupled there only every so many stages, to save rows.
#define RESTING_STRIDE 4

static int add_side(Sides *all, Side side) {
    all->sides = grow(all->sides, all->count, &all->capacity, sizeof side);
    side.next = all->first[side.drone];
    all->sides[all->count] = side;
    return all->first[side.drone] = all->count++;
}

static double radius_of(const PackedPlan *plan, State state) {
    return plan->r_min + plan->growth * dot(state.v, state.v);
}

static double margin_of(const Drone *drone) {
    return margin_for(MARGIN, drone->plan->r_min, distance(drone->states[0].p, drone->far));
}

static Vec squashed(Vec a, double downwash) { return (Vec){a.x, a.y, a.z / downwash}; }

// The most clearance in m that a new plan can lose by stage `k`, compared with the committed plan.
static double reach(const Drone *drone, int k) {
    double time = min(k, drone->horizon) * STEP, speed = drone->v_max;
    return min(drone->u_max * time * time, 2 * speed * time) + drone->plan->growth * speed * speed;
}

// The zone must stay beyond the plane  normal·x = offset.  One that is inside already need not leave at once.
static void add_fixed(const Joint *joint, Sides *all, int index, int k, Vec normal, double offset) {
    const Drone *drone = joint->drones + index;
    State state = plan_state(drone->plan, joint->step + k);
    double gap = dot(normal, state.p) - radius_of(drone->plan, state) - offset;
    if (gap > reach(drone, k)) return;
    double need = offset + drone->plan->r_min + margin_of(drone) + min(gap, 0);
    add_side(
        all,
        (Side){.drone = index, .stage = min(k, drone->horizon), .normal = normal, .other = -1, .need = need});
}

static void add_map(const Joint *joint, Sides *all, int index, int k, Nearby *nearby) {
    const Solid *airspace = &joint->airspace;
    const Drone *drone = joint->drones + index;
    State state = plan_state(drone->plan, joint->step + k);
    Vec p = state.p;
    for (int i = 0; i < (airspace->ball > 0 ? 1 : 6); i++) {
        Vec inward = airspace->ball > 0 ? unit(sub(airspace->low, p)) : AXES[i];
        if (dot(inward, inward) > 0)
            add_fixed(joint, all, index, k, inward, -solid_support(airspace, mul(inward, -1)));
    }
    gather(joint->map, p, radius_of(drone->plan, state) + reach(drone, k), nearby);
    for (const Solid *solid; (solid = take_facing(nearby, p));) {
        Vec normal = solid_normal(solid, p);
        add_fixed(joint, all, index, k, normal, solid_support(solid, normal));
    }
}

// Adds the constraint between two drones at stage `k`. Returns whether it couples them through `multiplier`.
static bool add_pair(const Joint *joint, Sides *all, int i, int j, int k, double *multiplier) {
    const Drone *a = joint->drones + i, *b = joint->drones + j;
    int last = max(a->horizon, b->horizon);
    if (k > last || (k > min(a->horizon, b->horizon) && (last - k) % RESTING_STRIDE)) return false;
    State of_a = plan_state(a->plan, joint->step + k), of_b = plan_state(b->plan, joint->step + k);
    double downwash = max(a->plan->downwash, b->plan->downwash);
    Vec offset = squashed(sub(of_a.p, of_b.p), downwash);
    double gap = norm(offset) - radius_of(a->plan, of_a) - radius_of(b->plan, of_b);
    if (gap > reach(a, k) + reach(b, k)) return false;
    Vec normal = squashed(unit(offset), downwash), back = mul(normal, -1);
    if (a->holding || b->holding) {
        add_fixed(joint, all, i, k, normal, dot(normal, of_b.p) + radius_of(b->plan, of_b));
        add_fixed(joint, all, j, k, back, dot(back, of_a.p) + radius_of(a->plan, of_a));
        return false;
    }
    double need = a->plan->r_min + b->plan->r_min + margin_of(a) + margin_of(b) + min(gap, 0);
    Side side = {.need = need, .multiplier = multiplier};
    side.drone = i, side.stage = min(k, a->horizon), side.normal = normal, side.other = all->count + 1;
    side.other = add_side(all, side);
    side.drone = j, side.stage = min(k, b->horizon), side.normal = back;
    add_side(all, side);
    return true;
}

void collect_sides(const Joint *joint, Sides *all) {
    int count = joint->drone_count;
    Nearby nearby = {0};
    for (int i = 0; i < count; i++) all->first[i] = -1;
    for (int i = 0; i < count; i++) {
        for (int k = 1; k <= joint->drones[i].horizon; k++) add_map(joint, all, i, k, &nearby);
        for (int j = i + 1; j < count; j++)
            for (int k = 1; k < joint->stages; k++) {
                double *multiplier = joint->multipliers + ((size_t)i * count + j) * joint->stages + k;
                if (!add_pair(joint, all, i, j, k, multiplier)) *multiplier = 0;
            }
    }
    free(nearby.items);
}
