// Grows a tree of arrangements among points. A branch is one drone's flight toward its goal or a random
// landmark, in which it pushes the others out of its way. The tree grows where the drones are near their
// goals, unless they have often stood about so.
#include <string.h>

#include "arrangements.h"

#define LANDMARKS 16     // of each drone; the first is its goal
#define HOMING 2         // one flight in so many heads for the goal
#define MOST_PUSHES 24   // moves of others that make way for one move
#define PUSH_CHANCE 0.3  // share of the distance at which zones touch, by which a push errs at random
#define CELL_RADII 3.0   // of the largest zone; arrangements are alike if each drone is in the same cell
#define ALIKE_BITS 16
#define REPEAT_HOPS 2  // that each branch from a like arrangement counts as
#define SHORTENINGS 3  // of each drone's way

typedef struct {
    int parent, begin, end;  // its branch has the moves from `begin` up to `end`
    int hops, kind;          // to the goals; a hash that like arrangements share
    Place at[MAX_MOVERS];
} Node;

struct Squeeze {
    Board board;
    Node *nodes;
    uint16_t *hops;  // for each landmark and place, the edges between them
    Moves branches, solution;
    Ways *ways;  // of the drone whose part of the solution is being shortened, or null
    Queue open;
    uint64_t random;
    double cell;  // m
    long work;
    int count, capacity, pushes, shortened;
    bool is_solved;
    uint16_t repeats[1 << ALIKE_BITS];
};

static uint32_t draw(Squeeze *s) {
    s->random = s->random * 6364136223846793005u + 1442695040888963407u;
    return s->random >> 33;
}

static double chance(Squeeze *s) { return draw(s) % 1024 / 1024.0; }

static uint16_t *hops_to(const Squeeze *s, int landmark) {
    return s->hops + landmark * s->board.owned[s->board.drone_count];
}

// Where `other` gets farthest from the `place` of a drone in one move past those that `push`, or -1.
static int retreat(Squeeze *s, const Place *at, int other, int drone, int place, uint32_t push) {
    const Board *b = &s->board;
    int from = at[other], best = -1;
    double farthest = 0;
    for (int edge = b->first[from]; edge < b->first[from + 1]; edge++, s->work++) {
        int to = b->to[edge];
        Vec offset = in_zones(b, drone, other, sub(b->places[to].low, b->places[place].low));
        double away = min(norm(offset), 1) + PUSH_CHANCE * chance(s);
        for (int i = 0; i < b->drone_count && away > farthest; i++)
            if (push >> i & 1 && !keeps_clear(b, other, from, to, i, at[i])) away = 0;
        if (away > farthest) farthest = away, best = to;
    }
    return best;
}

// Makes that move, once the drones in its way have retreated. Those that `push` it stay where they are.
static bool force(Squeeze *s, Place *at, int drone, int to, uint32_t push) {
    push |= 1u << drone;
    for (int other; s->work += s->board.drone_count / 2,
                    (other = blocker_of(&s->board, at, drone, at[drone], to)) >= 0;) {
        if (push >> other & 1 || s->pushes++ >= MOST_PUSHES) return false;
        int place = retreat(s, at, other, drone, to, push);
        if (place < 0 || !force(s, at, other, place, push)) return false;
    }
    append_move(&s->branches, (Move){drone, at[drone] = to});
    return true;
}

// A move that brings the drone nearer to a landmark, and that nobody is in the way of if it can be; or -1.
static int step_toward(Squeeze *s, const Place *at, int drone, const uint16_t *hops) {
    const Board *b = &s->board;
    int from = at[drone], best = -1;
    double least = INFINITY;
    for (int edge = b->first[from]; edge < b->first[from + 1]; edge++) {
        int to = b->to[edge];
        if (hops[to] >= hops[from]) continue;
        double cost = chance(s) + (blocker_of(b, at, drone, from, to) >= 0);
        if (cost < least) least = cost, best = to;
        s->work += 1 + b->drone_count / 2;
    }
    return best;
}

static uint32_t rank_of(const Squeeze *s, const Node *node) {
    return node->hops + REPEAT_HOPS * s->repeats[node->kind];
}

