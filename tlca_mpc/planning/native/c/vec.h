// Counts, 3D vectors and the state of a drone. Units are metres and seconds.
#pragma once
#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#if __FINITE_MATH_ONLY__
#error "The safety filter must see NaN and infinity. Compile without -ffast-math."
#endif

// An integer that Python writes. It is as wide as a pointer, so that shared structs need no padding.
typedef ptrdiff_t Count;

// Whether `count` can be the length of an array that an int indexes.
static inline bool is_count(Count count) { return count >= 0 && count < INT_MAX; }

typedef struct {
    double x, y, z;
} Vec;
typedef struct {
    Vec p, v;  // position in m, velocity in m/s
} State;

static inline Vec add(Vec a, Vec b) { return (Vec){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline Vec sub(Vec a, Vec b) { return (Vec){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline Vec mul(Vec a, double s) { return (Vec){a.x * s, a.y * s, a.z * s}; }
static inline Vec add_scaled(Vec a, Vec direction, double s) { return add(a, mul(direction, s)); }
static inline Vec lerp(Vec a, Vec b, double s) { return add_scaled(a, sub(b, a), s); }
static inline Vec flattened(Vec a, double s) { return (Vec){a.x, a.y, a.z * s}; }
static inline Vec cross(Vec a, Vec b) {
    return (Vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
static inline double dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline double norm(Vec a) { return sqrt(dot(a, a)); }
static inline double distance(Vec a, Vec b) { return norm(sub(a, b)); }
static inline bool is_finite(Vec a) { return isfinite(a.x) && isfinite(a.y) && isfinite(a.z); }

// fmin and fmax are library calls, and these sit in the innermost loops.
static inline double min(double a, double b) { return a < b ? a : b; }
static inline double max(double a, double b) { return a > b ? a : b; }
static inline double clamp(double a, double low, double high) { return min(max(a, low), high); }

// The unit vector along `a`, or zero if `a` is too short to have a direction.
static inline Vec unit(Vec a) {
    double length = norm(a);
    return length > 1e-12 ? mul(a, 1 / length) : (Vec){0, 0, 0};
}

// `a`, scaled down if it is longer than `limit`.
static inline Vec clamp_norm(Vec a, double limit) {
    return dot(a, a) > limit * limit ? mul(a, limit / norm(a)) : a;
}

static inline Vec nearest_on_segment(Vec a, Vec b, Vec point) {
    Vec edge = sub(b, a);
    return add_scaled(a, edge, clamp(dot(sub(point, a), edge) / (dot(edge, edge) + 1e-18), 0, 1));
}
