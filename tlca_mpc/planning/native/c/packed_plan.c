#include "packed_plan.h"

// m by which a received plan's positions may miss its velocities.
#define CONSISTENCY 1e-4

static bool is_sound(const PackedPlan *plan) {
    if (!isfinite(plan->r_min + plan->growth + plan->downwash + plan->claim) || !is_finite(plan->push))
        return false;
    if (plan->r_min <= 0 || plan->growth < 0 || plan->downwash <= 0 || plan->claim <= 0 ||
        !(plan->sketch_spacing > 0))
        return false;
    const Vec *knots = plan_knots(plan);
    for (int m = 0; m < plan->knot_count; m++)
        if (!is_finite(knots[m])) return false;
    const State *last = plan->states + (int)plan->count - 1;
    for (const State *state = plan->states; state < last; state++) {
        Vec expected = along(state->p, add(state->v, state[1].v), STEP / 2);
        if (!(distance(expected, state[1].p) <= CONSISTENCY)) return false;
    }
    return is_finite(last->p) && norm(last->v) <= CONSISTENCY;
}

// Whether a received plan is finite, has a zone, moves as its velocities say, and ends at rest. Sets its
// `bound`.
bool check_plan(PackedPlan *plan) {
    if (!is_sound(plan)) return false;
    plan->bound = (Ball){lerp(plan->states[0].p, plan_end(plan), 0.5), 0};
    for (int k = 0; k < plan->count; k++) {
        Sweep sweep = sweep_between(plan->states[k], plan->states[k + (k + 1 < plan->count)], plan->r_min,
                                    plan->growth);
        enclose(&plan->bound, ball_round(&sweep));
    }
    return true;
}
