// The joint problem of the centralized architecture. `joint.py` describes what Python shares with it.
#pragma once
#include "problem.h"

// The acados solver of one drone's block of the problem.
typedef struct Block Block;

// The parameters of one stage of a block. `block_ocp.py` says how the solver uses them.
typedef struct {
    Vec normal;
    double offset;
} BlockRow;

typedef struct {
    Vec target, axis, last_control;
    double position_weight, velocity_weight, control_weight, damping, growth, u_max, v_max;
    BlockRow rows[ROWS];
} BlockParameters;

typedef struct {
    Block *block;
    const PackedPlan *plan;  // its committed plan and its zone law
    State *states;           // the iterate: the warm start going in, its plan coming out
    Count horizon;
    Count holding;  // if not 0 it cannot be counted on to move, so the others go round its committed plan
    double v_max, u_max, descent_max, climb_max;
    double weight;   // of its distance to the MPC target
    double damping;  // of the next iteration
    Vec near, far;   // what the plan's start and its end steer for
} Drone;

typedef struct {
    Drone *drones;
    Map *map;
    double *multipliers;  // [drone][later drone][stage], with `stages` stages
    Count drone_count;
    Count stages;   // more than any drone's horizon
    Count in_turn;  // if not 0 the rounds are Gauss-Seidel, else parallel
    Count max_rounds, max_solves;
    Count seed;  // of the order within a round
    double step, tolerance;
    double velocity_weight, control_weight;
    Solid airspace;

    // Results.
    Count rounds, failures;
    double solver_ms;
} Joint;

// One drone's part in a constraint:  normal·p - growth |v|²  at one stage, called its height.
typedef struct {
    int drone, stage;
    Vec normal;
    int other;           // index of the side across the plane, or -1 if that is something fixed
    double need;         // what the heights of both sides must add up to
    double *multiplier;  // shared with the other side
    double offset;       // the hinge penalty applies to a height below this
    double depth;        // by how much it was below, when the drone was last solved
    int next;            // index of the drone's next side, or -1
} Side;

typedef struct {
    Side *sides;
    int count, capacity;
    int *first;  // by drone
} Sides;

// The hinge penalties that one solve sees at one stage, the tightest first.
typedef struct {
    int count;
    Side *sides[ROWS];
    double spares[ROWS], stiffness[ROWS];
} Hinges;

static inline double height(const Joint *joint, const Side *side) {
    const Drone *drone = joint->drones + side->drone;
    State state = drone->states[side->stage];
    return dot(side->normal, state.p) - drone->plan->growth * dot(state.v, state.v);
}

// Linearises all constraints at the committed plans.
void collect_sides(const Joint *joint, Sides *sides);
// Improves the drone's states under `hinges[1..horizon]`. If acados fails they stay as they were.
bool block_solve(Joint *joint, Drone *drone, const Hinges *hinges);
int block_horizon(const Block *block);

// The functions that Python calls.

// Returns null if the horizon is out of range or memory runs out.
Block *block_create(const Drone *drone, double tolerance);
void block_free(Block *block);
// Improves every drone's states, and writes the dynamically feasible plans that follow from them to
// `plans[drone][stage]`. Returns false, and changes nothing, if a count is out of range.
bool solve_joint(Joint *joint, State *plans);
