// One drone's planning problem. `kernel.py` mirrors `Problem` field by field.
#pragma once
#include <stddef.h>

#include "planes.h"

// Radii. Wider margins close the gaps in a crowd of small drones, and keep them out of each other's `band`.
#define WIDEST_MARGIN 0.02
// Within this many m of its target a drone leaves less room at its planes, down to this share.
#define SETTLING_M 0.5
#define SETTLED_SHARE 0.1

// What a new plan must respect, as `Kernel.constrain` packs it. Own plans are numbered from `oldest` on.
typedef struct {
    double step, r_min, growth;
    const PackedPlan *current;
    ptrdiff_t claim_count;  // of the first own plans
    ptrdiff_t oldest, own_count, peer_count;
    // The addresses of the own plans. Then for each peer the first own plan that it binds with; for each the
    // last; for each the address of its plan.
    ptrdiff_t words[];
} Situation;

// A peer's newest plan. The new plan must obey the planes between it and these own plans, by index.
typedef struct {
    const PackedPlan *plan;
    int first, last;
} Peer;

static inline const PackedPlan *own_plan(const Situation *s, int i) { return (const PackedPlan *)s->words[i]; }

static inline Peer peer_of(const Situation *s, int i) {
    const ptrdiff_t *column = s->words + s->own_count + i;
    return (Peer){(const PackedPlan *)column[2 * s->peer_count], column[0] - s->oldest,
                  column[s->peer_count] - s->oldest};
}

// A plane that the plan should stay beyond, as well as it can, at one stage.
typedef struct {
    Vec normal;
    double offset;     // the penalty is stiffness/2 (offset - normal·p)², where that is positive
    double stiffness;  // relative to the weight of the position
    double stage;
} SoftConstraint;

typedef struct {
    int horizon;
    int solid_count, soft_count;
    double step;  // the first step of the new plan
    double r_min, growth, v_max, u_max, descent_max;
    double velocity_weight, control_weight;
    double band;     // m beyond the zones within which drones feel each other's push
    double agility;  // multiplies the weight of a push, as it does that of the position
    double position_weight;
    Vec target, far_target;  // what the plan's start and its end steer for
    Solid airspace;
    const Situation *situation;
    const Solid *solids;
    const SoftConstraint *soft_constraints;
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
    // m, by interval. Every plane that the committed plan clears by no more than this is in `planes`.
    double trust[MAX_HORIZON + 1];
    double strayed[MAX_HORIZON + 1];  // m, by interval: the loss of the trajectory that was covered last
    Plane *planes;
    int pcorridor_count, plane_capacity;
    SoftConstraint *soft_constraints;
    int soft_count, soft_capacity;
} Constraints;

// Fill `sweeps[0..horizon]`. The last is the rest that lasts for ever.
static inline void sweeps_of(const Problem *problem, const State *states, Sweep *sweeps) {
    for (int k = 0; k <= problem->horizon; k++)
        sweeps[k] =
            sweep_between(states[k], states[k + (k < problem->horizon)], problem->r_min, problem->growth);
}

// The new plan rests from its horizon on, so later intervals are all like that one.
static inline int own_interval(const Problem *problem, int k) {
    return k < problem->horizon ? k : problem->horizon;
}

static inline const Sweep *sweep_for(const Problem *problem, const Sweep *sweeps, const Plane *plane) {
    return sweeps + own_interval(problem, plane->interval);
}

void add_soft_constraint(Constraints *constraints, SoftConstraint soft);
// Whether a plan with these sweeps stays so near the committed plan that no other planes can matter.
bool is_covered(const Problem *problem, const Constraints *constraints, const Sweep *sweeps);
// Collect more planes if `states` stray beyond those at hand.
void cover(const Problem *problem, Constraints *constraints, const State *states);
void feel_pushes(Problem *problem, Constraints *constraints);
void make_feasible(const Problem *problem, State start, const State *wanted, State *states);
double change_of(const Problem *problem, const Constraints *constraints, const State *states);
double first_contact(const Problem *problem, const Constraints *constraints, const State *states);

// How much of the `wanted` margin a solver leaves a drone that is `way` m from its target. Errors vanish as
// it settles, and between planes at a shallow angle the full margin would wedge it far off its goal.
static inline double margin_for(double wanted, double r_min, double way) {
    return least(wanted, WIDEST_MARGIN * r_min) * clamp(way / SETTLING_M, SETTLED_SHARE, 1);
}
