// Divides the places of a zone's centre into boxes, as finely as the solids there demand and only on demand.
//
// The distance to a convex solid falls and then rises along each axis. If in some box the distances to all
// solids nearby rise the same way along each axis, then a zone can reach one corner in a straight line from
// wherever it fits in that box. So such a box needs no finer division, however large it is, however narrow
// its free part, and however round the solids.
#pragma once
#include "space.h"

#define GRAZE 1e-7  // m by which rounding may put a zone inside a solid

typedef enum {
    UNSEEN,
    BLOCKED,  // the zone fits nowhere in it
    FREE,     // it fits everywhere
    SIMPLE,   // all places where it fits see the corner that `away` points to
    TANGLED,  // nothing is known
    SPLIT,
} Kind;

typedef struct {
    Kind kind;
    signed char away[3];  // by axis: 1 or -1 if that way leads away from the solids, or 0
    // Of a tangled box: its longest side in m along which any distance changes, and where best to cut it.
    double size, cut;
    int axis;
} Survey;

// Finds out what kind a box is. `nearby` is only room to work in.
Survey survey(const Space *space, Extent box, Nearby *nearby);
// Moves `p`, within a box, toward where the zone has `wanted` m of clearance, or to the middle of a gap.
// It does not move along `heading`, which is a unit vector or zero.
Vec eased(const Space *space, Vec p, Extent box, Vec heading, double wanted, Nearby *nearby);

// The clearance in m of a zone at rest from the solids alone, but at most `limit`.
static inline double gap_at(const Space *space, Vec p, double limit) {
    return map_distance(space->map, p, space->r_min + limit) - space->r_min;
}

// The corner of a box that `away` points to. Along an axis without a direction it is nearest to `p`.
static inline Vec far_corner(Extent box, const signed char *away, Vec p) {
    Vec far = {away[0] ? away[0] * INFINITY : p.x, away[1] ? away[1] * INFINITY : p.y,
               away[2] ? away[2] * INFINITY : p.z};
    return nearest_in_box(box.low, box.high, far);
}

// The box that holds every place where the zone is inside the airspace.
static inline Extent flyable_box(const Space *space) {
    double inset = space->r_min - space->airspace.ball;
    Vec insets = {inset, inset, inset}, low = add(space->airspace.low, insets);
    return (Extent){low, most_of(low, sub(space->airspace.high, insets))};
}
