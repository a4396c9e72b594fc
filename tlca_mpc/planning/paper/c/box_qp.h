// A dense QP with bounds alone. `box_qp.py` describes what Python shares with it.
#pragma once

// Minimises ½ x'Hx + g'x over 0 <= x <= upper. Returns the CPU time in ms, or -1 if the solver failed or
// `size` is not from 1 to MAX_SIZE.
double solve_box_qp(int size, double *hessian, double *gradient, double *upper, double *x);
