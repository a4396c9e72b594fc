// Builds and searches the trees of bounding boxes.
#include "obstacle_map.h"

#include "heap.h"

#define MAX_CUTS 40  // of a segment, in the search for its nearest point to a solid; a few are usual

// A node of a layer's tree, with its solids.
typedef struct {
    const Layer *layer;
    Count node, first, count;
} Branch;

static inline Branch root_of(const Layer *layer) { return (Branch){layer, 0, 0, layer->count}; }
static inline Extent extent_of(Branch b) { return b.layer->nodes[b.node]; }
static inline bool is_leaf(Branch b) { return b.count <= LEAF_SOLIDS; }

static inline Branch child_of(Branch b, int side) {
    Count half = b.count / 2;
    return (Branch){b.layer, 2 * b.node + 1 + side, b.first + side * half, side ? b.count - half : half};
}

static inline Extent bounds_of(const Solid *solid) {
    Vec grown = {solid->ball + solid->disc, solid->ball + solid->disc, solid->ball};
    return (Extent){sub(solid->low, grown), add(solid->high, grown)};
}

static inline Extent joined(Extent a, Extent b) {
    return (Extent){least_of(a.low, b.low), most_of(a.high, b.high)};
}

static inline double place_of(const Solid *solid, int axis) {
    return coordinate(solid->low, axis) + coordinate(solid->high, axis);
}

// Reorders solids so that none of the first half lies further along the axis than any of the second.
static void halve(Solid *solids, Count count, int axis) {
    for (Count low = 0, high = count - 1, middle = count / 2; low < high;) {
        double pivot = place_of(solids + middle, axis);
        Count i = low, j = high;
        while (i <= j) {
            while (place_of(solids + i, axis) < pivot) i++;
            while (place_of(solids + j, axis) > pivot) j--;
            if (i > j) break;
            Solid kept = solids[i];
            solids[i++] = solids[j], solids[j--] = kept;
        }
        if (j < middle) low = i;
        if (middle < i) high = j;
    }
}

static Extent build(Branch b) {
    Solid *solids = b.layer->solids + b.first;
    Extent all = bounds_of(solids);
    if (is_leaf(b)) {
        for (Count i = 1; i < b.count; i++) all = joined(all, bounds_of(solids + i));
        return b.layer->nodes[b.node] = all;
    }
    Vec low = add(solids->low, solids->high), high = low;
    for (Count i = 1; i < b.count; i++) {
        Vec place = add(solids[i].low, solids[i].high);
        low = least_of(low, place), high = most_of(high, place);
    }
    Vec spread = sub(high, low);
    halve(solids, b.count, spread.x >= max(spread.y, spread.z) ? 0 : spread.y >= spread.z ? 1 : 2);
    all = build(child_of(b, 0));
    return b.layer->nodes[b.node] = joined(all, build(child_of(b, 1)));
}

bool index_layer(Layer *layer, Count node_count) {
    if (!is_count(layer->count) || !layer->count) return false;
    Branch last = root_of(layer);
    while (!is_leaf(last)) last = child_of(last, 1);
    if (last.node >= node_count) return false;
    build(root_of(layer));
    return true;
}

static inline double square_gap(Branch b, Extent box) {
    Vec gaps = gaps_between(extent_of(b), box);
    return dot(gaps, gaps);
}

// `square` is the squared distance from `p` to the branch's bounds.
static double nearest_in(Map *map, Branch b, Vec p, double square, double best) {
    map->visits++;
    if (square > 0 && (best <= 0 || square >= best * best)) return best;
    if (is_leaf(b)) {
        map->visits += b.count;
        for (Count i = 0; i < b.count; i++)
            best = min(best, solid_distance(b.layer->solids + b.first + i, p));
        return best;
    }
    double squares[] = {square_gap(child_of(b, 0), (Extent){p, p}),
                        square_gap(child_of(b, 1), (Extent){p, p})};
    int nearer = squares[1] < squares[0];
    best = nearest_in(map, child_of(b, nearer), p, squares[nearer], best);
    return nearest_in(map, child_of(b, !nearer), p, squares[!nearer], best);
}

double map_distance(Map *map, Vec p, double limit) {
    for (Count i = 0; i < map->layer_count; i++) {
        Branch root = root_of(map->layers + i);
        limit = nearest_in(map, root, p, square_gap(root, (Extent){p, p}), limit);
    }
    return limit;
}

void map_distances(Map *map, const Vec *points, Count count, double *distances) {
    for (Count i = 0; i < count; i++) distances[i] = map_distance(map, points[i], INFINITY);
}

typedef struct {
    Vec start, move;
    Vec inverse;  // of each part of `move`, but finite
    double radius;
} Sweep;

