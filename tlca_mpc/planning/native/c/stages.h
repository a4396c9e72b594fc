// The parameters of one stage, in the order that `local_ocp.py` declares them.
#pragma once
#include "problem.h"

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
    double rooms[ROWS];  // rising: by how much the guess satisfies each row
    int peers[ROWS];
} Stage;

// Fill `stages[0..horizon]` with the cost and the most pressing planes, as they look from `guess`.
void fill_stages(const Problem *problem, const Constraints *constraints, const State *guess, double caution, Stage *stages);
