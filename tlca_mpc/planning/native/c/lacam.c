// A depth-first search over configurations, which hold a station for each drone. Each visit of one makes a
// single successor, under ever more fixed moves, so in the end all are made and the search is complete.
#include <string.h>

#include "heap.h"
#include "pibt.h"

#define MAX_BYTES (16 << 20)  // of configurations, and as much again of links
#define BUCKETS (1 << 15)
// After this many visits without a better solution the search begins a new way from the start.
#define RESTART_VISITS 512

typedef struct {
    int parent, twin, link;  // `twin` is the next in its bucket, and `link` the first to a successor
    int cost, estimate;
    int fixed;       // the drones whose moves the next successor fixes; past all of them it is finished
    uint64_t tried;  // of the combinations of their moves
} Node;
typedef struct {
    int to, cost, next;
} Link;
typedef struct {
    int *items, count, capacity;
} Stack;

struct Lacam {
    Round round;
    Node *nodes;
    uint16_t *rows;  // for each node and drone: the stations, the rounds away from the goal, and the order
    Link *links;
    Stack open, cheaper;
    Station *chosen;
    int count, capacity, row_capacity, link_count, link_capacity, buckets[BUCKETS];
    int measured;  // the drones whose hops are known
    int goal, bound, visits;
};

static void push(Stack *s, int item) {
    s->items = grow(s->items, s->count, &s->capacity, sizeof item);
    s->items[s->count++] = item;
}

static uint16_t *row_of(const Lacam *s, int node) { return s->rows + 3 * s->round.puzzle.drone_count * node; }

// A breadth-first search from the drone's goal. A drone that cannot reach it may end anywhere.
static void measure(Lacam *s, int drone) {
    const Puzzle *p = &s->round.puzzle;
    uint16_t *hops = s->round.hops + drone * p->station_count;
    Stack *queue = &s->cheaper;
    memset(hops, 0xff, p->station_count * sizeof *hops);
    if (p->goals[drone] >= 0) hops[p->goals[drone]] = 0, push(queue, p->goals[drone]);
    for (int i = 0; i < queue->count; i++)
        for (int at = queue->items[i], edge = p->first[at]; edge < p->first[at + 1]; edge++)
            if (hops[p->to[edge]] == UNREACHABLE && passes(p, drone, edge))
                hops[p->to[edge]] = hops[at] + 1, push(queue, p->to[edge]);
    if (hops[p->starts[drone]] == UNREACHABLE) memset(hops, 0, p->station_count * sizeof *hops);
    s->round.work += 1 + queue->count / 8;
    queue->count = 0;
}

// A round costs as much as a move of every drone, and each move costs one more.
static int cost_between(const Lacam *s, const Station *from, const Station *to) {
    int drones = s->round.puzzle.drone_count, cost = drones;
    for (int i = 0; i < drones; i++) cost += from[i] != to[i];
    return cost;
}

static int *bucket_of(Lacam *s, const Station *stations) {
    uint32_t hash = 0;
    for (int i = 0; i < s->round.puzzle.drone_count; i++)
        hash = (hash + stations[i] + 1) * 2654435761u, hash ^= hash >> 15;
    return s->buckets + hash % BUCKETS;
}

// Adds the configuration in `round.next`. Those longest away from their goals decide first, then the
// farthest.
static int add_node(Lacam *s, int parent, int *bucket) {
    const Round *r = &s->round;
    int drones = r->puzzle.drone_count, node = s->count++, sum = 0, most = 0;
    s->nodes = grow(s->nodes, node, &s->capacity, sizeof(Node));
    s->rows = grow(s->rows, node, &s->row_capacity, 3 * drones * sizeof *s->rows);
    uint16_t *stations = row_of(s, node), *away = stations + drones, *order = away + drones;
    const uint16_t *before = parent < 0 ? NULL : row_of(s, parent);
    for (int i = 0; i < drones; i++) {
        int hops = hops_from(r, i, stations[i] = r->next[i]);
        away[i] = hops && before ? before[drones + i] + 1 : 0;
        sum += hops, most = hops > most ? hops : most;
    }
    for (int i = 0; i < drones; i++) {
        int drone = before ? before[2 * drones + i] : i, j = i;
        for (; j; order[j] = order[j - 1], j--) {
            int other = order[j - 1], lead = away[drone] - away[other];
            if (!lead)
                lead = hops_from(r, drone, r->puzzle.starts[drone]) -
                       hops_from(r, other, r->puzzle.starts[other]);
            if (lead <= 0) break;
        }
        order[j] = drone;
    }
    int cost = before ? s->nodes[parent].cost + cost_between(s, before, stations) : 0;
    s->nodes[node] = (Node){parent, *bucket, -1, cost, drones * most + sum, 0, 0};
    if (!before) s->bound = most;
    if (!sum && (s->goal < 0 || cost < s->nodes[s->goal].cost)) s->goal = node, s->visits = 0;
    return *bucket = node;
}

static bool is_promising(const Lacam *s, int node) {
    return s->goal < 0 || s->nodes[node].cost + s->nodes[node].estimate < s->nodes[s->goal].cost;
}