// Whether the segment meets a box that is grown by the radius along each axis.
static inline bool may_meet(const Sweep *s, Extent box) {
    double enters = 0, leaves = 1, grown = max(s->radius, 0);
    for (int axis = 0; axis < 3; axis++) {
        double a =
            (coordinate(box.low, axis) - grown - coordinate(s->start, axis)) * coordinate(s->inverse, axis);
        double b =
            (coordinate(box.high, axis) + grown - coordinate(s->start, axis)) * coordinate(s->inverse, axis);
        enters = max(enters, min(a, b)), leaves = min(leaves, max(a, b));
    }
    return enters <= leaves;
}

// The distance to a solid at a share of the segment, and its derivative by that share.
typedef struct {
    double share, distance, slope;
} Tangent;

static inline Tangent tangent_at(const Sweep *s, const Solid *solid, double share) {
    Vec offset = offset_from(solid, add_scaled(s->start, s->move, share));
    double length = norm(offset);
    return (Tangent){share, length - solid->ball, length > 0 ? dot(offset, s->move) / length : 0};
}

// The distance is convex along the segment, so it is nowhere less than where two tangents cross.
static bool passes(Map *map, const Sweep *s, const Solid *solid) {
    Tangent a = tangent_at(s, solid, 0), b = tangent_at(s, solid, 1);
    for (int cut = 0; cut < MAX_CUTS; cut++) {
        map->visits += 2;
        if (min(a.distance, b.distance) < s->radius) return false;
        if (a.slope >= 0 || b.slope <= 0) break;
        double ahead = (a.distance - b.distance + b.slope * (b.share - a.share)) / (b.slope - a.slope);
        if (a.distance + a.slope * ahead >= s->radius) break;
        Tangent between = tangent_at(s, solid, a.share + ahead);
        *(between.slope < 0 ? &a : &b) = between;
    }
    return true;
}

static bool passes_all(Map *map, Branch b, const Sweep *s) {
    map->visits++;
    if (!may_meet(s, extent_of(b))) return true;
    if (!is_leaf(b)) return passes_all(map, child_of(b, 0), s) && passes_all(map, child_of(b, 1), s);
    map->visits += b.count;
    for (const Solid *solid = b.layer->solids + b.first; b.count--; solid++)
        if (may_meet(s, bounds_of(solid)) && !passes(map, s, solid)) return false;
    return true;
}

static inline double inverse_of(double a) { return fabs(a) > 1e-100 ? 1 / a : 1e100; }

bool is_segment_clear(Map *map, Vec a, Vec b, double radius) {
    Vec move = sub(b, a);
    Sweep sweep = {a, move, {inverse_of(move.x), inverse_of(move.y), inverse_of(move.z)}, radius};
    for (Count i = 0; i < map->layer_count; i++)
        if (!passes_all(map, root_of(map->layers + i), &sweep)) return false;
    return true;
}

typedef struct {
    Extent box;
    double reach;
    int most;
    Nearby *found;
} Gathering;

static void gather_in(Map *map, Branch b, const Gathering *g) {
    Nearby *found = g->found;
    map->visits++;
    if (found->count >= g->most || square_gap(b, g->box) > g->reach * g->reach) return;
    if (!is_leaf(b)) {
        for (int side = 0; side < 2; side++) gather_in(map, child_of(b, side), g);
        return;
    }
    map->visits += b.count;
    for (const Solid *solid = b.layer->solids + b.first; b.count-- && found->count < g->most; solid++) {
        double gap = distance_at_gaps(solid, gaps_between((Extent){solid->low, solid->high}, g->box));
        if (gap > g->reach) continue;
        found->items = grow(found->items, found->count, &found->capacity, sizeof *found->items);
        found->items[found->count].solid = solid, found->items[found->count++].gap = gap;
    }
}

void gather_round(Map *map, Extent box, double reach, int most, Nearby *found) {
    found->count = 0;
    for (Count i = 0; i < map->layer_count; i++)
        gather_in(map, root_of(map->layers + i), &(Gathering){box, reach, most, found});
}

int solids_in(Map *map, const Extent *box, Solid *solids, int capacity) {
    Nearby found = {0};
    gather_round(map, *box, 0, INT_MAX, &found);
    for (int i = 0; i < found.count && i < capacity; i++) solids[i] = *found.items[i].solid;
    free(found.items);
    return found.count;
}

const Solid *take_nearest(Nearby *found) {
    if (!found->count) return NULL;
    int nearest = 0;
    for (int i = 1; i < found->count; i++)
        if (found->items[i].gap < found->items[nearest].gap) nearest = i;
    const Solid *solid = found->items[nearest].solid;
    found->items[nearest] = found->items[--found->count];
    return solid;
}

void drop_hidden(Nearby *found, Vec normal, double offset) {
    int kept = 0;
    for (int i = 0; i < found->count; i++)
        if (!(solid_support(found->items[i].solid, normal) <= offset + FLUSH))
            found->items[kept++] = found->items[i];
    found->count = kept;
}

const Solid *take_facing(Nearby *found, Vec p) {
    const Solid *solid = take_nearest(found);
    if (found->count) {
        Vec normal = solid_normal(solid, p);
        drop_hidden(found, normal, solid_support(solid, normal));
    }
    return solid;
}
