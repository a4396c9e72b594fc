#include "planes.h"

static double worst_gap(const Sweep *balls, Vec n) {
    double gap = dot(n, balls->center[0]) - balls->radius[0];
    for (int m = 1; m < 3; m++) gap = least(gap, dot(n, balls->center[m]) - balls->radius[m]);
    return gap;
}

typedef struct {
    Vec normal;
    double gap;
} Best;

// Try the unit vector whose other component, beside `fixed`, points along `free`.
static void try_normal(Best *best, const Sweep *balls, Vec fixed, Vec free) {
    double rest = 1 - dot(fixed, fixed);
    if (!(rest >= 0)) return;
    Vec n = unit(along(fixed, unit(free), sqrt(rest)));
    double gap = worst_gap(balls, n);
    if (gap > best->gap && dot(n, n) > 0) *best = (Best){n, gap};
}

// The unit vector that leaves the widest gap between the origin and three balls. One, two or all three of
// them touch the best plane, and each case has a closed form.
static Vec widest_normal(const Sweep *balls, int nearest) {
    const Vec *c = balls->center;
    const double *r = balls->radius;
    Best best = {unit(c[nearest]), 0};
    best.gap = worst_gap(balls, best.normal);
    if (best.gap >= dot(best.normal, c[nearest]) - r[nearest]) return best.normal;

    for (int a = 0; a < 3; a++) {
        int b = (a + 1) % 3;
        Vec edge = sub(c[b], c[a]);
        double square = dot(edge, edge);
        if (square < 1e-20) continue;
        try_normal(&best, balls, mul(edge, (r[b] - r[a]) / square),
                   along(c[a], edge, -dot(c[a], edge) / square));
    }
    Vec e1 = sub(c[1], c[0]), e2 = sub(c[2], c[0]), up = cross(e1, e2);
    double area = dot(up, up);
    if (area > 1e-24) {
        Vec fixed = add(mul(cross(e2, up), (r[1] - r[0]) / area), mul(cross(up, e1), (r[2] - r[0]) / area));
        try_normal(&best, balls, fixed, mul(up, dot(up, c[0]) / area));
    }
    return best.normal;
}

Plane plane_between(const Sweep *own, const Sweep *other, double downwash) {
    Sweep relative;
    double tightest = INFINITY;
    int nearest = 0;
    for (int m = 0; m < 3; m++) {
        relative.center[m] = sub(own->center[m], other->center[m]);
        relative.center[m].z /= downwash;
        relative.radius[m] = own->radius[m] + other->radius[m];
        double gap = norm(relative.center[m]) - relative.radius[m];
        if (gap < tightest) tightest = gap, nearest = m;
    }
    Vec n = widest_normal(&relative, nearest);
    // Zones that overlap already may not get closer than they are.
    double allowed = least(-TOLERANCE, tightest);
    Plane plane = {.normal = {n.x, n.y, n.z / downwash}, .overlap = -allowed / 2};
    for (int m = 0; m < 3; m++) {
        // Each drone may use half of what is to spare. It must make up a shortfall alone, because the
        // other may keep its plan.
        double spare = dot(n, relative.center[m]) - relative.radius[m] - allowed;
        plane.floor[m] = dot(plane.normal, own->center[m]) - own->radius[m] - least(spare, spare / 2);
    }
    return plane;
}

// A fixed plane at `offset`, lowered if the zone is `-tightest` inside the thing that it guards.
static Plane fixed_plane(Vec normal, double offset, double tightest, int kind) {
    double overlap = most(TOLERANCE, -tightest);
    return (Plane){normal, {offset - overlap, offset - overlap, offset - overlap}, overlap, 0, kind};
}

// The solid's normal at the point between two balls where the gap is narrowest, by bisection.
static Vec normal_between(const Sweep *own, const Solid *solid, int a, int b) {
    Vec edge = sub(own->center[b], own->center[a]), n;
    double low = 0, high = 1;
    for (int i = 0; i < 14; i++) {
        double middle = (low + high) / 2;
        n = solid_normal(solid, along(own->center[a], edge, middle));
        *(dot(n, edge) > own->radius[b] - own->radius[a] ? &high : &low) = middle;
    }
    return n;
}

Plane plane_from_solid(const Sweep *own, const Solid *solid) {
    double tightest = INFINITY;
    Best best;
    for (int m = 0; m < 3; m++) {
        Vec n = solid_normal(solid, own->center[m]);
        double gap = dot(n, own->center[m]) - own->radius[m] - solid_support(solid, n);
        if (gap < tightest) tightest = gap, best.normal = n;
    }
    best.gap = worst_gap(own, best.normal) - solid_support(solid, best.normal);
    for (int a = 0; a < 3 && best.gap < tightest - TOLERANCE; a++) {
        Vec n = normal_between(own, solid, a, (a + 1) % 3);
        double gap = worst_gap(own, n) - solid_support(solid, n);
        if (gap > best.gap) best = (Best){n, gap};
    }
    return fixed_plane(best.normal, solid_support(solid, best.normal), tightest, FIXED);
}

Plane plane_from_wall(const Sweep *own, Vec inward, double offset) {
    return fixed_plane(inward, offset, worst_gap(own, inward) - offset, FIXED);
}

Plane plane_from_round_wall(const Sweep *own, const Solid *airspace) {
    double tightest = INFINITY;
    for (int m = 0; m < 3; m++)
        tightest = least(tightest, airspace_depth(airspace, own->center[m]) - own->radius[m]);
    return fixed_plane(airspace->low, -airspace->ball, tightest, ROUND_WALL);
}
