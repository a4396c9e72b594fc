// One drone's planning problem, and the constraints that are collected for it.
#pragma once
#include "obstacle_map.h"
#include "planes.h"
#include "seen_space.h"

// In zone radii. Wider margins would jam a crowd of small drones, and keep them beyond each other's `band`.
#define WIDEST_MARGIN 0.02
// Within this distance of its target a drone leaves a smaller margin at its planes.
#define SETTLING_M 0.5
// The share of the margin that is left at the target.
#define SETTLED_SHARE 0.1

// What a new plan must respect, as `Kernel.constrain` packs it. Own plans have serials from `oldest` on.
typedef struct {
    double step, r_min, growth;  // the new plan's first step and zone law
    const PackedPlan *current;   // the committed plan
    Count claim_count;           // the claims of this many own plans hold, from the oldest on
    Count oldest, own_count, peer_count;
    // The addresses of the own plans. Then for each peer the serial of the first own plan that it binds with;
    // for each that of the last; for each the address of its plan.
    Count words[];
} Situation;

// A peer's newest plan. The new plan must obey the planes between it and these own plans, by index.
typedef struct {
    const PackedPlan *plan;
    Count first, last;
} Peer;

static inline const PackedPlan *own_plan(const Situation *s, int i) {
    return (const PackedPlan *)s->words[i];
}

static inline Peer peer_of(const Situation *s, int i) {
    const Count *column = s->words + s->own_count + i;
    return (Peer){(const PackedPlan *)column[2 * s->peer_count], column[0] - s->oldest,
                  column[s->peer_count] - s->oldest};
}

// A half-space that the plan pays for leaving, at one stage.
typedef struct {
    Vec normal;
    double offset;     // the penalty is stiffness/2 (offset - normal·p)², where that is positive
    double stiffness;  // relative to the weight of the position
    double stage;      // 0 to the horizon
} SoftConstraint;

typedef struct {
    Count horizon;  // in steps, 1 to MAX_HORIZON
    Count trail;    // steps before the new plan that stay in its stopping room
    Count soft_count;
    double step;                                      // the first step of the new plan
    double r_min, growth, v_max, u_max, descent_max;  // m, s²/m, m/s, m/s², m/s
    double climb_max;                                 // m/s
    double velocity_weight, control_weight;
    double band;     // m beyond the zones within which drones feel each other's push
    double agility;  // multiplies the weight of a push, as it does that of the position
    double position_weight;
    Vec target, far_target;  // what the plan's start and its end steer for
    Solid airspace;
    const Situation *situation;
    Map *map;
    const SeenSpace *seen;  // the plan must stay within its free voxels; null without a lidar
    const SoftConstraint *soft_constraints;
    const State *reference;  // a trajectory to follow in place of `target`, or null

    // Results.
    Count is_cut;        // whether something has been seen across the committed plan
    double solver_ms;    // CPU time in acados
    double contraction;  // the paper's bound on the contraction of the distributed iteration
    Vec pushed;          // the strongest push that it feels
    double obstruction;  // 0 to 1: how squarely and closely a peer lies between the plan's end and its target
    double change;       // m between the accepted plan and the committed one
} Problem;

// What the kernel keeps between its calls.
typedef struct {
    int horizon;                      // that the caller's buffers are sized for
    bool is_ready;                    // the last call of `constrain` succeeded
    State previous[MAX_HORIZON + 1];  // the committed plan on the new plan's steps
    SweptVolume previous_volumes[MAX_HORIZON + 1];
    // The trust region, in m by interval. Every plane that the committed plan clears by no more than this is
    // in `planes`.
    double trust[MAX_HORIZON + 1];
    double deviation[MAX_HORIZON + 1];  // m, by interval: `loss_between` for the last call of `cover`
    Plane *planes;
    int plane_count, plane_capacity;
    Plane *room_planes;  // that stand still round the stopping room; only their first offset counts
    int room_plane_count, room_plane_capacity;
    bool is_trail_clear;  // of those; if not, no new plan can obey them
    bool is_cut;          // as the problem's
    Nearby nearby;        // room for the solids that planes are being placed against
    SoftConstraint *soft_constraints;
    int soft_count, soft_capacity;
    int given_soft_count;  // the first ones are the problem's, and the rest come from pushes
} Constraints;

static inline bool is_horizon(Count steps) { return steps >= 1 && steps <= MAX_HORIZON; }

// Whether `constrain` has succeeded, and the horizon is still the one that it checked.
static inline bool is_constrained(const Problem *problem, const Constraints *constraints) {
    return constraints->is_ready && constraints->horizon == problem->horizon;
}

// Fills `volumes[0..horizon]`. The last is the zone at rest, where it stays for ever.
static inline void volumes_of(const Problem *problem, const State *states, SweptVolume *volumes) {
    for (int k = 0; k <= problem->horizon; k++)
        volumes[k] =
            volume_between(states[k], states[k + (k < problem->horizon)], problem->r_min, problem->growth);
}

// The new plan rests from its horizon on, so later intervals are all like that one.
static inline int own_interval(const Problem *problem, int k) {
    return k < problem->horizon ? k : problem->horizon;
}

static inline const SweptVolume *volume_for(const Problem *problem, const SweptVolume *volumes,
                                            const Plane *plane) {
    return volumes + own_interval(problem, plane->interval);
}

// Removes the solids that no zone can touch while it obeys that fixed plane. The boxes of a flat wall then
// give one plane, and no seam between them holds a drone back.
static inline void drop_behind(Nearby *nearby, const Plane *plane) {
    drop_hidden(nearby, plane->normal, plane->offset[0] + TOLERANCE);
}

void add_soft_constraint(Constraints *constraints, SoftConstraint soft);
// Whether a plan with these swept volumes stays so near the committed plan that no other planes can matter.
bool is_covered(const Problem *problem, const Constraints *constraints, const SweptVolume *volumes);
// Widens the trust region and collects the planes again, if `states` leave it.
void cover(const Problem *problem, Constraints *constraints, const State *states);
// Adds a soft constraint for each push that reaches the drone, and sets `pushed` and `obstruction`.
void feel_pushes(Problem *problem, Constraints *constraints);
// Writes dynamically feasible `states` that follow `wanted` from `start`, and stop by the horizon's end.
void make_feasible(const Problem *problem, State start, const State *wanted, State *states);
// As `make_feasible`, with velocities on the lattice of `lattice.h`.
void make_quantised(const Problem *problem, State start, const State *wanted, State *states);
// The greatest distance in m between `states` and the committed plan.
double change_of(const Problem *problem, const Constraints *constraints, const State *states);
// The share of the way from the committed plan to `states` at which the first plane is reached.
double first_contact(const Problem *problem, const Constraints *constraints, const State *states);

// How much of the `wanted` margin a solver leaves a drone that is `to_go` m from its target. Errors vanish as
// it settles, and between planes at a shallow angle the full margin would wedge it far off its goal.
static inline double margin_for(double wanted, double r_min, double to_go) {
    return min(wanted, WIDEST_MARGIN * r_min) * clamp(to_go / SETTLING_M, SETTLED_SHARE, 1);
}
