// A dense QP with bounds alone, through acados's interface to HPIPM.
#include <stdlib.h>

#include "acados_api.h"
#include "acados_c/dense_qp_interface.h"
#include "hpipm_d_dense_qp.h"
#include "hpipm_d_dense_qp_sol.h"

// Minimise ½ x'Hx + g'x over 0 <= x <= upper. Returns the CPU time in ms, or -1 if the solver failed.
double solve_box_qp(int size, double *hessian, double *gradient, double *upper, double *x) {
    double began = cpu_ms(), lower[size];
    int indices[size];
    for (int i = 0; i < size; i++) indices[i] = i, lower[i] = 0;
    qp_solver_config *config = dense_qp_config_create(&(dense_qp_solver_plan){DENSE_QP_HPIPM});
    dense_qp_dims *dims = dense_qp_dims_create();
    dims->nv = dims->nb = size;
    dense_qp_in *in = dense_qp_in_create(config, dims);
    dense_qp_out *out = dense_qp_out_create(config, dims);
    void *options = dense_qp_opts_create(config, dims);
    dense_qp_solver *solver = dense_qp_create(config, dims, options);
    d_dense_qp_set_H(hessian, in);
    d_dense_qp_set_g(gradient, in);
    d_dense_qp_set_idxb(indices, in);
    d_dense_qp_set_lb(lower, in);
    d_dense_qp_set_ub(upper, in);
    int status = dense_qp_solve(solver, in, out);
    d_dense_qp_sol_get_v(out, x);
    void *owned[] = {solver, options, out, in, dims, config};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
    return status == ACADOS_SUCCESS || status == ACADOS_MAXITER ? cpu_ms() - began : -1;
}
