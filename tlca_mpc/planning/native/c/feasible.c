// Turns any trajectory into one that is dynamically feasible.
#include "lattice.h"
#include "problem.h"

// A drone whose limits span fewer lattice points than this would lose too much of them to rounding.
#define FEWEST_POINTS 100

// The velocity one step after `v` that heads for `wanted` no faster than `cap`, and `slack` m/s
// within the other limits.
static Vec next_velocity(const Problem *problem, Vec v, Vec wanted, double cap, double slack) {
    double max_change = problem->u_max * STEP - slack;
    wanted = clamp_norm(wanted, cap);
    wanted.z = min(max(wanted.z, slack - problem->descent_max), problem->climb_max - slack);
    Vec next = add(v, clamp_norm(sub(wanted, v), max_change));
    if (norm(next) <= cap) return next;
    // Go from full braking, which is slow enough, toward `next` until the speed reaches the cap.
    Vec braked = sub(v, clamp_norm(v, max_change)), toward = sub(next, braked);
    double a = dot(toward, toward), b = dot(braked, toward), spare = cap * cap - dot(braked, braked);
    if (spare <= 0 || a == 0) return braked;
    return add_scaled(braked, toward, min((sqrt(b * b + a * spare) - b) / a, 1));
}

// With a `slack`, each velocity is rounded to the lattice. Every limit leaves that much room for it, and
// braking twice as much, since it must also undo the rounding of the step before.
static inline void roll_out(const Problem *problem, State start, const State *wanted, double slack,
                            State *states) {
    states[0] = start;
    for (int k = 0; k < problem->horizon; k++) {
        int steps_left = problem->horizon - k - 1;
        double cap = min(problem->v_max - slack, (problem->u_max * STEP - 2 * slack) * steps_left);
        Vec aim = add_scaled(wanted[k + 1].v, sub(wanted[k].p, states[k].p), 0.5 / STEP);
        if (!(norm(aim) < 1e9)) aim = (Vec){0, 0, 0};
        Vec v = steps_left ? next_velocity(problem, states[k].v, aim, cap, slack) : (Vec){0, 0, 0};
        states[k + 1] = advanced(states[k], slack > 0 ? nearest_velocity(v) : v);
    }
}

void make_feasible(const Problem *problem, State start, const State *wanted, State *states) {
    roll_out(problem, start, wanted, 0, states);
}

void make_quantised(const Problem *problem, State start, const State *wanted, State *states) {
    double least =
        min(min(problem->v_max, problem->descent_max), min(problem->climb_max, problem->u_max * STEP));
    roll_out(problem, start, wanted, least * LATTICE_POINTS < FEWEST_POINTS ? 0 : LATTICE_SLACK, states);
}
