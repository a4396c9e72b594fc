// The joint problem. `joint.py` mirrors `Member` and `Joint` field by field.
#pragma once
#include "problem.h"

typedef struct Block Block;

// One drone.
typedef struct {
    Block *block;
    const PackedPlan *plan;  // its committed plan and its zone law
    State *states;       // the iterate: the warm start going in, its plan coming out
    int horizon;
    int holding;  // it cannot be counted on to move, so the others go round its committed plan
    double v_max, u_max, descent_max;
    double weight;
    double damping;  // of the next iteration
    Vec near, far;   // what the plan's start and its end steer for
} Member;

typedef struct {
    Member *members;
    const Solid *solids;
    double *multipliers;  // [member][later member][stage], with `stages` stages
    int member_count, solid_count, stages;
    int in_turn, most_rounds, most_solves;
    unsigned seed;
    double step, tolerance;
    double velocity_weight, control_weight;
    Solid airspace;

    // Results.
    int rounds, failures;
    double solver_ms;
} Joint;

// One drone's part in a constraint:  normal·p - growth |v|²  at one stage, called its height.
typedef struct {
    int member, stage;
    Vec normal;
    int other;           // index of the side across the plane, or -1 if that is something fixed
    double need;         // what the heights of both sides must add up to
    double *multiplier;  // shared with the other side
    double offset;       // the hinge penalises a height below this
    double depth;        // by how much it was below, when the drone was last solved
    int next;            // index of the drone's next side, or -1
} Side;

typedef struct {
    Side *sides;
    int count, capacity;
    int *first;  // by member
} Sides;

// The hinges that one solve sees at one stage, the most pressing first.
typedef struct {
    int count;
    Side *sides[ROWS];
    double rooms[ROWS], stiffness[ROWS];
} Hinges;

static inline double height(const Joint *joint, const Side *side) {
    const Member *member = joint->members + side->member;
    State state = member->states[side->stage];
    return dot(side->normal, state.p) - member->plan->growth * dot(state.v, state.v);
}

void collect_sides(const Joint *joint, Sides *sides);
bool block_solve(Joint *joint, Member *member, const Hinges *hinges);
