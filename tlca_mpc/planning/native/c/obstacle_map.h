// The indexed map of convex solids, as `obstacle_map.py` holds it, and all questions that are put to it.
#pragma once
#include "shapes.h"

// m by which a solid may stand out from behind a plane and still count as hidden. It covers the rounding
// between boxes whose faces are flush.
#define FLUSH 1e-9

// An axis-aligned box.
typedef struct {
    Vec low, high;
} Extent;

// Solids in a balanced tree of bounding boxes. Node i has the children 2i + 1 and 2i + 2, each with half of
// its solids, unless it has at most LEAF_SOLIDS.
typedef struct {
    Solid *solids;
    Extent *nodes;
    Count count;  // of solids, at least 1
} Layer;

typedef struct {
    const Layer *layers;
    Count layer_count;
    Count visits;  // counts the nodes and solids that queries look at, as a measure of their work
} Map;

// Solids that a query has found. Start from zeros, and free `items` after the last use.
typedef struct {
    struct {
        const Solid *solid;
        double gap;  // m; `take_nearest` goes by it
    } *items;
    int count, capacity;
} Nearby;

static inline bool is_map(const Map *map) { return map && is_count(map->layer_count); }

static inline Vec least_of(Vec a, Vec b) { return (Vec){min(a.x, b.x), min(a.y, b.y), min(a.z, b.z)}; }
static inline Vec most_of(Vec a, Vec b) { return (Vec){max(a.x, b.x), max(a.y, b.y), max(a.z, b.z)}; }
static inline double coordinate(Vec a, int axis) { return axis == 0 ? a.x : axis == 1 ? a.y : a.z; }

// By how much two boxes are apart along each axis; 0 where they overlap.
static inline Vec gaps_between(Extent a, Extent b) {
    return most_of(most_of(sub(a.low, b.high), sub(b.low, a.high)), (Vec){0, 0, 0});
}

// The distance from a solid of a point that is `gaps` m outside the solid's box along each axis.
static inline double distance_at_gaps(const Solid *solid, Vec gaps) {
    double level = gaps.x * gaps.x + gaps.y * gaps.y;
    if (solid->disc > 0) level = pow(max(sqrt(level) - solid->disc, 0), 2);
    return sqrt(level + gaps.z * gaps.z) - solid->ball;
}

// The distance in m from `p` to the nearest solid, or `limit` if none is nearer. Inside a solid it is 0, less
// the solid's `ball`.
double map_distance(Map *map, Vec p, double limit);
// Whether the segment from `a` to `b` keeps `radius` m from all solids.
bool is_segment_clear(Map *map, Vec a, Vec b, double radius);
// Replaces `found` with the solids within `reach` m of a box, but stops once it has `most`.
void gather_round(Map *map, Extent box, double reach, int most, Nearby *found);

// Replaces `found` with all solids within `reach` m of `p`.
static inline void gather(Map *map, Vec p, double reach, Nearby *found) {
    gather_round(map, (Extent){p, p}, reach, INT_MAX, found);
}

// Removes the solid with the least gap, and returns it. Returns null if none is left.
const Solid *take_nearest(Nearby *found);
// Removes the solids that lie wholly in the half-space  normal·x <= offset.
void drop_hidden(Nearby *found, Vec normal, double offset);
// As `take_nearest`, and removes all that lies behind that solid's surface, as seen from `p`. So a wall of
// many boxes counts once.
const Solid *take_facing(Nearby *found, Vec p);

// The functions that Python calls.

// Sorts a layer's solids and fills its nodes. Returns false, and changes nothing, if the count is out of
// range or `node_count` nodes are too few.
bool index_layer(Layer *layer, Count node_count);
// Writes the distance in m from each of `count` points to the nearest solid.
void map_distances(Map *map, const Vec *points, Count count, double *distances);
// Copies up to `capacity` of the solids that touch a box, and returns how many there are.
int solids_in(Map *map, const Extent *box, Solid *solids, int capacity);
