// Collects every plane that a new plan must obey.
#include <stdlib.h>

#include "problem.h"

static void *with_room(void *items, int count, int *capacity, size_t size) {
    if (count < *capacity) return items;
    *capacity = 2 * count + 256;
    items = realloc(items, *capacity * size);
    if (!items) abort();  // Planning without a plane is worse than not planning.
    return items;
}

static void add_plane(Constraints *c, Plane plane, int interval) {
    c->planes = with_room(c->planes, c->plane_count, &c->plane_capacity, sizeof plane);
    plane.interval = interval;
    c->planes[c->plane_count++] = plane;
}

void add_cushion(Constraints *c, Cushion cushion) {
    c->cushions = with_room(c->cushions, c->cushion_count, &c->cushion_capacity, sizeof cushion);
    c->cushions[c->cushion_count++] = cushion;
}

// The most that any flyable plan can lose against a plane, compared with the committed plan, during an
// interval. A plane that the committed plan clears by more than this cannot matter.
static double greatest_loss(const Problem *problem, int interval) {
    double time = (least(interval, problem->horizon) + 1) * STEP, speed = problem->v_max;
    return least(problem->u_max * time * time, 2 * speed * time) +
           problem->growth * 2 * speed * least(speed, 2 * problem->u_max * time);
}

static void add_if_in_reach(const Problem *problem, Constraints *c, Plane plane, int interval) {
    plane.interval = interval;
    const Sweep *sweep = sweep_for(problem, c->previous_sweeps, &plane);
    double room = least(least(clearance(&plane, sweep, 0), clearance(&plane, sweep, 1)), clearance(&plane, sweep, 2));
    if (!(room > greatest_loss(problem, interval))) add_plane(c, plane, interval);
}

static void add_pair(const Problem *problem, Constraints *c, const Pair *pair) {
    double downwash = most(pair->own->downwash, pair->other->downwash);
    int moving = most(track_steps_left(pair->own, problem->step), track_steps_left(pair->other, problem->step));
    Plane plane;
    for (int k = 0; k <= most(moving, problem->horizon); k++) {
        if (k <= moving) {
            Sweep own = track_sweep(pair->own, problem->step + k), other = track_sweep(pair->other, problem->step + k);
            plane = plane_between(&own, &other, downwash);
            plane.peer = pair->peer;
        }
        add_if_in_reach(problem, c, plane, k);
    }
}

static void add_walls(const Problem *problem, Constraints *c, const Sweep *own, int k) {
    const Solid *airspace = &problem->airspace;
    Solid leash = {problem->leash_low, problem->leash_high, 0, 0};
    if (airspace->ball > 0) add_if_in_reach(problem, c, plane_from_round_wall(own, airspace), k);
    for (int i = 0; i < 6; i++) {
        Vec outward = mul(AXES[i], -1);
        double offset = -least(solid_support(airspace, outward), solid_support(&leash, outward));
        add_if_in_reach(problem, c, plane_from_wall(own, AXES[i], offset), k);
    }
}

Constraints *constraints_create(void) { return calloc(1, sizeof(Constraints)); }

void constraints_free(Constraints *c) {
    free(c->planes);
    free(c->cushions);
    free(c);
}

void constrain(Problem *problem, Constraints *c) {
    int horizon = problem->horizon;
    c->plane_count = c->cushion_count = 0;
    for (int k = 0; k <= horizon; k++) c->previous[k] = track_state(problem->current, problem->step + k);
    sweeps_of(problem, c->previous, c->previous_sweeps);

    // Walls and solids are placed against the zone as it was committed, which a hybrid zone may outgrow.
    Sweep committed[MAX_HORIZON + 1];
    for (int k = 0; k <= horizon; k++) {
        committed[k] = track_sweep(problem->current, problem->step + k);
        add_walls(problem, c, committed + k, k);
    }
    double reach = problem->v_max * STEP * horizon + problem->r_min + problem->growth * problem->v_max * problem->v_max;
    for (int i = 0; i < problem->solid_count; i++) {
        if (solid_distance(problem->solids + i, c->previous[0].p) > reach) continue;
        for (int k = 0; k <= horizon; k++)
            add_if_in_reach(problem, c, plane_from_solid(committed + k, problem->solids + i), k);
    }
    for (int i = 0; i < problem->pair_count; i++) add_pair(problem, c, problem->pairs + i);

    for (int i = 0; i < problem->cushion_count; i++) add_cushion(c, problem->cushions[i]);
    feel_pushes(problem, c);
}
