// Solves the QP through acados's interface to HPIPM.
#include "box_qp.h"

#include "acados_api.h"
#include "acados_c/dense_qp_interface.h"
#include "heap.h"
#include "hpipm_d_dense_qp.h"
#include "hpipm_d_dense_qp_sol.h"

// Passes on what one of acados's constructors returned, unless that is null.
static void *created(void *object, int size) {
    if (!object) out_of_memory(size, size * sizeof(double));
    return object;
}

double solve_box_qp(int size, double *hessian, double *gradient, double *upper, double *x) {
    if (size < 1 || size > MAX_SIZE) return -1;
    double began = cpu_ms(), *lower = resize(NULL, size, sizeof *lower);
    int *indices = resize(NULL, size, sizeof *indices);
    for (int i = 0; i < size; i++) indices[i] = i, lower[i] = 0;
    qp_solver_config *config = created(dense_qp_config_create(&(dense_qp_solver_plan){DENSE_QP_HPIPM}), size);
    dense_qp_dims *dims = created(dense_qp_dims_create(), size);
    dims->nv = dims->nb = size;
    dense_qp_in *in = created(dense_qp_in_create(config, dims), size);
    dense_qp_out *out = created(dense_qp_out_create(config, dims), size);
    void *options = created(dense_qp_opts_create(config, dims), size);
    dense_qp_solver *solver = created(dense_qp_create(config, dims, options), size);
    d_dense_qp_set_H(hessian, in);
    d_dense_qp_set_g(gradient, in);
    d_dense_qp_set_idxb(indices, in);
    d_dense_qp_set_lb(lower, in);
    d_dense_qp_set_ub(upper, in);
    int status = dense_qp_solve(solver, in, out);
    d_dense_qp_sol_get_v(out, x);
    void *owned[] = {solver, options, out, in, dims, config, indices, lower};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
    return status == ACADOS_SUCCESS || status == ACADOS_MAXITER ? cpu_ms() - began : -1;
}