static void add_node(Squeeze *s, Node node) {
    const Board *b = &s->board;
    uint64_t hash = node.hops = 0;
    for (int i = 0; i < b->drone_count; i++) {
        Vec cell = mul(sub(b->places[node.at[i]].low, b->places[0].low), 1 / s->cell);
        for (int axis = 0; axis < 3; axis++)
            hash = (hash + llround(coordinate(cell, axis)) + 1) * 0x9e3779b97f4a7c15u;
        node.hops += s->hops[node.at[i]];
    }
    node.kind = hash >> (64 - ALIKE_BITS);
    s->nodes = grow(s->nodes, s->count, &s->capacity, sizeof node);
    s->nodes[s->count] = node;
    enqueue(&s->open, rank_of(s, &node), s->count++);
    s->is_solved = !node.hops, s->work += b->drone_count;
}

static void branch(Squeeze *s) {
    const Board *b = &s->board;
    uint32_t queued = s->open.items[0] >> 32;
    int parent = dequeue(&s->open);
    Node node = s->nodes[parent];
    bool is_due = queued == rank_of(s, &node);
    s->repeats[node.kind] += is_due && s->repeats[node.kind] < UINT16_MAX;
    enqueue(&s->open, rank_of(s, &node), parent);
    s->work += 3;
    if (!is_due) return;
    int drone = draw(s) % b->drone_count;
    const uint16_t *hops = hops_to(s, draw(s) % HOMING ? draw(s) % LANDMARKS : 0);
    node.parent = parent, node.begin = s->branches.count;
    for (int to; !has_left(b, drone, node.at[drone]) && (to = step_toward(s, node.at, drone, hops)) >= 0;) {
        Node before = node;
        before.end = s->branches.count, s->pushes = 0;
        if (force(s, node.at, drone, to, 0)) continue;
        node = before, s->branches.count = before.end;
        break;
    }
    if ((node.end = s->branches.count) > node.begin) add_node(s, node);
}

static void trace_back(Squeeze *s) {
    Moves *moves = &s->solution;
    for (int node = s->count - 1; node; node = s->nodes[node].parent)
        for (int i = s->nodes[node].end; i-- > s->nodes[node].begin;)
            append_move(moves, s->branches.items[i]);
    for (int i = 0, j = moves->count - 1; i < j; i++, j--) {
        Move move = moves->items[i];
        moves->items[i] = moves->items[j], moves->items[j] = move;
    }
}

static void shorten_on(Squeeze *s) {
    if (!s->ways) s->ways = ways_create(&s->board, s->shortened % s->board.drone_count);
    if (!shorten(s->ways, &s->solution, &s->work)) ways_free(s->ways), s->ways = NULL, s->shortened++;
}

int squeeze_advance(Squeeze *s, int work) {
    const Board *b = &s->board;
    for (long end = s->work + work; s->work < end; s->work++) {
        if (s->shortened == SHORTENINGS * b->drone_count) return SEARCH_FOUND;
        if (s->is_solved) shorten_on(s);
        else if (s->count * sizeof(Node) + s->branches.count * sizeof(Move) > MAX_SEARCH_BYTES)
            return SEARCH_FULL;
        else if (branch(s), s->is_solved) trace_back(s);
    }
    return SEARCH_GOING;
}

int squeeze_solution(const Squeeze *s, int *pairs, int capacity) {
    const Moves *moves = &s->solution;
    for (int i = 0; i < moves->count && moves->count <= capacity; i++)
        pairs[2 * i] = moves->items[i].drone, pairs[2 * i + 1] = moves->items[i].to;
    return s->is_solved ? moves->count : -1;
}

Squeeze *squeeze_create(const Board *b) {
    if (!is_board(b)) return NULL;
    Squeeze *s = memset(resize(NULL, 1, sizeof *s), 0, sizeof *s);
    int places = b->owned[b->drone_count], *is_marked = resize(NULL, places, sizeof(int));
    s->board = *b, s->random = b->seed;
    count_hops(b, b->is_goal, s->hops = resize(NULL, LANDMARKS * places, sizeof *s->hops));
    for (int landmark = 1; landmark < LANDMARKS; landmark++) {
        memset(is_marked, 0, places * sizeof(int));
        for (int i = 0; i < b->drone_count; i++)
            is_marked[b->owned[i] + draw(s) % (b->owned[i + 1] - b->owned[i])] = true;
        count_hops(b, is_marked, hops_to(s, landmark));
    }
    free(is_marked);
    Node root = {0};
    for (int i = 0; i < b->drone_count; i++)
        root.at[i] = b->starts[i], s->cell = max(s->cell, CELL_RADII * b->radii[i]);
    add_node(s, root);
    return s;
}

void squeeze_free(Squeeze *s) {
    ways_free(s->ways);
    void *arrays[] = {s->nodes, s->hops, s->branches.items, s->solution.items, s->open.items, s};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}
