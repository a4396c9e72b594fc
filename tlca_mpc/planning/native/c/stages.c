// Writes the parameters of each stage: its cost, and the planes that press hardest.
#include "stages.h"

// The solver aims this share of the limits, so that the guard seldom has to trim its answer.
#define LIMIT_SHARE 0.998
// Cost of giving up a stage's comfort margins, at least and per m. It outweighs the pull of any target.
#define SLACK_WEIGHT 10.0
#define SLACK_WEIGHT_PER_M 2000.0
// Planes whose normals are closer than this, squared, count as one.
#define SAME_NORMAL 1e-3

// Room, in m, that the solver leaves at every plane for its linearisation errors.
static double comfort_margin(const Problem *problem, Vec position) {
    Vec target = problem->reference ? problem->reference[problem->horizon].p : problem->far_target;
    double wanted = least(0.3 * problem->u_max * STEP * STEP, 0.03);
    return margin_for(wanted, problem->r_min, distance(position, target));
}

// One end of a plane's interval, as a candidate for a stage's rows.
typedef struct {
    Vec normal;
    double room;    // by how much the guess satisfies it
    double wanted;  // the clearance that it asks for
    const Plane *plane;
    int end;  // which of the plane's floors
} Candidate;

typedef struct {
    int count, loosest;  // the latter only once it is full
    Candidate items[ROWS];
} Shortlist;

static inline void offer(Shortlist *list, Candidate candidate) {
    // The likeliest twin is the latest, which came from the same peer.
    int slot = list->count - 1;
    for (; slot >= 0; slot--) {
        Vec difference = sub(list->items[slot].normal, candidate.normal);
        if (dot(difference, difference) <= SAME_NORMAL) break;
    }
    if (slot >= 0 && list->items[slot].room <= candidate.room) return;
    if (slot < 0) slot = list->count < ROWS ? list->count++ : list->loosest;
    list->items[slot] = candidate;
    if (list->count < ROWS) return;
    double loosest = -INFINITY;
    for (int i = 0; i < ROWS; i++) {
        list->loosest = list->items[i].room > loosest ? i : list->loosest;
        loosest = most(loosest, list->items[i].room);
    }
}

// The solver sees a plane only at the two ends of its interval. Both are raised by as much as the guess
// sags between them.
static void offer_plane(const Problem *problem, const Sweep *sweeps, const Plane *plane, double comfort,
                        Shortlist *lists) {
    const Sweep *sweep = sweep_for(problem, sweeps, plane);
    double clear[3] = {clearance(plane, sweep, 0), clearance(plane, sweep, 1), clearance(plane, sweep, 2)};
    double sag = most((clear[0] + clear[2]) / 2 - clear[1], 0);
    if (plane->interval == 0) sag = most(sag, 2 * sag - clear[0]);
    double wanted = comfort + sag + plane->overlap;
    for (int m = plane->interval ? 0 : 2; m <= 2; m += 2) {
        Shortlist *list = lists + own_interval(problem, plane->interval + m / 2) - 1;
        double room = clear[m] - wanted;
        if (list->count == ROWS && room >= list->items[list->loosest].room) continue;
        Vec normal = plane->peer == ROUND_WALL ? unit(sub(plane->normal, sweep->center[m])) : plane->normal;
        offer(list, (Candidate){normal, room, wanted, plane, m});
    }
}

static void add_row(const Problem *problem, const Constraints *c, const Candidate *chosen, Stage *stage) {
    const Plane *plane = chosen->plane;
    double at_present = clearance(plane, sweep_for(problem, c->previous_sweeps, plane), chosen->end);
    Row row = {chosen->normal, most(chosen->wanted - at_present, 0),
               plane->floor[chosen->end] + problem->r_min + chosen->wanted};
    if (plane->peer == ROUND_WALL) row.offset += dot(row.normal, plane->normal);
    stage->parameters.slack_weight = most(stage->parameters.slack_weight, SLACK_WEIGHT_PER_M * row.give);
    stage->peers[stage->row_count] = plane->peer;
    stage->parameters.rows[stage->row_count++] = row;
}

static void add_rows(const Problem *problem, const Constraints *c, const State *guess, Stage *stages) {
    Sweep sweeps[MAX_HORIZON + 1];
    sweeps_of(problem, guess, sweeps);
    Shortlist lists[MAX_HORIZON];
    for (int k = 0; k < problem->horizon; k++) lists[k].count = lists[k].loosest = 0;
    double comfort = comfort_margin(problem, guess[0].p);
    for (int i = 0; i < c->pcorridor_count; i++) offer_plane(problem, sweeps, c->planes + i, comfort, lists);
    for (int k = 0; k < problem->horizon; k++)
        for (int i = 0; i < lists[k].count; i++) add_row(problem, c, lists[k].items + i, stages + k);
}

static void press(Parameters *parameters, const SoftConstraint *soft) {
    Vec n = soft->normal, scaled = mul(n, 2 * soft->stiffness);
    parameters->hessian_diagonal =
        add(parameters->hessian_diagonal, (Vec){n.x * scaled.x, n.y * scaled.y, n.z * scaled.z});
    parameters->hessian_off_diagonal =
        add(parameters->hessian_off_diagonal, (Vec){n.x * scaled.y, n.x * scaled.z, n.y * scaled.z});
    parameters->gradient = along(parameters->gradient, scaled, -soft->offset);
}

void fill_stages(const Problem *problem, const Constraints *c, const State *guess, double caution,
                 Stage *stages) {
    int horizon = problem->horizon;
    Vec heading = unit(sub(problem->target, guess[0].p));
    for (int k = 0; k <= horizon; k++) {
        int next = k + (k < horizon);
        Vec control = shortened(mul(sub(guess[next].v, guess[k].v), 1 / STEP), problem->u_max);
        double weight = 2 * problem->position_weight;
        stages[k].row_count = 0;
        stages[k].parameters = (Parameters){
            .hessian_diagonal = {weight, weight, weight},
            .gradient =
                mul(problem->reference ? problem->reference[k].p
                                       : lerp(problem->target, problem->far_target, (double)k / horizon),
                    -weight),
            .control_gradient = mul(control, -2 * caution),
            .velocity_weight = problem->reference ? 0 : problem->velocity_weight,
            .control_weight = problem->control_weight + caution,
            .slack_weight = SLACK_WEIGHT,
            .growth = problem->growth,
            .u_max = problem->u_max * LIMIT_SHARE,
            .v_max = problem->v_max * LIMIT_SHARE,
            .axis = mul(norm(control) > 0.1 * problem->u_max ? unit(control) : heading, 1 / OUTER_BOUND),
        };
        // An unused row must not bind, whatever the speed.
        for (int i = 0; i < ROWS; i++)
            stages[k].parameters.rows[i].offset = -1 - 4 * problem->growth * problem->v_max * problem->v_max;
    }
    for (const SoftConstraint *soft = c->soft_constraints; soft < c->soft_constraints + c->soft_count; soft++) {
        int k = (int)soft->stage;
        if (dot(soft->normal, guess[k].p) < soft->offset) press(&stages[k].parameters, soft);
    }
    add_rows(problem, c, guess, stages);
}
