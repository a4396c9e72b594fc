// Searches over the arrangements of a few drones, which move one at a time among places that may overlap.
#pragma once
#include "heap.h"
#include "space.h"

#define MAX_MOVERS 32
#define MAX_SEARCH_BYTES (24 << 20)

// Each drone has places of its own, which edges join. Python owns the arrays, which must outlive the search.
typedef struct {
    const Extent *places;   // where a drone's centre is: anywhere in a box, or at a point
    const int *first, *to;  // the edges of place p lead to to[first[p]] up to to[first[p + 1] - 1]
    const int *is_goal;     // of each place
    const int *owned;       // the places of drone d are owned[d] up to owned[d + 1] - 1
    const int *starts;
    const int *leaves;  // whether the drone flies on from a goal, and so is in nobody's way there
    const double *radii, *downwash;
    Count drone_count;
    Count seed;
} Board;

typedef uint16_t Place;
typedef struct {
    int drone, to;
} Move;
typedef struct {
    Move *items;
    int count, capacity;
} Moves;

// A binary heap of a search's nodes, with the lowest rank on top.
typedef struct {
    uint64_t *items;
    int count, capacity;
} Queue;

typedef struct Ways Ways;
typedef struct Proof Proof;
typedef struct Squeeze Squeeze;

static inline void append_move(Moves *moves, Move move) {
    moves->items = grow(moves->items, moves->count, &moves->capacity, sizeof move);
    moves->items[moves->count++] = move;
}

static inline bool has_left(const Board *b, int drone, int place) {
    return b->leaves[drone] && b->is_goal[place];
}

// An offset between two drones, in units in which their zones touch at a length of 1.
static inline Vec in_zones(const Board *b, int drone, int other, Vec offset) {
    Vec flat = flattened(offset, 1 / max(b->downwash[drone], b->downwash[other]));
    return mul(flat, 1 / (b->radii[drone] + b->radii[other]));
}

// Whether `drone` may fly straight from one point to another while `other` is at the point `at`.
static inline bool keeps_clear(const Board *b, int drone, int from, int to, int other, int at) {
    if (has_left(b, other, at)) return true;
    Vec end = in_zones(b, drone, other, sub(b->places[to].low, b->places[at].low));
    if (dot(end, end) < 1) return false;
    Vec start = in_zones(b, drone, other, sub(b->places[from].low, b->places[at].low));
    if (dot(start, end) >= 1) return true;
    // Zones that touch at the start may still part.
    Vec nearest = nearest_on_segment(start, end, (Vec){0, 0, 0});
    return dot(nearest, nearest) >= min(1, dot(start, start));
}

// The first other drone in the way of that move, or -1. `at` has the place of each.
static inline int blocker_of(const Board *b, const Place *at, int drone, int from, int to) {
    for (int other = 0; other < b->drone_count; other++)
        if (other != drone && !keeps_clear(b, drone, from, to, other, at[other])) return other;
    return -1;
}

// Whether all counts and indices are in range.
bool is_board(const Board *board);
// Writes for each place the fewest edges to one that is marked, or 0 if none can be reached.
void count_hops(const Board *board, const int *is_marked, uint16_t *hops);
void enqueue(Queue *queue, uint32_t rank, int node);
int dequeue(Queue *queue);
// Finds one drone's shortest way among the moves of the others. Each call of `shorten` goes past one move
// and adds to `work`. The last puts that way in place of the drone's moves, and returns false.
Ways *ways_create(const Board *board, int drone);
void ways_free(Ways *ways);
bool shorten(Ways *ways, Moves *moves, long *work);

// The functions that Python calls. A search is not created if a count or an index is out of range. Each
// `advance` searches on for about `work` moves, and returns a SEARCH_ status.

// Among boxes. Two drones may be in any two in which their zones might fit, and it tries every arrangement.
Proof *proof_create(const Board *board);
void proof_free(Proof *search);
int proof_advance(Proof *search, int work);

// Among points, at random. It may miss a solution, but each move of one keeps clear of all other zones.
Squeeze *squeeze_create(const Board *board);
void squeeze_free(Squeeze *search);
int squeeze_advance(Squeeze *search, int work);
// Writes the drone and the place of each move of the solution, if they fit in `capacity` pairs. Returns the
// number of moves, or -1 without a solution.
int squeeze_solution(const Squeeze *search, int *pairs, int capacity);

// Shrinks each box round the places in it where a zone of that radius fits, and loses none of those. Where
// it finds that there is none, `low` ends above `high` along some axis.
void shrink_boxes(const Space *space, Extent *boxes, int count, double radius);
// Pushes each point out of the walls and solids that a zone of that radius would touch there. Writes along
// how many axes something holds it then, or -1 if it has found no room.
void push_clear(const Space *space, Vec *points, int count, double radius, int *holds);
