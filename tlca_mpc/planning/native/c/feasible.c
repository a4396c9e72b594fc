// Turns any trajectory into one that is dynamically feasible.
#include "problem.h"

// The velocity one step after `v` that heads for `wanted` within all limits, no faster than `cap`.
static Vec next_velocity(const Problem *problem, Vec v, Vec wanted, double cap) {
    double max_change = problem->u_max * STEP;
    wanted = clamp_norm(wanted, cap);
    wanted.z = max(wanted.z, -problem->descent_max);
    Vec next = add(v, clamp_norm(sub(wanted, v), max_change));
    if (norm(next) <= cap) return next;
    // Go from full braking, which is slow enough, toward `next` until the speed reaches the cap.
    Vec braked = sub(v, clamp_norm(v, max_change)), toward = sub(next, braked);
    double a = dot(toward, toward), b = dot(braked, toward), spare = cap * cap - dot(braked, braked);
    if (spare <= 0 || a == 0) return braked;
    return add_scaled(braked, toward, min((sqrt(b * b + a * spare) - b) / a, 1));
}

void make_feasible(const Problem *problem, State start, const State *wanted, State *states) {
    states[0] = start;
    for (int k = 0; k < problem->horizon; k++) {
        int steps_left = problem->horizon - k - 1;
        double cap = min(problem->v_max, problem->u_max * STEP * steps_left);
        Vec aim = add_scaled(wanted[k + 1].v, sub(wanted[k].p, states[k].p), 0.5 / STEP);
        if (!(norm(aim) < 1e9)) aim = (Vec){0, 0, 0};
        Vec v = steps_left ? next_velocity(problem, states[k].v, aim, cap) : (Vec){0, 0, 0};
        states[k + 1] = (State){add_scaled(states[k].p, add(states[k].v, v), STEP / 2), v};
    }
}
