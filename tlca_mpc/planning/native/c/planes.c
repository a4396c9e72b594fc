// Places the separating planes between a swept volume and a peer's, a solid or a wall.
#include "planes.h"

static inline double gap_of(const SweptVolume *balls, int m, Vec n) {
    return dot(n, balls->center[m]) - balls->radius[m];
}

static inline double worst_gap(const SweptVolume *balls, Vec n) {
    return min(min(gap_of(balls, 0, n), gap_of(balls, 1, n)), gap_of(balls, 2, n));
}

typedef struct {
    Vec normal;
    double gap;
} Best;

// Tries the unit vector that is `fixed` plus a multiple of `free`, which is orthogonal to it.
static void try_normal(Best *best, const SweptVolume *balls, Vec fixed, Vec free) {
    double rest = 1 - dot(fixed, fixed);
    if (!(rest >= 0)) return;
    Vec n = unit(add_scaled(fixed, unit(free), sqrt(rest)));
    double gap = worst_gap(balls, n);
    if (gap > best->gap && dot(n, n) > 0) *best = (Best){n, gap};
}

// Tries the plane that touches the balls `a` and `b`.
static void try_edge(Best *best, const SweptVolume *balls, int a, int b) {
    const Vec *c = balls->center;
    Vec edge = sub(c[b], c[a]);
    double square = dot(edge, edge);
    if (square < 1e-20) return;
    try_normal(best, balls, mul(edge, (balls->radius[b] - balls->radius[a]) / square),
               add_scaled(c[a], edge, -dot(c[a], edge) / square));
}

// The unit vector that leaves the widest gap between the origin and three balls. One, two or all three of
// them touch the best plane, and each case has a closed form.
static inline Vec widest_normal(const SweptVolume *balls, int nearest, double range) {
    const Vec *c = balls->center;
    const double *r = balls->radius;
    Best best = {mul(c[nearest], range > 1e-12 ? 1 / range : 0), 0};
    int second = nearest == 2 ? 0 : nearest + 1, third = 3 - nearest - second;
    double own_gap = gap_of(balls, nearest, best.normal);
    double gaps[] = {gap_of(balls, second, best.normal), gap_of(balls, third, best.normal)};
    best.gap = min(gaps[0], gaps[1]);
    if (best.gap >= own_gap) return best.normal;

    if (gaps[1] < gaps[0]) second = third, third = 3 - nearest - second;
    double before = best.gap;
    try_edge(&best, balls, nearest, second);
    if (best.gap > before && gap_of(balls, third, best.normal) > best.gap) return best.normal;

    try_edge(&best, balls, nearest, third);
    try_edge(&best, balls, second, third);
    Vec e1 = sub(c[1], c[0]), e2 = sub(c[2], c[0]), up = cross(e1, e2);
    double area = dot(up, up);
    if (area > 1e-24) {
        Vec fixed = add(mul(cross(e2, up), (r[1] - r[0]) / area), mul(cross(up, e1), (r[2] - r[0]) / area));
        try_normal(&best, balls, fixed, mul(up, dot(up, c[0]) / area));
    }
    return best.normal;
}

double widest_gap(const SweptVolume *balls, Vec *normal) {
    int nearest = 0;
    for (int m = 1; m < 3; m++)
        if (norm(balls->center[m]) - balls->radius[m] < norm(balls->center[nearest]) - balls->radius[nearest])
            nearest = m;
    *normal = widest_normal(balls, nearest, norm(balls->center[nearest]));
    return worst_gap(balls, *normal);
}

Plane plane_between(const SweptVolume *own, const SweptVolume *other, double flatten) {
    SweptVolume relative;
    double ranges[3], gaps[3];
    for (int m = 0; m < 3; m++) {
        relative.center[m] = flattened(sub(own->center[m], other->center[m]), flatten);
        relative.radius[m] = own->radius[m] + other->radius[m];
        ranges[m] = norm(relative.center[m]);
        gaps[m] = ranges[m] - relative.radius[m];
    }
    int nearest = gaps[1] < gaps[0];
    nearest += (2 - nearest) * (gaps[2] < gaps[nearest]);
    double tightest = gaps[nearest];
    Vec n = widest_normal(&relative, nearest, ranges[nearest]);
    // Zones that overlap already may not get closer than they are.
    double allowed = min(-TOLERANCE, tightest);
    Plane plane = {.normal = flattened(n, flatten), .overlap = -allowed / 2};
    for (int m = 0; m < 3; m++) {
        // Each drone may use half of what is to spare. It must make up a shortfall alone, because the
        // other may keep its plan.
        double spare = gap_of(&relative, m, n) - allowed;
        plane.offset[m] = dot(plane.normal, own->center[m]) - own->radius[m] - min(spare, spare / 2);
    }
    return plane;
}

// The solid's normal at the point between two balls where the gap is narrowest, by bisection.
static Vec normal_between(const SweptVolume *own, const Solid *solid, int a, int b) {
    Vec edge = sub(own->center[b], own->center[a]), n;
    double low = 0, high = 1;
    for (int i = 0; i < 14; i++) {
        double middle = (low + high) / 2;
        n = solid_normal(solid, add_scaled(own->center[a], edge, middle));
        *(dot(n, edge) > own->radius[b] - own->radius[a] ? &high : &low) = middle;
    }
    return n;
}

Plane plane_from_solid(const SweptVolume *own, const Solid *solid) {
    double tightest = INFINITY;
    Best best = {{0, 0, 0}, 0};
    for (int m = 0; m < 3; m++) {
        Vec n = solid_normal(solid, own->center[m]);
        double gap = dot(n, own->center[m]) - own->radius[m] - solid_support(solid, n);
        if (m == 0 || gap < tightest) tightest = gap, best.normal = n;
    }
    best.gap = worst_gap(own, best.normal) - solid_support(solid, best.normal);
    for (int a = 0; a < 3 && best.gap < tightest - TOLERANCE; a++) {
        Vec n = normal_between(own, solid, a, (a + 1) % 3);
        double gap = worst_gap(own, n) - solid_support(solid, n);
        if (gap > best.gap) best = (Best){n, gap};
    }
    return fixed_plane(best.normal, solid_support(solid, best.normal), tightest, FIXED);
}

Plane plane_from_wall(const SweptVolume *own, Vec inward, double offset) {
    return fixed_plane(inward, offset, worst_gap(own, inward) - offset, FIXED);
}

Plane plane_from_round_wall(const SweptVolume *own, const Solid *airspace) {
    double tightest = INFINITY;
    for (int m = 0; m < 3; m++)
        tightest = min(tightest, airspace_depth(airspace, own->center[m]) - own->radius[m]);
    return fixed_plane(airspace->low, -airspace->ball, tightest, ROUND_WALL);
}
