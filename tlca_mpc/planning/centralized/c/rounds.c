// ADMM on the joint problem. docs/concepts/centralized.md has the derivation.
#include <stdlib.h>
#include <string.h>

#include "joint.h"

// The augmented Lagrangian's penalty on a pair's overlap, per m². It sets how fast the rounds converge.
#define PENALTY 50.0
// Per m², on entering something fixed: stiff enough that no drone's pull uses up its margin.
#define FIXED_STIFFNESS 1e4
// Drones that are wedged in cannot restore their margins, and their multipliers must not grow for ever.
#define MOST_MULTIPLIER 500.0
// A plan is solved again if the limits move it by more than this many tolerances.
#define TRIM_TOLERANCES 5
// Linearised norms make the iterates cycle. Damping, in s⁴ for each unit of weight, grows until they stop.
#define LEAST_DAMPING 0.02
#define DAMPING_GROWTH 3
// m. An iterate that is this far from feasible is no use to the others, or to the next iteration.
#define ASTRAY 2.0

static double gap(const Joint *joint, const Sides *all, const Side *side) {
    return height(joint, side) + height(joint, all->sides + side->other) - side->need;
}

// In parallel each side answers for half of the gap, at twice the stiffness.
static double stiffness(const Joint *joint, const Side *side) {
    return side->other < 0 ? FIXED_STIFFNESS : joint->in_turn ? PENALTY : 2 * PENALTY;
}

// Place the member's hinges for the others' present plans. Returns the largest change in their depths.
static double place_hinges(const Joint *joint, const Sides *all, int index) {
    double change = 0;
    for (int i = all->first[index]; i >= 0; i = all->sides[i].next) {
        Side *side = all->sides + i;
        double own = height(joint, side), depth = side->need - own;
        if (side->other >= 0)
            depth = (*side->multiplier - PENALTY * gap(joint, all, side)) / stiffness(joint, side);
        side->offset = own + depth;
        change = most(change, fabs(most(depth, 0) - side->depth));
    }
    return change;
}

static void offer(Hinges *hinges, Side *side, double room, double stiffness) {
    if (hinges->count == ROWS && room >= hinges->rooms[ROWS - 1]) return;
    int slot = hinges->count < ROWS ? hinges->count++ : ROWS - 1;
    for (; slot > 0 && hinges->rooms[slot - 1] > room; slot--) {
        hinges->sides[slot] = hinges->sides[slot - 1];
        hinges->rooms[slot] = hinges->rooms[slot - 1];
        hinges->stiffness[slot] = hinges->stiffness[slot - 1];
    }
    hinges->sides[slot] = side, hinges->rooms[slot] = room, hinges->stiffness[slot] = stiffness;
}

// Write the nearest plan that keeps the member's limits exactly, and return how far it is from the iterate.
static double trim(const Member *member, State *feasible) {
    Problem limits = {.horizon = member->horizon,
                      .v_max = member->v_max,
                      .u_max = member->u_max,
                      .descent_max = member->descent_max};
    make_feasible(&limits, member->states[0], member->states, feasible);
    double trimmed = 0;
    for (int k = 1; k <= member->horizon; k++)
        trimmed = most(trimmed, distance(feasible[k].p, member->states[k].p));
    return trimmed;
}

// Solve one member under its placed hinges. Returns whether its limits call for another iteration.
static bool update(Joint *joint, const Sides *all, int index) {
    Member *member = joint->members + index;
    Hinges hinges[MAX_HORIZON + 2];
    for (int k = 0; k <= member->horizon; k++) hinges[k].count = 0;
    for (int i = all->first[index]; i >= 0; i = all->sides[i].next) {
        Side *side = all->sides + i;
        offer(hinges + side->stage, side, height(joint, side) - side->offset, stiffness(joint, side));
        side->depth = 0;
    }
    joint->failures += !block_solve(joint, member, hinges);
    for (int k = 1; k <= member->horizon; k++)
        for (int i = 0; i < hinges[k].count; i++) {
            Side *side = hinges[k].sides[i];
            if (side->other >= 0) side->depth = most(side->offset - height(joint, side), 0);
        }
    State feasible[MAX_HORIZON + 1];
    double trimmed = trim(member, feasible);
    if (trimmed > ASTRAY) memcpy(member->states, feasible, (member->horizon + 1) * sizeof(State));
    bool overshot = trimmed > TRIM_TOLERANCES * joint->tolerance;
    if (overshot) member->damping = least(member->damping * DAMPING_GROWTH, member->weight);
    return overshot;
}

static void shuffle(int *order, int count, unsigned *seed) {
    for (int i = 0; i < count; i++) {
        int j = rand_r(seed) % (i + 1);
        order[i] = j < i ? order[j] : i;
        order[j] = i;
    }
}

// Keep only the `most` members whose hinges have moved furthest. The others wait for the next step.
static void ration(const Joint *joint, const double *moved, int most, bool *chosen) {
    for (int i = 0; i < joint->member_count; i++) {
        int ahead = 0;
        for (int j = 0; j < joint->member_count; j++)
            ahead += moved[j] > moved[i] || (moved[j] == moved[i] && j < i);
        chosen[i] = ahead < most;
    }
}

// Solve members that are `due` or whose hinges have moved, at most `most` of them. Returns how many that
// were.
static int run_round(Joint *joint, const Sides *all, bool *due, int most) {
    int count = joint->member_count, order[count], solves = 0;
    double moved[count];
    bool chosen[count];
    shuffle(order, count, &joint->seed);
    for (int i = 0; i < count; i++) moved[i] = place_hinges(joint, all, i) + due[i] * joint->tolerance;
    ration(joint, moved, most, chosen);
    for (int *i = order; i < order + count; i++) {
        if (!chosen[*i]) continue;
        if (joint->in_turn) moved[*i] = place_hinges(joint, all, *i);
        if (due[*i] || moved[*i] > joint->tolerance) due[*i] = update(joint, all, *i), solves++;
    }
    for (int i = 0; solves && i < all->count; i++) {
        const Side *side = all->sides + i;
        if (side->other > i)
            *side->multiplier =
                clamp(*side->multiplier - PENALTY * gap(joint, all, side), 0, MOST_MULTIPLIER);
    }
    return solves;
}

// Improve every member's states, and write the plans that follow from them to `plans[member][stage]`.
void solve_joint(Joint *joint, State *plans) {
    int count = joint->member_count, first[count], solves = 0;
    bool due[count];
    Sides all = {.first = first};
    collect_sides(joint, &all);
    for (int i = 0; i < count; i++)
        due[i] = true, joint->members[i].damping = LEAST_DAMPING * joint->members[i].weight;
    joint->solver_ms = joint->failures = joint->rounds = 0;
    while (joint->rounds < joint->most_rounds && solves < joint->most_solves) {
        int solved = run_round(joint, &all, due, joint->most_solves - solves);
        if (!solved) break;
        solves += solved, joint->rounds++;
    }
    for (int i = 0; i < count; i++) trim(joint->members + i, plans + i * joint->stages);
    free(all.sides);
}
