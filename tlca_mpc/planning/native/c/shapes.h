// Convex solids, as `solids.py` packs them.
#pragma once
#include "vec.h"

// A box from `low` to `high`, grown by `ball` in all directions and by `disc` horizontally. So a sphere
// is a grown point, and an upright cylinder a grown line.
typedef struct {
    Vec low, high;
    double ball, disc;
} Solid;

static inline Vec nearest_in_box(Vec low, Vec high, Vec p) {
    return (Vec){clamp(p.x, low.x, high.x), clamp(p.y, low.y, high.y), clamp(p.z, low.z, high.z)};
}

// The vector to `p` from the nearest point of the solid, taken without its `ball`.
static inline Vec offset_from(const Solid *solid, Vec p) {
    Vec offset = sub(p, nearest_in_box(solid->low, solid->high, p));
    if (solid->disc > 0) {
        double radial = sqrt(offset.x * offset.x + offset.y * offset.y);
        double outside = radial > solid->disc ? 1 - solid->disc / radial : 0;
        offset.x *= outside;
        offset.y *= outside;
    }
    return offset;
}

static inline double solid_distance(const Solid *solid, Vec p) {
    return norm(offset_from(solid, p)) - solid->ball;
}

// The largest n·x over the solid, for a unit vector n.
static inline double solid_support(const Solid *solid, Vec n) {
    Vec corner = {n.x > 0 ? solid->high.x : solid->low.x, n.y > 0 ? solid->high.y : solid->low.y,
                  n.z > 0 ? solid->high.z : solid->low.z};
    return dot(n, corner) + solid->ball + solid->disc * sqrt(n.x * n.x + n.y * n.y);
}

static const Vec AXES[6] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {-1, 0, 0}, {0, -1, 0}, {0, 0, -1}};

// The direction in which `p` gets away from the solid fastest, also from inside it.
static inline Vec solid_normal(const Solid *solid, Vec p) {
    Vec normal = unit(offset_from(solid, p));
    if (dot(normal, normal) > 0) return normal;
    double best = -INFINITY;
    for (int i = 0; i < 6; i++) {
        double height = dot(AXES[i], p) - solid_support(solid, AXES[i]);
        if (height > best) best = height, normal = AXES[i];
    }
    return normal;
}

// How far `p` is inside an airspace, in m. That is a Solid which is a plain box or a plain sphere.
static inline double airspace_depth(const Solid *airspace, Vec p) {
    if (airspace->ball > 0) return airspace->ball - distance(p, airspace->low);
    Vec above = sub(p, airspace->low), below = sub(airspace->high, p);
    return min(min(min(above.x, below.x), min(above.y, below.y)), min(above.z, below.z));
}
