// Validates the plans that peers send.
#include "kernel.h"

// How far a received plan's positions may lie from those that its velocities lead to.
#define CONSISTENCY_M 1e-4

static bool is_within_limits(const PackedPlan *plan) {
    return plan->count >= 1 && plan->count <= MAX_PLAN_STATES && plan->knot_count >= 0 &&
           plan->knot_count <= MAX_SKETCH_KNOTS && is_spacing(plan->sketch_spacing);
}

static bool is_valid(const PackedPlan *plan) {
    if (!isfinite(plan->r_min + plan->growth + plan->downwash + plan->claim) || !is_finite(plan->push))
        return false;
    if (plan->r_min <= 0 || plan->growth < 0 || plan->downwash <= 0 || plan->claim <= 0) return false;
    if (!(plan->stopping_s >= 0 && plan->lead_s >= 0 && isfinite(plan->stopping_s + plan->lead_s)))
        return false;
    const Vec *knots = plan_knots(plan);
    for (int m = 0; m < plan->knot_count; m++)
        if (!is_finite(knots[m])) return false;
    const State *last = plan->states + plan->count - 1;
    for (const State *state = plan->states; state < last; state++) {
        Vec expected = add_scaled(state->p, add(state->v, state[1].v), STEP / 2);
        if (!(distance(expected, state[1].p) <= CONSISTENCY_M)) return false;
    }
    return is_finite(last->p) && norm(last->v) <= CONSISTENCY_M;
}

bool check_plan(PackedPlan *plan) {
    if (!is_within_limits(plan) || !is_valid(plan)) return false;
    plan->bound = (Ball){lerp(plan->states[0].p, plan_end(plan), 0.5), 0};
    for (int k = 0; k < plan->count; k++) {
        SweptVolume volume = volume_between(plan->states[k], plan->states[k + (k + 1 < plan->count)],
                                            plan->r_min, plan->growth);
        enclose(&plan->bound, ball_round(&volume));
    }
    if (plan->stopping_s > 0) enclose(&plan->bound, (Ball){plan_end(plan), room_extent(plan)});
    return true;
}
