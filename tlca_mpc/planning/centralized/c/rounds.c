// ADMM on the joint problem. docs/concepts/centralized.md has the derivation.
#include <stdlib.h>
#include <string.h>

#include "heap.h"
#include "joint.h"

// The augmented Lagrangian's penalty on a pair's overlap, per m². It sets how fast the rounds converge.
#define PENALTY 50.0
// Per m², on entering something fixed: stiff enough that no drone's pull uses up its margin.
#define FIXED_STIFFNESS 1e4
// Drones that are wedged in cannot restore their margins, and their multipliers must not grow for ever.
#define MAX_MULTIPLIER 500.0
// A plan is solved again if the limits move it by more than this many tolerances.
#define TRIM_TOLERANCES 5
// Linearised norms make the iterates cycle. Damping, in s⁴ for each unit of weight, grows until they stop.
#define MIN_DAMPING 0.02
#define DAMPING_GROWTH 3  // its factor whenever an iterate overshoots the limits
// An iterate that is this far from dynamically feasible is no use to the others, or to the next iteration.
#define MAX_TRIM_M 2.0

static double gap(const Joint *joint, const Sides *all, const Side *side) {
    return height(joint, side) + height(joint, all->sides + side->other) - side->need;
}

// In parallel each side answers for half of the gap, at twice the stiffness.
static double stiffness(const Joint *joint, const Side *side) {
    return side->other < 0 ? FIXED_STIFFNESS : joint->in_turn ? PENALTY : 2 * PENALTY;
}

// Places the drone's hinge penalties for the others' plans. Returns the largest change in their depths.
static double place_hinges(const Joint *joint, const Sides *all, int index) {
    double change = 0;
    for (int i = all->first[index]; i >= 0; i = all->sides[i].next) {
        Side *side = all->sides + i;
        double own = height(joint, side), depth = side->need - own;
        if (side->other >= 0)
            depth = (*side->multiplier - PENALTY * gap(joint, all, side)) / stiffness(joint, side);
        side->offset = own + depth;
        change = max(change, fabs(max(depth, 0) - side->depth));
    }
    return change;
}

// Inserts a side among a stage's hinge penalties, if it is one of the ROWS tightest.
static void offer(Hinges *hinges, Side *side, double spare, double stiffness) {
    if (hinges->count == ROWS && spare >= hinges->spares[ROWS - 1]) return;
    int slot = hinges->count < ROWS ? hinges->count++ : ROWS - 1;
    for (; slot > 0 && hinges->spares[slot - 1] > spare; slot--) {
        hinges->sides[slot] = hinges->sides[slot - 1];
        hinges->spares[slot] = hinges->spares[slot - 1];
        hinges->stiffness[slot] = hinges->stiffness[slot - 1];
    }
    hinges->sides[slot] = side, hinges->spares[slot] = spare, hinges->stiffness[slot] = stiffness;
}

// Writes the nearest plan that keeps the drone's limits exactly. Returns its distance from the iterate in m.
static double trim(const Drone *drone, State *feasible) {
    Problem limits = {.horizon = drone->horizon,
                      .v_max = drone->v_max,
                      .u_max = drone->u_max,
                      .descent_max = drone->descent_max,
                      .climb_max = drone->climb_max};
    make_feasible(&limits, drone->states[0], drone->states, feasible);
    double trimmed = 0;
    for (int k = 1; k <= drone->horizon; k++)
        trimmed = max(trimmed, distance(feasible[k].p, drone->states[k].p));
    return trimmed;
}

// Solves one drone under its placed hinge penalties. Returns whether its limits call for another iteration.
static bool update(Joint *joint, const Sides *all, int index) {
    Drone *drone = joint->drones + index;
    Hinges hinges[MAX_HORIZON + 2];
    for (int k = 0; k <= drone->horizon; k++) hinges[k].count = 0;
    for (int i = all->first[index]; i >= 0; i = all->sides[i].next) {
        Side *side = all->sides + i;
        offer(hinges + side->stage, side, height(joint, side) - side->offset, stiffness(joint, side));
        side->depth = 0;
    }
    joint->failures += !block_solve(joint, drone, hinges);
    for (int k = 1; k <= drone->horizon; k++)
        for (int i = 0; i < hinges[k].count; i++) {
            Side *side = hinges[k].sides[i];
            if (side->other >= 0) side->depth = max(side->offset - height(joint, side), 0);
        }
    State feasible[MAX_HORIZON + 1];
    double trimmed = trim(drone, feasible);
    if (trimmed > MAX_TRIM_M) memcpy(drone->states, feasible, (drone->horizon + 1) * sizeof(State));
    bool overshot = trimmed > TRIM_TOLERANCES * joint->tolerance;
    if (overshot) drone->damping = min(drone->damping * DAMPING_GROWTH, drone->weight);
    return overshot;
}

