// Collects every plane that a new plan must obey.
//
// A plane that the committed plan clears by more than `trust` is left out. In return the guard admits no
// plan that strays further than that from the committed one, unless the planes are collected again.
#include <stdlib.h>

#include "problem.h"

// A plan strays about as far as the last one did. So that a second collection is seldom needed, the first
// trust is a multiple of that plus a share of one step's flight, up to a multiple of that flight.
#define TRUST_GROWTH 1.3
#define LEAST_TRUST_STEPS 0.2
#define MOST_TRUST_STEPS 2.0
#define TRUST_HEADROOM 1.5

static void *with_room(void *items, int count, int *capacity, size_t size) {
    if (count < *capacity) return items;
    *capacity = 2 * count + 256;
    items = realloc(items, *capacity * size);
    if (!items) abort();  // Planning without a plane is worse than not planning.
    return items;
}

void add_soft_constraint(Constraints *c, SoftConstraint soft) {
    c->soft_constraints = with_room(c->soft_constraints, c->soft_count, &c->soft_capacity, sizeof soft);
    c->soft_constraints[c->soft_count++] = soft;
}

static inline void add_if_near(const Problem *problem, Constraints *c, Plane plane, int interval) {
    plane.interval = interval;
    const Sweep *sweep = sweep_for(problem, c->previous_sweeps, &plane);
    if (least(least(clearance(&plane, sweep, 0), clearance(&plane, sweep, 1)), clearance(&plane, sweep, 2)) >
        c->trust[own_interval(problem, interval)])
        return;
    c->planes = with_room(c->planes, c->pcorridor_count, &c->plane_capacity, sizeof plane);
    c->planes[c->pcorridor_count++] = plane;
}

// The most clearance that `to` can have lost against any plane, compared with `from`.
static double loss_between(const Sweep *from, const Sweep *to) {
    double loss = 0;
    for (int m = 0; m < 3; m++)
        loss = most(loss, distance(from->center[m], to->center[m]) + to->radius[m] - from->radius[m]);
    return loss;
}

// What planes are placed against in one step: an own plan, and the ball beyond which no zone can matter.
typedef struct {
    Sweep sweep;
    Ball ball;
} Basis;

static Basis basis_at(const Problem *problem, const Constraints *c, const PackedPlan *plan, int k) {
    Basis basis = {plan_sweep(plan, problem->step + k)};
    basis.ball = ball_round(&basis.sweep);
    // A drone gets half of a gap, so a wider one leaves the committed plan more than `trust`.
    k = own_interval(problem, k);
    basis.ball.radius += 2 * (c->trust[k] + loss_between(&basis.sweep, c->previous_sweeps + k));
    return basis;
}

// `bases` holds a row for each own plan, whose last entry lasts for ever.
static void add_peer(const Problem *problem, Constraints *c, int index, Ball near, int last,
                     const Basis (*bases)[last + 1]) {
    Peer peer = peer_of(problem->situation, index);
    const PackedPlan *other = peer.plan;
    double flatten = 1 / most(problem->situation->current->downwash, other->downwash);
    if (are_apart(near, other->bound, flatten)) return;
    int steps = most(last, plan_steps_left(other, problem->step));
    Timeline timeline = timeline_of(other, problem->step);
    for (int k = 0; k <= steps; k++) {
        Sweep sweep =
            sweep_between(state_at(timeline, k), state_at(timeline, k + 1), other->r_min, other->growth);
        Ball ball = ball_round(&sweep);
        for (int i = peer.first; i <= peer.last; i++) {
            const Basis *basis = &bases[i][k < last ? k : last];
            if (are_apart(basis->ball, ball, flatten)) continue;
            Plane plane = plane_between(&basis->sweep, &sweep, flatten);
            plane.peer = index;
            add_if_near(problem, c, plane, k);
        }
    }
}

