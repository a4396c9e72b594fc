// Thin wrappers of acados's C interface, which hide that the setters' arguments changed in 0.5.
#pragma once
#include <time.h>

#include "acados_c/ocp_nlp_interface.h"

typedef struct {
    ocp_nlp_config *config;
    ocp_nlp_dims *dims;
    ocp_nlp_in *in;
    ocp_nlp_out *out;
} Nlp;

static inline void set_bound(const Nlp *nlp, int stage, const char *field, const void *value) {
#if SETTERS_TAKE_IN_AND_OUT
    ocp_nlp_constraints_model_set(nlp->config, nlp->dims, nlp->in, nlp->out, stage, field, (void *)value);
#else
    ocp_nlp_constraints_model_set(nlp->config, nlp->dims, nlp->in, stage, field, (void *)value);
#endif
}

static inline void set_iterate(const Nlp *nlp, int stage, const char *field, const void *value) {
#if SETTERS_TAKE_IN_AND_OUT
    ocp_nlp_out_set(nlp->config, nlp->dims, nlp->out, nlp->in, stage, field, (void *)value);
#else
    ocp_nlp_out_set(nlp->config, nlp->dims, nlp->out, stage, field, (void *)value);
#endif
}

static inline void get_iterate(const Nlp *nlp, int stage, const char *field, void *value) {
    ocp_nlp_out_get(nlp->config, nlp->dims, nlp->out, stage, field, value);
}

#define MAX_MULTIPLIERS 512  // of one stage, in any of our solvers

// Clears the multipliers and slacks that a failed solve left behind. acados's own reset differs between
// releases.
static inline void forget_multipliers(const Nlp *nlp, int horizon) {
    static const double ZEROS[MAX_MULTIPLIERS];
    for (int k = 0; k <= horizon; k++) set_iterate(nlp, k, "lam", ZEROS);
    const char *fields[] = {"pi", "sl", "su"};
    for (int k = 0; k < horizon; k++)
        for (int i = 0; i < 3; i++) set_iterate(nlp, k, fields[i], ZEROS);
}

// This thread's CPU time in ms. acados's own timers read the wall clock, which a busy machine inflates.
static inline double cpu_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * 1e3 + now.tv_nsec * 1e-6;
}
