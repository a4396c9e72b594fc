// Best-first search on a rectilinear grid: the quickest path to a goal, or to the nearest passing bay.
#include "heap.h"
#include "kernel.h"

// Even the narrowest gap counts as flown at this share of full speed.
#define MIN_SPEED_SHARE 0.3
// Inflating the heuristic a little spares most of the many equally good detours.
#define HEURISTIC_WEIGHT 1.2
// How many cells away an end of the path may join the grid.
#define JOIN_CELLS 2

_Static_assert(MAX_GRID_POINTS < INT_MAX, "an int must index every node");

typedef struct {
    float cost, gap;
    int parent;
    enum { NEW, OPEN, CLOSED } state;
} Node;
typedef struct {
    float key;
    int node;
} Item;
typedef struct {
    const Space *space;
    const Query *query;
    Node *nodes;
    Item *heap;
    int count, capacity;
} Search;

static void push(Search *s, Item item) {
    s->heap = grow(s->heap, s->count, &s->capacity, sizeof item);
    int i = s->count++;
    for (; i && s->heap[(i - 1) / 2].key > item.key; i = (i - 1) / 2) s->heap[i] = s->heap[(i - 1) / 2];
    s->heap[i] = item;
}

static int pop(Search *s) {
    int top = s->heap[0].node, i = 0;
    Item last = s->heap[--s->count];
    for (int child; (child = 2 * i + 1) < s->count; i = child) {
        child += child + 1 < s->count && s->heap[child + 1].key < s->heap[child].key;
        if (s->heap[child].key >= last.key) break;
        s->heap[i] = s->heap[child];
    }
    s->heap[i] = last;
    return top;
}

typedef struct {
    int at[3];
} Cell;

static Cell cell_of(const Query *q, int node) {
    return (Cell){{node / (q->size[1] * q->size[2]), node / q->size[2] % q->size[1], node % q->size[2]}};
}

static Vec point_of(const Query *q, Cell cell) {
    return (Vec){q->coordinates[0][cell.at[0]], q->coordinates[1][cell.at[1]], q->coordinates[2][cell.at[2]]};
}

static Cell cell_near(const Query *q, Vec p) {
    Cell cell = {{0, 0, 0}};
    double position[3] = {p.x, p.y, p.z};
    for (int axis = 0; axis < 3; axis++)
        while (cell.at[axis] + 1 < q->size[axis] && q->coordinates[axis][cell.at[axis]] < position[axis])
            cell.at[axis]++;
    return cell;
}

static bool contains(const Capsule *capsule, Vec p) {
    return distance(p, nearest_on_segment(capsule->start, capsule->end, p)) < capsule->radius;
}

// The time that a metre takes at `p`, relative to full speed.
static double slowness(const Search *s, Vec p, double gap) {
    const Space *space = s->space;
    double speed = space->growth > 0 ? sqrt(max(gap, 0) / space->growth) / space->v_max : 1;
    double cost = 1 / clamp(speed, MIN_SPEED_SHARE, 1) + 0.2 * max(1 - gap / space->r_min, 0);
    for (int i = 0; i < s->query->body_count; i++)
        if (contains(s->query->bodies + i, p)) cost *= s->query->bodies[i].cost;
    return cost;
}

// Relaxes the edges from `from` (the node `parent`, or the start) to the cells within `span` of `center`.
static void expand(Search *s, Cell center, int span, Vec from, int parent) {
    const Query *q = s->query;
    Cell low, high, cell;
    for (int axis = 0; axis < 3; axis++)
        low.at[axis] = max(center.at[axis] - span, 0),
        high.at[axis] = min(center.at[axis] + span, q->size[axis] - 1);
    for (cell.at[0] = low.at[0]; cell.at[0] <= high.at[0]; cell.at[0]++)
        for (cell.at[1] = low.at[1]; cell.at[1] <= high.at[1]; cell.at[1]++)
            for (cell.at[2] = low.at[2]; cell.at[2] <= high.at[2]; cell.at[2]++) {
                int index = (cell.at[0] * q->size[1] + cell.at[1]) * q->size[2] + cell.at[2];
                Node *node = s->nodes + index;
                if (node->state == CLOSED) continue;
                Vec p = point_of(q, cell);
                if (node->state == NEW) *node = (Node){INFINITY, clearance_at(s->space, p), -1, OPEN};
                if (node->gap < 0) continue;
                double length = distance(from, p), before = parent < 0 ? 0 : s->nodes[parent].cost;
                if (before + length >= node->cost) continue;
                double cost = before + length * slowness(s, p, node->gap);
                if (!(cost < node->cost)) continue;
                bool passable = parent < 0 ? is_visible(s->space, from, p)
                                           : s->nodes[parent].gap + node->gap >= length ||
                                                 is_passable(s->space, from, p, 0);
                if (!passable) continue;
                node->cost = cost, node->parent = parent;
                push(s,
                     (Item){cost + (q->corridor_count ? 0 : HEURISTIC_WEIGHT * distance(p, q->goal)), index});
            }
}

static bool is_end(const Search *s, Cell cell, Cell goal, Vec p) {
    const Query *q = s->query;
    for (int i = 0; i < q->corridor_count; i++)
        if (contains(q->corridors + i, p)) return false;
    if (q->corridor_count) return true;
    for (int axis = 0; axis < 3; axis++)
        if (abs(cell.at[axis] - goal.at[axis]) > JOIN_CELLS) return false;
    return is_visible(s->space, p, q->goal);
}

// The number of grid points, or 0 if an axis is empty or there are more than MAX_GRID_POINTS.
static Count node_count(const Query *q) {
    Count count = 1;
    for (int axis = 0; axis < 3; axis++) {
        if (q->size[axis] < 1 || q->size[axis] > MAX_GRID_POINTS / count) return 0;
        count *= q->size[axis];
    }
    return count;
}

int search(const Space *space, const Query *query, Vec *path, int capacity) {
    Count count = node_count(query);
    if (!count || !is_count(query->corridor_count) || !is_count(query->body_count)) return -1;
    Search s = {.space = space, .query = query, .nodes = calloc(count, sizeof(Node))};
    if (!s.nodes) out_of_memory(count, sizeof(Node));
    Cell goal = cell_near(query, query->goal);
    expand(&s, cell_near(query, query->start), JOIN_CELLS, query->start, -1);
    int length = 0;
    while (s.count && !length) {
        int index = pop(&s);
        if (s.nodes[index].state == CLOSED) continue;
        s.nodes[index].state = CLOSED;
        Cell cell = cell_of(query, index);
        Vec p = point_of(query, cell);
        if (!is_end(&s, cell, goal, p)) expand(&s, cell, 1, p, index);
        else
            for (; index >= 0; index = s.nodes[index].parent, length++)
                if (length < capacity) path[length] = point_of(query, cell_of(query, index));
    }
    free(s.nodes);
    free(s.heap);
    return length;
}