static void add_peers(const Problem *problem, Constraints *c) {
    const Situation *s = problem->situation;
    int last = problem->horizon;
    for (int i = 0; i < s->own_count; i++) last = most(last, plan_steps_left(own_plan(s, i), problem->step));
    Basis(*bases)[last + 1] = malloc(s->own_count * sizeof *bases);
    if (!bases) abort();
    Ball near = {c->previous[problem->horizon / 2].p, 0};
    for (int i = 0; i < s->own_count; i++)
        for (int k = 0; k <= last; k++) {
            bases[i][k] = basis_at(problem, c, own_plan(s, i), k);
            enclose(&near, bases[i][k].ball);
        }
    for (int i = 0; i < s->peer_count; i++) add_peer(problem, c, i, near, last, bases);
    free(bases);
}

// Walls and solids are placed against the zone as it was committed, which a hybrid zone may outgrow.
static void add_fixed(const Problem *problem, Constraints *c, int k) {
    Sweep own = plan_sweep(problem->situation->current, problem->step + k);
    Ball near = ball_round(c->previous_sweeps + k);
    Vec middle = near.center;
    double reach = near.radius + c->trust[k];
    const Solid *airspace = &problem->airspace;
    if (airspace->ball > 0) add_if_near(problem, c, plane_from_round_wall(&own, airspace), k);
    for (int i = 0; i < 6; i++) {
        double offset = -solid_support(airspace, mul(AXES[i], -1));
        if (dot(AXES[i], middle) - offset <= reach)
            add_if_near(problem, c, plane_from_wall(&own, AXES[i], offset), k);
    }
    for (int i = 0; i < problem->situation->claim_count; i++) {
        const PackedPlan *plan = own_plan(problem->situation, i);
        Solid ball = {plan_end(plan), plan_end(plan), plan->claim, 0};
        bool holds = plan_steps_left(plan, problem->step) <= k || k == problem->horizon;
        if (holds && airspace_depth(&ball, middle) <= reach)
            add_if_near(problem, c, plane_from_round_wall(&own, &ball), k);
    }
    for (const Solid *solid = problem->solids; solid < problem->solids + problem->solid_count; solid++)
        if (solid_distance(solid, middle) <= reach) add_if_near(problem, c, plane_from_solid(&own, solid), k);
}

static void collect(const Problem *problem, Constraints *c) {
    c->pcorridor_count = 0;
    for (int k = 0; k <= problem->horizon; k++) add_fixed(problem, c, k);
    if (problem->situation->peer_count) add_peers(problem, c);
}

bool is_covered(const Problem *problem, const Constraints *c, const Sweep *sweeps) {
    for (int k = 0; k <= problem->horizon; k++)
        if (!(loss_between(c->previous_sweeps + k, sweeps + k) <= c->trust[k])) return false;
    return true;
}

void cover(const Problem *problem, Constraints *c, const State *states) {
    Sweep sweeps[MAX_HORIZON + 1];
    sweeps_of(problem, states, sweeps);
    bool covered = true;
    for (int k = 0; k <= problem->horizon; k++) {
        c->strayed[k] = loss_between(c->previous_sweeps + k, sweeps + k);
        covered &= c->strayed[k] <= c->trust[k];
    }
    if (covered) return;
    for (int k = 0; k <= problem->horizon; k++)
        c->trust[k] = most(c->trust[k], TRUST_HEADROOM * c->strayed[k]);
    collect(problem, c);
}

Constraints *constraints_create(void) { return calloc(1, sizeof(Constraints)); }

void constraints_free(Constraints *c) {
    free(c->planes);
    free(c->soft_constraints);
    free(c);
}

void constrain(Problem *problem, Constraints *c, const Situation *s) {
    problem->situation = s, problem->step = s->step, problem->r_min = s->r_min, problem->growth = s->growth;
    for (int k = 0; k <= problem->horizon; k++)
        c->previous[k] = plan_state(problem->situation->current, problem->step + k);
    sweeps_of(problem, c->previous, c->previous_sweeps);
    double flight = problem->v_max * STEP, expected = 0;
    for (int k = 0; k <= problem->horizon; k++) {
        expected = most(expected, c->strayed[own_interval(problem, k + 1)]);
        c->trust[k] = least(LEAST_TRUST_STEPS * flight + TRUST_GROWTH * expected, MOST_TRUST_STEPS * flight);
    }
    collect(problem, c);
    c->soft_count = 0;
    for (int i = 0; i < problem->soft_count; i++) add_soft_constraint(c, problem->soft_constraints[i]);
    feel_pushes(problem, c);
}