// Links two nodes, and passes any cheaper way on to all that lie behind it.
static void link_nodes(Lacam *s, int from, int to) {
    for (int link = s->nodes[from].link; link >= 0; link = s->links[link].next)
        if (s->links[link].to == to) return;
    s->links = grow(s->links, s->link_count, &s->link_capacity, sizeof(Link));
    s->links[s->link_count] =
        (Link){to, cost_between(s, row_of(s, from), row_of(s, to)), s->nodes[from].link};
    s->nodes[from].link = s->link_count++;
    push(&s->cheaper, from);
    for (int i = 0; i < s->cheaper.count; i++, s->round.work++)
        for (int at = s->cheaper.items[i], link = s->nodes[at].link; link >= 0; link = s->links[link].next) {
            int next = s->links[link].to, cost = s->nodes[at].cost + s->links[link].cost;
            if (cost >= s->nodes[next].cost) continue;
            s->nodes[next].cost = cost, s->nodes[next].parent = at;
            if (!s->nodes[next].estimate && cost < s->nodes[s->goal].cost) s->goal = next;
            push(&s->cheaper, next);
            if (s->goal >= 0 && is_promising(s, next)) push(&s->open, next);
        }
    s->cheaper.count = 0;
}

// Writes the node's next combination of fixed moves to `chosen`, and returns how many drones it fixes.
static int choose(Lacam *s, int index) {
    const Puzzle *p = &s->round.puzzle;
    Node *node = s->nodes + index;
    const uint16_t *stations = row_of(s, index), *order = stations + 2 * p->drone_count;
    uint64_t digits = node->tried++;
    int fixed = node->fixed;
    bool is_last = true;
    for (int i = fixed; i--;) {
        Station moves[MAX_EDGES + 1];
        unsigned count = moves_of(p, order[i], stations[order[i]], moves);
        s->chosen[i] = moves[(digits + ((index + i) * 2654435761u >> 16)) % count];
        is_last &= digits % count == count - 1;
        digits /= count;
    }
    if (is_last) node->fixed++, node->tried = 0;
    return fixed;
}

static void visit(Lacam *s, int node) {
    Round *r = &s->round;
    int drones = r->puzzle.drone_count, fixed = choose(s, node);
    if (!play_round(r, row_of(s, node), row_of(s, node) + 2 * drones, s->chosen, fixed)) return;
    int *bucket = bucket_of(s, r->next), next = *bucket;
    while (next >= 0 && memcmp(row_of(s, next), r->next, drones * sizeof(Station)))
        next = s->nodes[next].twin;
    if (next < 0) next = add_node(s, node, bucket);
    if (next == node) return;
    link_nodes(s, node, next);
    push(&s->open, next);
}

static void begin(Lacam *s) {
    Round *r = &s->round;
    for (int i = 0; i < r->puzzle.drone_count; i++) r->next[i] = r->puzzle.starts[i];
    push(&s->open, add_node(s, -1, bucket_of(s, r->next)));
}

int lacam_advance(Lacam *s, int work) {
    Round *r = &s->round;
    int drones = r->puzzle.drone_count;
    for (long end = r->work + work; r->work < end; r->work++) {
        if (s->measured < drones) {
            measure(s, s->measured++);
            if (s->measured == drones) begin(s);
            continue;
        }
        if (!s->open.count) return 0;
        if (s->count * (sizeof(Node) + 6 * drones) > MAX_BYTES ||
            s->link_count * sizeof(Link) + s->open.count * sizeof(int) > MAX_BYTES)
            return -1;
        if (s->goal >= 0 && ++s->visits % RESTART_VISITS == 0) push(&s->open, 0);
        int node = s->open.items[s->open.count - 1];
        if (s->nodes[node].fixed > drones || !is_promising(s, node)) s->open.count--;
        else visit(s, node);
    }
    return 1;
}

int lacam_bound(const Lacam *s) { return s->bound; }

int lacam_solution(const Lacam *s, int *rows, int capacity) {
    int drones = s->round.puzzle.drone_count, count = 0;
    for (int node = s->goal; node >= 0; node = s->nodes[node].parent) count++;
    for (int node = s->goal, row = count; node >= 0 && count <= capacity; node = s->nodes[node].parent) {
        row--;
        for (int i = 0; i < drones; i++) rows[row * drones + i] = row_of(s, node)[i];
    }
    return count;
}

static bool is_sound(const Puzzle *p) {
    if (p->station_count < 1 || p->station_count >= GONE || p->drone_count < 1 ||
        p->drone_count > p->station_count || p->first[0])
        return false;
    for (int at = 0; at < p->station_count; at++) {
        if (p->first[at + 1] < p->first[at] || p->first[at + 1] > p->first[at] + MAX_EDGES) return false;
        for (int edge = p->first[at]; edge < p->first[at + 1]; edge++)
            if (p->to[edge] < 0 || p->to[edge] >= p->station_count) return false;
    }
    for (int i = 0; i < p->drone_count; i++) {
        if (p->starts[i] < 0 || p->starts[i] >= p->station_count || p->goals[i] >= p->station_count)
            return false;
        for (int j = 0; j < i; j++)
            if (p->starts[j] == p->starts[i]) return false;
    }
    return true;
}

static int *nobody(Count count) {
    return memset(resize(NULL, count, sizeof(int)), 0xff, count * sizeof(int));
}

Lacam *lacam_create(const Puzzle *p) {
    if (!is_sound(p)) return NULL;
    Lacam *s = memset(resize(NULL, 1, sizeof *s), 0, sizeof *s);
    s->round = (Round){.puzzle = *p,
                       .hops = resize(NULL, p->drone_count * p->station_count, sizeof(uint16_t)),
                       .next = resize(NULL, p->drone_count, sizeof(Station)),
                       .occupant = nobody(p->station_count),
                       .entrant = nobody(p->station_count),
                       .random = p->seed};
    s->chosen = resize(NULL, p->drone_count, sizeof(Station));
    s->goal = s->bound = -1;
    memset(s->buckets, 0xff, sizeof s->buckets);
    return s;
}

void lacam_free(Lacam *s) {
    void *arrays[] = {s->round.hops, s->round.next, s->round.occupant, s->round.entrant, s->nodes, s->rows,
                      s->links,      s->open.items, s->cheaper.items,  s->chosen,        s};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}
