// The parameters of one stage, in the order that `local_ocp.py` declares them.
#pragma once
#include "problem.h"

// The box and the slab that bound the acceleration lie this much outside its norm's limit. Were they to
// touch it, they would take its multiplier, and the SQP step would lose the limit's curvature.
#define OUTER_BOUND 1.03

typedef struct {
    Vec normal;
    double give, offset;
} Row;

typedef struct {
    Vec hessian_diagonal, hessian_off_diagonal, gradient, control_gradient;
    double velocity_weight, control_weight, slack_weight;
    double growth, u_max, v_max;
    Vec axis;
    Row rows[ROWS];
} Parameters;

typedef struct {
    Parameters parameters;
    int row_count;
    int peers[ROWS];
} Stage;

// Fill `stages[0..horizon]` with the cost and the most pressing planes, as they look from `guess`.
// `caution` weighs the change of its accelerations.
void fill_stages(const Problem *problem, const Constraints *constraints, const State *guess, double caution,
                 Stage *stages);
