// Turns any trajectory into one that a drone can fly.
#include "problem.h"

// The velocity one step after `v` that heads for `wanted` within all limits, no faster than `cap`.
static Vec next_velocity(const Problem *problem, Vec v, Vec wanted, double cap) {
    double most_change = problem->u_max * STEP;
    wanted = shortened(wanted, cap);
    wanted.z = most(wanted.z, -problem->descent_max);
    Vec next = add(v, shortened(sub(wanted, v), most_change));
    if (norm(next) <= cap) return next;
    // Go from full braking, which is slow enough, toward `next` until the speed reaches the cap.
    Vec braked = sub(v, shortened(v, most_change)), toward = sub(next, braked);
    double a = dot(toward, toward), b = dot(braked, toward), room = cap * cap - dot(braked, braked);
    if (room <= 0 || a == 0) return braked;
    return along(braked, toward, least((sqrt(b * b + a * room) - b) / a, 1));
}

// Follow `wanted` from `start` as closely as the limits allow, and stop by the horizon's end.
void make_feasible(const Problem *problem, State start, const State *wanted, State *states) {
    states[0] = start;
    for (int k = 0; k < problem->horizon; k++) {
        int steps_left = problem->horizon - k - 1;
        double cap = least(problem->v_max, problem->u_max * STEP * steps_left);
        Vec aim = along(wanted[k + 1].v, sub(wanted[k].p, states[k].p), 0.5 / STEP);
        if (!(norm(aim) < 1e9)) aim = (Vec){0, 0, 0};
        Vec v = steps_left ? next_velocity(problem, states[k].v, aim, cap) : (Vec){0, 0, 0};
        states[k + 1] = (State){along(states[k].p, add(states[k].v, v), STEP / 2), v};
    }
}
