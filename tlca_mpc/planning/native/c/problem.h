// One drone's planning problem. `kernel.py` mirrors `Problem` field by field.
#pragma once
#include "planes.h"

// Two plans, one of this drone and one of a peer, whose separating planes the new plan must obey.
typedef struct {
    const Track *own, *other;
    long long peer;
} Pair;

// A ball that the zone must stay in from some step on.
typedef struct {
    double from_step;
    Vec center;
    double radius;
} Claim;

// A plane that the plan should stay beyond, as well as it can, at one stage.
typedef struct {
    Vec normal;
    double offset;     // the penalty is stiffness/2 (offset - normal·p)², where that is positive
    double stiffness;  // relative to the weight of the position
    double stage;
} Cushion;

typedef struct {
    int horizon;
    int pair_count, claim_count, solid_count, cushion_count;
    double step;  // the first step of the new plan
    double r_min, growth, v_max, u_max, descent_max;
    double velocity_weight, control_weight;
    double band;  // m beyond the zones within which drones feel each other's push
    double position_weight;
    Vec target, far_target;  // what the plan's start and its end steer for
    Solid airspace;
    const Track *current;  // the committed plan
    const Pair *pairs;     // grouped by peer, each group's newest pair last
    const Claim *claims;
    const Solid *solids;
    const Cushion *cushions;
    const State *reference;  // a trajectory to follow in place of `target`, or null

    // Results.
    double solver_ms, contraction;
    Vec pushed;          // the strongest push that it feels
    double obstruction;  // 0 to 1: how squarely and closely a peer lies between the plan's end and its target
    double change;       // m between the admitted plan and the committed one
} Problem;

// What the kernel keeps between its calls.
typedef struct {
    State previous[MAX_HORIZON + 1];  // the committed plan on the new plan's steps
    Sweep previous_sweeps[MAX_HORIZON + 1];
    double trust;  // m; every plane that the committed plan clears by no more than this is in `planes`
    Plane *planes;
    int plane_count, plane_capacity;
    Cushion *cushions;
    int cushion_count, cushion_capacity;
} Constraints;

// Fill `sweeps[0..horizon]`. The last is the rest that lasts for ever.
static inline void sweeps_of(const Problem *problem, const State *states, Sweep *sweeps) {
    for (int k = 0; k <= problem->horizon; k++)
        sweeps[k] =
            sweep_between(states[k], states[k + (k < problem->horizon)], problem->r_min, problem->growth);
}

static inline const Sweep *sweep_for(const Problem *problem, const Sweep *sweeps, const Plane *plane) {
    return sweeps + (plane->interval < problem->horizon ? plane->interval : problem->horizon);
}

void add_cushion(Constraints *constraints, Cushion cushion);
// The most clearance that a plan with these sweeps can have lost, compared with the committed plan.
double straying(const Problem *problem, const Constraints *constraints, const Sweep *sweeps);
// Collect more planes if `states` stray beyond those at hand.
void cover(const Problem *problem, Constraints *constraints, const State *states);
void feel_pushes(Problem *problem, Constraints *constraints);
void make_flyable(const Problem *problem, State start, const State *wanted, State *states);
bool obeys_all(const Problem *problem, const Constraints *constraints, const State *states);
