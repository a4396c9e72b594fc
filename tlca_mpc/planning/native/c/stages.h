// The parameters of one stage of the local MPC. `local_ocp.py` says how the solver uses them.
#pragma once
#include "problem.h"

// The box and the slab that bound the acceleration lie this much outside its norm's limit. Were they to
// touch it, they would take its multiplier, and the SQP step would lose the limit's curvature.
#define OUTER_BOUND 1.03

// One plane as the solver sees it:  normal·p - growth |v|² + slack_scale slack >= offset.
typedef struct {
    Vec normal;
    double slack_scale, offset;
} Row;

typedef struct {
    Vec hessian_diagonal, hessian_off_diagonal, gradient, control_gradient;
    double velocity_weight, control_weight, slack_weight;
    double growth, u_max, v_max;
    Vec axis;  // the acceleration along it is bounded linearly
    Row rows[ROWS];
} Parameters;

typedef struct {
    Parameters parameters;
    int row_count;
    int peers[ROWS];  // for each row, its plane's `peer`
} Stage;

// Fills `stages[0..horizon]` with the cost and the tightest planes, linearised at `guess`.
// `damping` is the weight on changing its accelerations.
void fill_stages(const Problem *problem, const Constraints *constraints, const State *guess, double damping,
                 Stage *stages);
