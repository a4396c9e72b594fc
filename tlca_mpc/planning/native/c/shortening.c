// Shortens one drone's part of a sequence of single moves, by dynamic programming over the others' moves.
#include <string.h>

#include "arrangements.h"

#define EDGES_PER_MOVE 6  // so many are dismissed in the time in which a search tries a move
#define GAIN 0.999        // a way must be shorter than this share of another to replace it

// The drone comes to `place` before the move number `turn`, having flown `length` m.
typedef struct {
    int place, turn, parent;
    double length;
} Arrival;

struct Ways {
    const Board *board;
    int drone, turn;
    double longest;  // m, of the drone's edges
    Place at[MAX_MOVERS];
    int *best;  // of each place: the shortest arrival that may still be there, or -1
    Arrival *arrivals;
    int count, capacity, tried;  // the edges from the first `tried` arrivals have been tried
    long work;
};

static void arrive(Ways *w, int place, int parent, double length) {
    w->arrivals = grow(w->arrivals, w->count, &w->capacity, sizeof(Arrival));
    w->arrivals[w->best[place] = w->count++] = (Arrival){place, w->turn, parent, length};
}

// Tries each edge from an arrival, while the others stand still.
static void fly_on(Ways *w, int arrival) {
    const Board *b = w->board;
    int from = w->arrivals[arrival].place;
    if (w->best[from] != arrival || has_left(b, w->drone, from)) return;
    for (int edge = b->first[from]; edge < b->first[from + 1]; edge++, w->work++) {
        int to = b->to[edge];
        double known = w->best[to] < 0 ? INFINITY : GAIN * w->arrivals[w->best[to]].length;
        double length = w->arrivals[arrival].length;
        if (length >= known || (length += distance(b->places[from].low, b->places[to].low)) >= known)
            continue;
        if (blocker_of(b, w->at, w->drone, from, to) < 0) arrive(w, to, arrival, length);
        w->work += 2 * b->drone_count;
    }
}

// The longest edge of the drone, in m.
static double longest_edge(const Board *b, int drone) {
    double longest = 0;
    for (int at = b->owned[drone]; at < b->owned[drone + 1]; at++)
        for (int edge = b->first[at]; edge < b->first[at + 1]; edge++)
            longest = max(longest, distance(b->places[at].low, b->places[b->to[edge]].low));
    return longest;
}

// Puts the way that ends with that arrival in place of the drone's moves.
static void replace(const Ways *w, Moves *moves, int arrival) {
    Moves backward = {0};
    for (int turn = moves->count; turn >= 0; turn--) {
        for (; arrival && w->arrivals[arrival].turn >= turn; arrival = w->arrivals[arrival].parent)
            append_move(&backward, (Move){w->drone, w->arrivals[arrival].place});
        if (turn && moves->items[turn - 1].drone != w->drone) append_move(&backward, moves->items[turn - 1]);
    }
    for (moves->count = 0; backward.count;) append_move(moves, backward.items[--backward.count]);
    free(backward.items);
}

// Lets another drone move, forgets the arrivals that it runs into, and flies on where it has made room.
static void let_pass(Ways *w, Move move) {
    const Board *b = w->board;
    int drone = w->drone, from = w->at[move.drone], fresh = w->count;
    Vec left = b->places[from].low;
    w->at[move.drone] = move.to;
    for (int place = b->owned[drone]; place < b->owned[drone + 1]; place++, w->work += 4)
        if (w->best[place] >= 0 && !keeps_clear(b, move.drone, from, move.to, drone, place))
            w->best[place] = -1;
    double reach =
        w->longest + distance(left, b->places[move.to].low) +
        (b->radii[drone] + b->radii[move.drone]) * max(b->downwash[drone], b->downwash[move.drone]);
    for (int place = b->owned[drone]; place < b->owned[drone + 1]; place++)
        if (w->best[place] >= 0 && w->best[place] < fresh && distance(b->places[place].low, left) < reach)
            fly_on(w, w->best[place]);
}

Ways *ways_create(const Board *b, int drone) {
    Ways *w = resize(NULL, 1, sizeof *w);
    int places = b->owned[b->drone_count];
    *w = (Ways){.board = b, .drone = drone, .longest = longest_edge(b, drone)};
    for (int i = 0; i < b->drone_count; i++) w->at[i] = b->starts[i];
    w->best = memset(resize(NULL, places, sizeof(int)), 0xff, places * sizeof(int));
    arrive(w, b->starts[drone], -1, 0);
    return w;
}

void ways_free(Ways *w) {
    if (w) free(w->best), free(w->arrivals), free(w);
}

bool shorten(Ways *w, Moves *moves, long *work) {
    for (; w->tried < w->count; w->tried++) fly_on(w, w->tried);
    *work += w->work / EDGES_PER_MOVE, w->work = 0;
    if (w->turn == moves->count) {
        if (w->best[w->at[w->drone]] >= 0) replace(w, moves, w->best[w->at[w->drone]]);
        return false;
    }
    Move move = moves->items[w->turn++];
    if (move.drone == w->drone) w->at[w->drone] = move.to;
    else let_pass(w, move);
    return true;
}