static void shuffle(int *order, int count, unsigned *seed) {
    for (int i = 0; i < count; i++) {
        int j = rand_r(seed) % (i + 1);
        order[i] = j < i ? order[j] : i;
        order[j] = i;
    }
}

// What the rounds keep for each drone.
typedef struct {
    int *order;     // in which a round visits them
    double *moved;  // how far its hinge penalties have moved since it was solved
    bool *chosen;   // it may be solved in this round
    bool *due;      // it must be solved again even if nothing has moved
    unsigned seed;
} Schedule;

// Chooses the `budget` drones whose hinge penalties have moved furthest. The others wait for the next step.
static void choose(const Joint *joint, const double *moved, int budget, bool *chosen) {
    for (int i = 0; i < joint->drone_count; i++) {
        int ahead = 0;
        for (int j = 0; j < joint->drone_count; j++)
            ahead += moved[j] > moved[i] || (moved[j] == moved[i] && j < i);
        chosen[i] = ahead < budget;
    }
}

// Solves up to `budget` drones that are due or whose hinge penalties have moved, then updates the
// multipliers. Returns the number of solves.
static int run_round(Joint *joint, const Sides *all, Schedule *schedule, int budget) {
    int count = joint->drone_count, *order = schedule->order, solves = 0;
    double *moved = schedule->moved;
    bool *chosen = schedule->chosen, *due = schedule->due;
    shuffle(order, count, &schedule->seed);
    for (int i = 0; i < count; i++) moved[i] = place_hinges(joint, all, i) + due[i] * joint->tolerance;
    choose(joint, moved, budget, chosen);
    for (int *i = order; i < order + count; i++) {
        if (!chosen[*i]) continue;
        if (joint->in_turn) moved[*i] = place_hinges(joint, all, *i);
        if (due[*i] || moved[*i] > joint->tolerance) due[*i] = update(joint, all, *i), solves++;
    }
    for (int i = 0; solves && i < all->count; i++) {
        const Side *side = all->sides + i;
        if (side->other > i)
            *side->multiplier = clamp(*side->multiplier - PENALTY * gap(joint, all, side), 0, MAX_MULTIPLIER);
    }
    return solves;
}

static bool is_within_limits(const Joint *joint) {
    if (!is_count(joint->drone_count) || !is_map(joint->map) || !is_count(joint->max_solves) ||
        joint->stages < 2 || joint->stages > MAX_HORIZON + 1)
        return false;
    for (const Drone *drone = joint->drones; drone < joint->drones + joint->drone_count; drone++)
        if (drone->horizon != block_horizon(drone->block) || drone->horizon >= joint->stages) return false;
    return true;
}

bool solve_joint(Joint *joint, State *plans) {
    if (!is_within_limits(joint)) return false;
    int count = joint->drone_count, solves = 0;
    Schedule schedule = {
        .order = resize(NULL, count, sizeof(int)),
        .moved = resize(NULL, count, sizeof(double)),
        .chosen = resize(NULL, count, sizeof(bool)),
        .due = resize(NULL, count, sizeof(bool)),
        .seed = joint->seed,
    };
    Sides all = {.first = resize(NULL, count, sizeof(int))};
    collect_sides(joint, &all);
    for (int i = 0; i < count; i++)
        schedule.due[i] = true, joint->drones[i].damping = MIN_DAMPING * joint->drones[i].weight;
    joint->solver_ms = joint->failures = joint->rounds = 0;
    while (joint->rounds < joint->max_rounds && solves < joint->max_solves) {
        int solved = run_round(joint, &all, &schedule, joint->max_solves - solves);
        if (!solved) break;
        solves += solved, joint->rounds++;
    }
    for (int i = 0; i < count; i++) trim(joint->drones + i, plans + i * joint->stages);
    void *owned[] = {all.sides, all.first, schedule.order, schedule.moved, schedule.chosen, schedule.due};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
    return true;
}
