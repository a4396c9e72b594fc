// Fits boxes and points to the places where a zone has room.
#include "arrangements.h"
#include "cells.h"

#define PASSES 3        // over the solids near a box, since one cut may allow another
#define PUSHES 8        // likewise for a point
#define MOST_SOLIDS 64  // near one box or point; the rest is left to smaller boxes
#define TOUCH 1e-3      // radii of play in `push_clear`
#define PROBE 0.05      // radii by which it moves a point, to feel what holds it

static double *along_axis(Vec *v, int axis) { return axis == 0 ? &v->x : axis == 1 ? &v->y : &v->z; }

static bool is_empty(Extent box) {
    return box.low.x > box.high.x || box.low.y > box.high.y || box.low.z > box.high.z;
}

// Cuts from both ends of a box, along each axis, the slab in which every place is too near to the solid.
static void cut(Extent *box, const Solid *solid, double radius) {
    for (int axis = 0; axis < 3 && !is_empty(*box); axis++) {
        Vec gaps = most_of(most_of(sub(solid->low, box->low), sub(box->high, solid->high)), (Vec){0, 0, 0});
        *along_axis(&gaps, axis) = 0;
        if (distance_at_gaps(solid, gaps) >= radius) continue;
        double reach = radius + solid->ball, level = hypot(gaps.x, gaps.y);
        if (axis == 2) reach = sqrt(reach * reach - pow(max(level - solid->disc, 0), 2));
        else reach = sqrt(pow(sqrt(reach * reach - gaps.z * gaps.z) + solid->disc, 2) - level * level);
        double begin = coordinate(solid->low, axis) - reach, end = coordinate(solid->high, axis) + reach;
        double *low = along_axis(&box->low, axis), *high = along_axis(&box->high, axis);
        if (begin < *low && *low < end) *low = end;
        else if (begin < *high && *high < end) *high = begin;
    }
}

void shrink_boxes(const Space *space, Extent *boxes, int count, double radius) {
    Space sized = *space;
    sized.r_min = radius;
    Extent all = flyable_box(&sized);
    Nearby nearby = {0};
    for (Extent *box = boxes; box < boxes + count; box++) {
        *box = (Extent){most_of(box->low, all.low), least_of(box->high, all.high)};
        if (is_empty(*box)) continue;
        Vec inmost = nearest_in_box(box->low, box->high, space->airspace.low);
        if (space->airspace.ball > 0 && airspace_depth(&space->airspace, inmost) < radius)
            box->low.x = INFINITY;
        else gather_round(space->map, *box, radius, MOST_SOLIDS, &nearby);
        for (int i = 0; i < PASSES * nearby.count; i++)
            cut(box, nearby.items[i % nearby.count].solid, radius);
    }
    free(nearby.items);
}

static Vec pushed(const Space *space, Vec p, Nearby *nearby) {
    double radius = space->r_min;
    gather_round(space->map, (Extent){p, p}, radius, MOST_SOLIDS, nearby);
    for (int i = 0; i < nearby->count; i++) {
        const Solid *solid = nearby->items[i].solid;
        p = add(p, mul(solid_normal(solid, p), max(radius - solid_distance(solid, p), 0)));
    }
    double depth = max(radius - airspace_depth(&space->airspace, p), 0);
    if (space->airspace.ball > 0) return add(p, mul(unit(sub(space->airspace.low, p)), depth));
    Extent all = flyable_box(space);
    return nearest_in_box(all.low, all.high, p);
}

void push_clear(const Space *space, Vec *points, int count, double radius, int *holds) {
    Space sized = *space;
    sized.r_min = radius;
    Nearby nearby = {0};
    for (int i = 0; i < count; i++) {
        int left = PUSHES;
        for (; left && clearance_at(&sized, points[i]) < -TOUCH * radius; left--)
            points[i] = pushed(&sized, points[i], &nearby);
        holds[i] = left ? 0 : -1;
        for (int axis = 0; axis < 3 && left; axis++) {
            Vec probe = mul(AXES[axis], PROBE * radius);
            double room =
                min(clearance_at(&sized, add(points[i], probe)), clearance_at(&sized, sub(points[i], probe)));
            holds[i] += room < -PROBE * radius / 2;
        }
    }
    free(nearby.items);
}
