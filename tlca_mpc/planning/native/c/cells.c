// Classifies boxes of places, and moves points away from the solids.
#include "cells.h"

#define MOST_SOLIDS 32  // that a survey looks at; a box near more is tangled
// A box is cut in the middle, unless the face of a solid lies at least this share of its size from its sides.
#define LEAST_CUT 0.1
#define MOST_PLANES 14    // that a point is eased away from: the nearest solids and six walls
#define EASING_STEPS 6    // each goes at least half of the way that is left
#define EASING_REACH 1.5  // times the wanted clearance, within which a solid counts

// Along which axes the clearance rises somewhere in a box, and along which it falls.
typedef struct {
    bool rises[3], falls[3];
} Slopes;

// Notes the slopes of the distance to the box from `low` to `high`, or with `is_inside` those of its
// negative.
static void note_slopes(Slopes *slopes, Extent box, Vec low, Vec high, bool is_inside) {
    for (int axis = 0; axis < 3; axis++) {
        (is_inside ? slopes->falls : slopes->rises)[axis] |=
            coordinate(box.high, axis) > coordinate(high, axis);
        (is_inside ? slopes->rises : slopes->falls)[axis] |=
            coordinate(box.low, axis) < coordinate(low, axis);
    }
}

// By how much a box reaches beyond a solid's box along each axis.
static Vec overhang(Extent box, const Solid *solid) {
    return most_of(most_of(sub(solid->low, box.low), sub(box.high, solid->high)), (Vec){0, 0, 0});
}

// Chooses the most central cut, if possible where a solid's face ends or where the zone touches it.
static void choose_cut(const Space *space, Extent box, const Slopes *slopes, const Nearby *nearby,
                       Survey *result) {
    double best = 0;
    for (int axis = 0; axis < 3; axis++) {
        if (!slopes->rises[axis] && !slopes->falls[axis]) continue;
        double low = coordinate(box.low, axis), high = coordinate(box.high, axis);
        result->size = max(result->size, high - low);
        if (LEAST_CUT * (high - low) > best)
            best = LEAST_CUT * (high - low), result->axis = axis, result->cut = (low + high) / 2;
        for (int i = 0; i < nearby->count; i++) {
            const Solid *solid = nearby->items[i].solid;
            double grown = space->r_min + solid->ball + (axis < 2 ? solid->disc : 0);
            double below = coordinate(solid->low, axis), above = coordinate(solid->high, axis);
            double cuts[] = {below - grown, above + grown, below, above};
            for (int k = 0; k < 4; k++) {
                double depth = min(cuts[k] - low, high - cuts[k]);
                if (depth > best) best = depth, result->axis = axis, result->cut = cuts[k];
            }
        }
    }
}

Survey survey(const Space *space, Extent box, Nearby *nearby) {
    const Solid *airspace = &space->airspace;
    Slopes slopes = {0};
    double room = airspace->ball - space->r_min;
    bool meets_wall = airspace->ball > 0 && norm(overhang(box, airspace)) > room;
    if (meets_wall) {
        if (distance(nearest_in_box(box.low, box.high, airspace->low), airspace->low) > room)
            return (Survey){.kind = BLOCKED};
        note_slopes(&slopes, box, airspace->low, airspace->low, true);
    }
    gather_round(space->map, box, space->r_min - GRAZE, MOST_SOLIDS + 1, nearby);
    if (!nearby->count && !meets_wall) return (Survey){.kind = FREE};
    space->map->visits += 4 * nearby->count;
    for (int i = 0; i < nearby->count; i++) {
        const Solid *solid = nearby->items[i].solid;
        if (distance_at_gaps(solid, overhang(box, solid)) < space->r_min + GRAZE)
            return (Survey){.kind = BLOCKED};
        note_slopes(&slopes, box, solid->low, solid->high, false);
    }
    Survey result = {.kind = SIMPLE};
    if (nearby->count > MOST_SOLIDS) {
        double reach = distance(box.low, box.high) / 2;
        if (reach < space->r_min && gap_at(space, lerp(box.low, box.high, 0.5), 0) < -reach)
            return (Survey){.kind = BLOCKED};
        slopes = (Slopes){{true, true, true}, {true, true, true}};
    }
    for (int axis = 0; axis < 3; axis++) {
        result.away[axis] = slopes.rises[axis] - slopes.falls[axis];
        if (slopes.rises[axis] && slopes.falls[axis]) result.kind = TANGLED;
    }
    if (result.kind == TANGLED) choose_cut(space, box, &slopes, nearby, &result);
    return result;
}

Vec eased(const Space *space, Vec p, Extent box, Vec heading, double wanted, Nearby *nearby) {
    const Solid *airspace = &space->airspace;
    double radius = space->r_min + wanted, reach = space->r_min + EASING_REACH * wanted;
    struct {
        Vec normal;
        double offset;
    } planes[MOST_PLANES];
    int count = 0;
    for (int i = 0; i < (airspace->ball > 0 ? 1 : 6); i++) {
        Vec inward = airspace->ball > 0 ? unit(sub(airspace->low, p)) : AXES[i];
        double offset = -solid_support(airspace, mul(inward, -1));
        if (dot(inward, p) - offset < reach) planes[count].normal = inward, planes[count++].offset = offset;
    }
    gather(space->map, p, reach, nearby);
    for (const Solid *solid; count < MOST_PLANES && (solid = take_facing(nearby, p)); count++) {
        planes[count].normal = solid_normal(solid, p);
        planes[count].offset = solid_support(solid, planes[count].normal);
        space->map->visits += EASING_STEPS + nearby->count;
    }
    for (int step = 0; step < EASING_STEPS; step++) {
        Vec push = {0, 0, 0};
        for (int i = 0; i < count; i++)
            push = add_scaled(push, planes[i].normal,
                              max(planes[i].offset + radius - dot(planes[i].normal, p), 0));
        push = add_scaled(push, heading, -dot(push, heading));
        p = nearest_in_box(box.low, box.high, add_scaled(p, push, 0.5));
    }
    return p;
}
