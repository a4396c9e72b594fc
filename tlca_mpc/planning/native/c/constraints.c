// Collects every plane that a new plan must obey.
//
// A plane that the committed plan clears by more than `trust` is left out. In return the guard admits no
// plan that strays further than that from the committed one, unless the planes are collected again.
#include <stdlib.h>

#include "problem.h"

// A plan in cruise moves by one step's flight; twice that seldom needs a second collection.
#define FIRST_TRUST_STEPS 2.0
#define TRUST_HEADROOM 1.5

static void *with_room(void *items, int count, int *capacity, size_t size) {
    if (count < *capacity) return items;
    *capacity = 2 * count + 256;
    items = realloc(items, *capacity * size);
    if (!items) abort();  // Planning without a plane is worse than not planning.
    return items;
}

void add_cushion(Constraints *c, Cushion cushion) {
    c->cushions = with_room(c->cushions, c->cushion_count, &c->cushion_capacity, sizeof cushion);
    c->cushions[c->cushion_count++] = cushion;
}

static void add_if_near(const Problem *problem, Constraints *c, Plane plane, int interval) {
    plane.interval = interval;
    const Sweep *sweep = sweep_for(problem, c->previous_sweeps, &plane);
    if (least(least(clearance(&plane, sweep, 0), clearance(&plane, sweep, 1)), clearance(&plane, sweep, 2)) >
        c->trust)
        return;
    c->planes = with_room(c->planes, c->plane_count, &c->plane_capacity, sizeof plane);
    c->planes[c->plane_count++] = plane;
}

// The most clearance that `to` can have lost against any plane, compared with `from`.
static double loss_between(const Sweep *from, const Sweep *to) {
    double loss = 0;
    for (int m = 0; m < 3; m++)
        loss = most(loss, distance(from->center[m], to->center[m]) + to->radius[m] - from->radius[m]);
    return loss;
}

static double top_speed(const Track *track) {
    double square = 0;
    for (int k = 0; k < track->count; k++) square = most(square, dot(track->states[k].v, track->states[k].v));
    return sqrt(square);
}

// An own plan that planes are placed against.
typedef struct {
    const Track *track;
    double speed, loss;  // its greatest; the committed plan's against it
} Basis;

static Basis basis_of(const Problem *problem, const Constraints *c, const Track *track) {
    Basis basis = {track, top_speed(track), 0};
    for (int k = 0; k <= most(track_steps_left(track, problem->step), problem->horizon); k++) {
        Sweep sweep = track_sweep(track, problem->step + k);
        basis.loss =
            most(basis.loss, loss_between(&sweep, c->previous_sweeps + (int)least(k, problem->horizon)));
    }
    return basis;
}

static void add_pair(const Problem *problem, Constraints *c, const Basis *basis, const Pair *pair) {
    const Track *own = pair->own, *other = pair->other;
    double downwash = most(own->downwash, other->downwash), speed = top_speed(other);
    // From this distance on, half of the gap is surely more than `trust`, wherever in the step it is least.
    double far = own->r_min + own->growth * basis->speed * basis->speed + other->r_min +
                 other->growth * speed * speed + 2 * STEP * (basis->speed + speed) +
                 2 * (c->trust + basis->loss);
    int moving = most(track_steps_left(own, problem->step), track_steps_left(other, problem->step));
    for (int k = 0; k <= most(moving, problem->horizon); k++) {
        double step = problem->step + k;
        Vec offset = sub(track_state(own, step).p, track_state(other, step).p);
        offset.z /= downwash;
        if (dot(offset, offset) > far * far) continue;
        Sweep own_sweep = track_sweep(own, step), other_sweep = track_sweep(other, step);
        Plane plane = plane_between(&own_sweep, &other_sweep, downwash);
        plane.peer = pair->peer;
        add_if_near(problem, c, plane, k);
    }
}

static void add_pairs(const Problem *problem, Constraints *c) {
    // Most peers share the same few bases, and those come in the same order.
    enum { REMEMBERED = 16 };
    Basis bases[REMEMBERED];
    int known = 0;
    for (const Pair *pair = problem->pairs; pair < problem->pairs + problem->pair_count; pair++) {
        int i = 0;
        while (i < known && bases[i].track != pair->own) i++;
        if (i == known) {
            if (known == REMEMBERED) i--;
            else known++;
            bases[i] = basis_of(problem, c, pair->own);
        }
        add_pair(problem, c, bases + i, pair);
    }
}

// Walls and solids are placed against the zone as it was committed, which a hybrid zone may outgrow.
static void add_fixed(const Problem *problem, Constraints *c, int k) {
    Sweep own = track_sweep(problem->current, problem->step + k);
    const Solid *airspace = &problem->airspace;
    if (airspace->ball > 0) add_if_near(problem, c, plane_from_round_wall(&own, airspace), k);
    for (int i = 0; i < 6; i++) {
        double offset = -solid_support(airspace, mul(AXES[i], -1));
        add_if_near(problem, c, plane_from_wall(&own, AXES[i], offset), k);
    }
    for (const Claim *claim = problem->claims; claim < problem->claims + problem->claim_count; claim++) {
        Solid ball = {claim->center, claim->center, claim->radius, 0};
        if (claim->from_step <= problem->step + k || k == problem->horizon)
            add_if_near(problem, c, plane_from_round_wall(&own, &ball), k);
    }
    const Sweep *sweep = c->previous_sweeps + k;
    double reach = 0;
    for (int m = 0; m < 3; m++)
        reach = most(reach, distance(sweep->center[m], sweep->center[0]) + sweep->radius[m]);
    for (const Solid *solid = problem->solids; solid < problem->solids + problem->solid_count; solid++)
        if (solid_distance(solid, sweep->center[0]) <= reach + c->trust)
            add_if_near(problem, c, plane_from_solid(&own, solid), k);
}

static void collect(const Problem *problem, Constraints *c, double trust) {
    c->trust = trust;
    c->plane_count = 0;
    for (int k = 0; k <= problem->horizon; k++) add_fixed(problem, c, k);
    add_pairs(problem, c);
}

double straying(const Problem *problem, const Constraints *c, const Sweep *sweeps) {
    double loss = 0;
    for (int k = 0; k <= problem->horizon; k++)
        loss = most(loss, loss_between(c->previous_sweeps + k, sweeps + k));
    return loss;
}

void cover(const Problem *problem, Constraints *c, const State *states) {
    Sweep sweeps[MAX_HORIZON + 1];
    sweeps_of(problem, states, sweeps);
    double loss = straying(problem, c, sweeps);
    if (loss > c->trust) collect(problem, c, TRUST_HEADROOM * loss);
}

Constraints *constraints_create(void) { return calloc(1, sizeof(Constraints)); }

void constraints_free(Constraints *c) {
    free(c->planes);
    free(c->cushions);
    free(c);
}

void constrain(Problem *problem, Constraints *c) {
    for (int k = 0; k <= problem->horizon; k++)
        c->previous[k] = track_state(problem->current, problem->step + k);
    sweeps_of(problem, c->previous, c->previous_sweeps);
    collect(problem, c, FIRST_TRUST_STEPS * problem->v_max * STEP);
    c->cushion_count = 0;
    for (int i = 0; i < problem->cushion_count; i++) add_cushion(c, problem->cushions[i]);
    feel_pushes(problem, c);
}
