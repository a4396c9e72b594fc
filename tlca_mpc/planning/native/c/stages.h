// The parameters of one stage of the local MPC. `local_ocp.py` says how the solver uses them.
#pragma once
#include "problem.h"

// The box and the slab that bound the acceleration lie this much outside its norm's limit. Were they to
// touch it, they would take its multiplier, and the SQP step would lose the limit's curvature.
#define OUTER_BOUND 1.03
// The cost of giving up a comfort margin, per m of it. It outweighs the pull of any target.
#define SLACK_WEIGHT_PER_M 2000.0
// Planes whose normals are closer than this, squared, count as one.
#define SAME_NORMAL 1e-3

// One plane as the solver sees it:  normal·p + ahead·w - growth |w|² + slack_scale slack >= offset,
// where w = v + lead u. Only stopping room makes `ahead` and `lead` other than 0.
typedef struct {
    Vec normal;
    double slack_scale, offset;
    Vec ahead;
    double lead;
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

static inline void append_row(Stage *stage, Row row, int peer) {
    stage->parameters.slack_weight =
        max(stage->parameters.slack_weight, SLACK_WEIGHT_PER_M * row.slack_scale);
    stage->peers[stage->row_count] = peer;
    stage->parameters.rows[stage->row_count++] = row;
}

// Fills `stages[0..horizon]` with the cost and the tightest planes, linearised at `guess`.
// `damping` is the weight on changing its accelerations.
void fill_stages(const Problem *problem, const Constraints *constraints, const State *guess, double damping,
                 Stage *stages);
