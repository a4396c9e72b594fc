// Least squares over a chain of points, each coupled to its next two: a block-banded Newton system.
#pragma once
#include "matrix.h"

// Point 0 is fixed, and the two past the last are padding.
typedef struct {
    Matrix own[KNOTS + 3];    // the Hessian's block [m][m]
    Matrix next[KNOTS + 3];   // [m + 1][m]
    double after[KNOTS + 3];  // [m + 2][m], times the identity
    Vec gradient[KNOTS + 3];
} Banded;

// Each of these adds a cost in y, a sum of points, given its gradient and its Hessian in y.

// y = point[m]
static inline void add_point(Banded *b, int m, Vec slope, double curvature) {
    b->gradient[m] = add(b->gradient[m], slope);
    add_to_diagonal(b->own + m, curvature);
}

// y = first point[m] + second point[m + 1]
static inline void add_segment(Banded *b, int m, double first, double second, Vec slope, Matrix curvature) {
    b->gradient[m] = add_scaled(b->gradient[m], slope, first);
    b->gradient[m + 1] = add_scaled(b->gradient[m + 1], slope, second);
    accumulate(b->own + m, curvature, first * first);
    accumulate(b->own + m + 1, curvature, second * second);
    accumulate(b->next + m, curvature, first * second);
}

// y = point[m - 1] - 2 point[m] + point[m + 1]
static inline void add_bend(Banded *b, int m, Vec slope, double curvature) {
    add_point(b, m - 1, slope, curvature);
    add_point(b, m, mul(slope, -2), 4 * curvature);
    add_point(b, m + 1, slope, curvature);
    add_to_diagonal(b->next + m - 1, -2 * curvature);
    add_to_diagonal(b->next + m, -2 * curvature);
    b->after[m - 1] += curvature;
}

// Overwrites `gradient[1..KNOTS]` with Hessian⁻¹ gradient, by block elimination.
static inline void solve_banded(Banded *b) {
    Vec *x = b->gradient;
    for (int m = 1; m <= KNOTS; m++) {
        Matrix inverse = symmetric_inverse(b->own[m]), factor = product(b->next[m], inverse);
        Matrix flipped = transposed(factor);
        double after = b->after[m];
        accumulate(b->own + m + 1, product(b->next[m], flipped), -1);
        accumulate(b->next + m + 1, flipped, -after);
        accumulate(b->own + m + 2, inverse, -after * after);
        x[m] = apply(inverse, x[m]);
        x[m + 1] = sub(x[m + 1], apply(b->next[m], x[m]));
        x[m + 2] = add_scaled(x[m + 2], x[m], -after);
        b->own[m] = inverse, b->next[m] = flipped;
    }
    for (int m = KNOTS - 1; m >= 1; m--)
        x[m] = add_scaled(sub(x[m], apply(b->next[m], x[m + 1])), apply(b->own[m], x[m + 2]), -b->after[m]);
}
