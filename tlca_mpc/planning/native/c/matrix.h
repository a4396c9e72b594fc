// 3 × 3 matrices.
#pragma once
#include "vec.h"

typedef struct {
    Vec x, y, z;  // the rows
} Matrix;

// scale a a'
static inline Matrix outer(Vec a, double scale) {
    Vec scaled = mul(a, scale);
    return (Matrix){mul(a, scaled.x), mul(a, scaled.y), mul(a, scaled.z)};
}

static inline void add_to_diagonal(Matrix *a, double value) {
    a->x.x += value, a->y.y += value, a->z.z += value;
}

// a += scale b
static inline void accumulate(Matrix *a, Matrix b, double scale) {
    *a = (Matrix){add_scaled(a->x, b.x, scale), add_scaled(a->y, b.y, scale), add_scaled(a->z, b.z, scale)};
}

static inline Vec apply(Matrix a, Vec v) { return (Vec){dot(a.x, v), dot(a.y, v), dot(a.z, v)}; }

static inline Vec mix_rows(Vec shares, Matrix a) {
    return add_scaled(add_scaled(mul(a.x, shares.x), a.y, shares.y), a.z, shares.z);
}

static inline Matrix product(Matrix a, Matrix b) {
    return (Matrix){mix_rows(a.x, b), mix_rows(a.y, b), mix_rows(a.z, b)};
}

static inline Matrix transposed(Matrix a) {
    return (Matrix){{a.x.x, a.y.x, a.z.x}, {a.x.y, a.y.y, a.z.y}, {a.x.z, a.y.z, a.z.z}};
}

// Reads only the upper triangle, so that rounding errors cannot build up an asymmetry.
static inline Matrix symmetric_inverse(Matrix a) {
    Vec x = a.x, y = {a.x.y, a.y.y, a.y.z}, z = {a.x.z, a.y.z, a.z.z}, first = cross(y, z);
    double scale = 1 / dot(x, first);
    return (Matrix){mul(first, scale), mul(cross(z, x), scale), mul(cross(x, y), scale)};
}
