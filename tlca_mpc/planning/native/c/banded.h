// Least squares over a chain of points, each coupled to its next two: a banded Newton system.
#pragma once
#include "vec.h"

#define BAND 9

typedef struct {
    int size;                       // three unknowns a point
    double lower[3 * KNOTS][BAND];  // [row][row - column]
    double gradient[3 * KNOTS];
} Banded;

// Add a cost in y = sum of shares[i] * point[first + i], whose gradient in y is `slope` and whose Hessian
// is `round` I + `axial` axis axis'. Points before the chain's start are fixed.
static inline void add_term(Banded *b, int first, int count, const double *shares, Vec slope, double round,
                            double axial, Vec axis) {
    const double *a = &axis.x;
    for (int i = first < 0 ? -first : 0; i < count; i++)
        for (int r = 0; r < 3; r++) {
            int row = 3 * (first + i) + r;
            b->gradient[row] += shares[i] * (&slope.x)[r];
            for (int j = first < 0 ? -first : 0; j <= i; j++) {
                double both = shares[i] * shares[j];
                b->lower[row][3 * (i - j)] += both * round;
                if (axial == 0) continue;
                for (int c = 0; c < (j < i ? 3 : r + 1); c++)
                    b->lower[row][3 * (i - j) + r - c] += both * axial * a[r] * a[c];
            }
        }
}

// Overwrite `gradient` with Hessian⁻¹ gradient, by Cholesky's method.
static inline void solve_banded(Banded *b) {
    double *x = b->gradient;
    for (int i = 0; i < b->size; i++) {
        double *row = b->lower[i];
        int width = i < BAND ? i : BAND - 1;
        for (int d = width; d > 0; d--) {
            const double *above = b->lower[i - d];
            for (int e = d + 1; e <= width; e++) row[d] -= row[e] * above[e - d];
            row[d] *= above[0];
            row[0] -= row[d] * row[d];
            x[i] -= row[d] * x[i - d];
        }
        row[0] = 1 / sqrt(row[0]);  // the diagonal is kept inverted
        x[i] *= row[0];
    }
    for (int i = b->size - 1; i >= 0; i--) {
        x[i] *= b->lower[i][0];
        for (int d = 1; d < BAND && d <= i; d++) x[i - d] -= b->lower[i][d] * x[i];
    }
}
