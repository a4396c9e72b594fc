// One round of moves for all drones of a puzzle, by priority inheritance with backtracking (PIBT).
#pragma once
#include "lacam.h"

typedef uint16_t Station;
#define UNDECIDED (GONE + 1)
#define UNREACHABLE UINT16_MAX
_Static_assert(UNDECIDED <= UINT16_MAX, "a Station must hold every station and both marks");

typedef struct {
    Puzzle puzzle;
    uint16_t *hops;           // for each drone and station, the edges to its goal
    const Station *now;       // of each drone
    Station *next;            // of each drone
    int *occupant, *entrant;  // of each station, now and next; -1 for nobody
    uint64_t random;
    long work;  // moves tried
} Round;

static inline uint32_t draw(Round *r) {
    r->random = r->random * 6364136223846793005u + 1442695040888963407u;
    return r->random >> 33;
}

static inline int hops_from(const Round *r, int drone, int station) {
    return station == GONE ? 0 : r->hops[drone * r->puzzle.station_count + station];
}

static inline bool passes(const Puzzle *p, int drone, int edge) { return p->widths[edge] >= p->radii[drone]; }

// Writes where a drone at `from` can be next, and returns the count, which is at most MAX_EDGES + 1.
int moves_of(const Puzzle *p, int drone, int from, Station *moves);

// Fills `next` from `now`. The first `fixed` drones of `order` take the moves in `chosen`, and the others
// decide in that order. Returns false if the moves collide.
bool play_round(Round *r, const Station *now, const uint16_t *order, const Station *chosen, int fixed);
