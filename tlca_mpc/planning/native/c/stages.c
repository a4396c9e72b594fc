// Writes the parameters of each stage: its cost, and its tightest planes.
#include "stages.h"

#include "room_planes.h"
#include "weights.h"

// The solver aims for this share of the limits, so that the safety filter seldom has to trim its answer.
#define LIMIT_SHARE 0.998
// The least cost of giving up a stage's comfort margins.
#define SLACK_WEIGHT 10.0

// The margin in m that the solver leaves at every plane for its linearisation errors.
static double comfort_margin(const Problem *problem, Vec position) {
    Vec target = problem->reference ? problem->reference[problem->horizon].p : problem->far_target;
    double wanted = min(0.3 * problem->u_max * STEP * STEP, 0.03);
    return margin_for(wanted, problem->r_min, distance(position, target));
}

// One end of a plane's interval, as a candidate for a stage's rows.
typedef struct {
    Vec normal;
    double spare;   // by how much the guess satisfies it
    double wanted;  // the clearance that it asks for
    const Plane *plane;
    int end;  // which of the plane's offsets
} Candidate;

// The tightest candidates of one stage.
typedef struct {
    int count;
    int loosest;  // index of the item with the most to spare, once the list is full
    Candidate items[ROWS];
} Shortlist;

static inline void offer(Shortlist *list, Candidate candidate) {
    // The likeliest twin is the latest, which came from the same peer.
    int slot = list->count - 1;
    for (; slot >= 0; slot--) {
        Vec difference = sub(list->items[slot].normal, candidate.normal);
        if (dot(difference, difference) <= SAME_NORMAL) break;
    }
    if (slot >= 0 && list->items[slot].spare <= candidate.spare) return;
    if (slot < 0) slot = list->count < ROWS ? list->count++ : list->loosest;
    list->items[slot] = candidate;
    if (list->count < ROWS) return;
    double loosest = -INFINITY;
    for (int i = 0; i < ROWS; i++) {
        list->loosest = list->items[i].spare > loosest ? i : list->loosest;
        loosest = max(loosest, list->items[i].spare);
    }
}

// The solver sees a plane only at the two ends of its interval. Both are raised by as much as the guess
// sags between them.
static void offer_plane(const Problem *problem, const SweptVolume *volumes, const Plane *plane,
                        double comfort, Shortlist *lists) {
    const SweptVolume *volume = volume_for(problem, volumes, plane);
    double clear[3] = {clearance(plane, volume, 0), clearance(plane, volume, 1), clearance(plane, volume, 2)};
    double sag = max((clear[0] + clear[2]) / 2 - clear[1], 0);
    if (plane->interval == 0) sag = max(sag, 2 * sag - clear[0]);
    double wanted = comfort + sag + plane->overlap;
    for (int m = plane->interval ? 0 : 2; m <= 2; m += 2) {
        Shortlist *list = lists + own_interval(problem, plane->interval + m / 2) - 1;
        double spare = clear[m] - wanted;
        if (list->count == ROWS && spare >= list->items[list->loosest].spare) continue;
        Vec normal = plane->peer == ROUND_WALL ? unit(sub(plane->normal, volume->center[m])) : plane->normal;
        offer(list, (Candidate){normal, spare, wanted, plane, m});
    }
}

static void add_row(const Problem *problem, const Constraints *c, const Candidate *chosen, Stage *stage) {
    const Plane *plane = chosen->plane;
    double at_present = clearance(plane, volume_for(problem, c->previous_volumes, plane), chosen->end);
    Row row = {.normal = chosen->normal,
               .slack_scale = max(chosen->wanted - at_present, 0),
               .offset = plane->offset[chosen->end] + problem->r_min + chosen->wanted};
    if (plane->peer == ROUND_WALL) row.offset += dot(row.normal, plane->normal);
    append_row(stage, row, plane->peer);
}

static void add_rows(const Problem *problem, const Constraints *c, const State *guess, Stage *stages) {
    SweptVolume volumes[MAX_HORIZON + 1];
    volumes_of(problem, guess, volumes);
    Shortlist lists[MAX_HORIZON];
    for (int k = 0; k < problem->horizon; k++) lists[k].count = lists[k].loosest = 0;
    double comfort = comfort_margin(problem, guess[0].p);
    for (int i = 0; i < c->plane_count; i++) offer_plane(problem, volumes, c->planes + i, comfort, lists);
    for (int k = 0; k < problem->horizon; k++)
        for (int i = 0; i < lists[k].count; i++) add_row(problem, c, lists[k].items + i, stages + k);
    if (c->room_plane_count) add_room_rows(problem, c, guess, comfort, stages);
}

// Adds a soft constraint's quadratic penalty to a stage's cost.
static void add_penalty(Parameters *parameters, const SoftConstraint *soft) {
    Vec n = soft->normal, scaled = mul(n, 2 * soft->stiffness);
    parameters->hessian_diagonal =
        add(parameters->hessian_diagonal, (Vec){n.x * scaled.x, n.y * scaled.y, n.z * scaled.z});
    parameters->hessian_off_diagonal =
        add(parameters->hessian_off_diagonal, (Vec){n.x * scaled.y, n.x * scaled.z, n.y * scaled.z});
    parameters->gradient = add_scaled(parameters->gradient, scaled, -soft->offset);
}

void fill_stages(const Problem *problem, const Constraints *c, const State *guess, double damping,
                 Stage *stages) {
    int horizon = problem->horizon;
    Vec heading = unit(sub(problem->target, guess[0].p));
    for (int k = 0; k <= horizon; k++) {
        int next = k + (k < horizon);
        Vec control = clamp_norm(mul(sub(guess[next].v, guess[k].v), 1 / STEP), problem->u_max);
        double weight = 2 * problem->position_weight;
        double braking =
            problem->position_weight * braking_weight(norm(guess[k].v), problem->v_max, problem->u_max);
        stages[k].row_count = 0;
        stages[k].parameters = (Parameters){
            .hessian_diagonal = {weight, weight, weight},
            .gradient =
                mul(problem->reference ? problem->reference[k].p
                                       : lerp(problem->target, problem->far_target, (double)k / horizon),
                    -weight),
            .control_gradient = mul(control, -2 * damping),
            .velocity_weight = problem->reference ? 0 : max(problem->velocity_weight, braking),
            .control_weight = problem->control_weight + damping,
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
    for (const SoftConstraint *soft = c->soft_constraints; soft < c->soft_constraints + c->soft_count;
         soft++) {
        int k = (int)soft->stage;
        if (dot(soft->normal, guess[k].p) < soft->offset) add_penalty(&stages[k].parameters, soft);
    }
    add_rows(problem, c, guess, stages);
}
