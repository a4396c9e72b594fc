// Tries every arrangement of drones among boxes that single moves lead to, the nearest to the goals first.
#include <string.h>

#include "arrangements.h"

#define BUCKET_BITS 18

struct Proof {
    Board board;
    Place *rows;     // for each node, the place of each drone
    int *twins;      // of each node, the next in its bucket
    uint16_t *hops;  // of each place, the edges to a goal
    Queue open;
    long work;
    int count, row_capacity, twin_capacity, buckets[1 << BUCKET_BITS];
    bool is_solved;
};

static Place *row_of(const Proof *s, int node) { return s->rows + s->board.drone_count * node; }

// Adds an arrangement, unless it is known.
static void add_node(Proof *s, const Place *row) {
    int drones = s->board.drone_count, hops = 0;
    uint64_t hash = 0;
    for (int i = 0; i < drones; i++)
        hash = (hash + row[i] + 1) * 0x9e3779b97f4a7c15u, hops += s->hops[row[i]];
    int *bucket = s->buckets + (hash >> (64 - BUCKET_BITS));
    for (int node = *bucket; node >= 0; node = s->twins[node], s->work++)
        if (!memcmp(row_of(s, node), row, drones * sizeof(Place))) return;
    s->twins = grow(s->twins, s->count, &s->twin_capacity, sizeof(int));
    s->rows = grow(s->rows, s->count, &s->row_capacity, drones * sizeof(Place));
    s->twins[s->count] = *bucket;
    memcpy(row_of(s, s->count), row, drones * sizeof(Place));
    enqueue(&s->open, hops, *bucket = s->count++);
    s->is_solved |= !hops, s->work += 2;
}

// Whether the drone's zone might fit beside each other one, if both are at the far ends of their boxes.
static bool might_fit(const Board *b, const Place *row, int drone) {
    if (has_left(b, drone, row[drone])) return true;
    Extent own = b->places[row[drone]];
    for (int other = 0; other < b->drone_count; other++) {
        if (other == drone || has_left(b, other, row[other])) continue;
        Extent theirs = b->places[row[other]];
        Vec farthest =
            in_zones(b, drone, other, most_of(sub(own.high, theirs.low), sub(theirs.high, own.low)));
        if (dot(farthest, farthest) < 1) return false;
    }
    return true;
}

static void expand(Proof *s, int node) {
    const Board *b = &s->board;
    Place row[MAX_MOVERS];
    memcpy(row, row_of(s, node), b->drone_count * sizeof(Place));
    for (int drone = 0; drone < b->drone_count; drone++) {
        int from = row[drone];
        if (has_left(b, drone, from)) continue;
        for (int edge = b->first[from]; edge < b->first[from + 1];
             edge++, s->work += 1 + b->drone_count / 4) {
            row[drone] = b->to[edge];
            if (might_fit(b, row, drone)) add_node(s, row);
        }
        row[drone] = from;
    }
}

int proof_advance(Proof *s, int work) {
    size_t node_bytes = sizeof(int) + sizeof(uint64_t) + s->board.drone_count * sizeof(Place);
    for (long end = s->work + work; !s->is_solved; s->work++) {
        if (!s->open.count) return SEARCH_NONE;
        if (s->count * node_bytes > MAX_SEARCH_BYTES) return SEARCH_FULL;
        if (s->work >= end) return SEARCH_GOING;
        expand(s, dequeue(&s->open));
    }
    return SEARCH_FOUND;
}

Proof *proof_create(const Board *b) {
    if (!is_board(b)) return NULL;
    Proof *s = resize(NULL, 1, sizeof *s);
    memset(s, 0, offsetof(Proof, buckets));
    memset(s->buckets, 0xff, sizeof s->buckets);
    s->board = *b, s->is_solved = false;
    count_hops(b, b->is_goal, s->hops = resize(NULL, b->owned[b->drone_count], sizeof *s->hops));
    Place row[MAX_MOVERS];
    for (int i = 0; i < b->drone_count; i++) row[i] = b->starts[i];
    add_node(s, row);
    return s;
}

void proof_free(Proof *s) { free(s->rows), free(s->twins), free(s->hops), free(s->open.items), free(s); }
