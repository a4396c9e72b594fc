// A* from cell to cell, with one point at which the route enters each.
//
// Where it cannot tell whether the zone gets through a tangled cell, it goes on as if it did, at a cost. So a
// search that runs out of cells to enter proves that there is no route. If it reaches the goal through such
// doubtful cells, it divides those more finely and starts another round.
#include "route.h"

#include "heap.h"

#define MIN_SPEED_SHARE 0.3   // even the narrowest gap counts as flown at this share of full speed
#define CRAMPED_COST 0.2      // added to the cost of a metre without clearance, also if the zone never grows
#define HEURISTIC_WEIGHT 1.2  // spares most of the many equally good detours
#define FIRST_GRAIN 2.01      // radii; a tangled cell that is no larger is divided only once it is in doubt
#define REFINEMENT 8          // by which the grain of such a cell then shrinks
#define FINEST_GRAIN 0.002    // radii; an opening with less to spare may count as closed
// The cost of a doubtful step: so many radii, and this share of the straight distance. Each round doubles it.
#define DOUBT_RADII 4.0
#define DOUBT_SHARE 0.25
#define MOST_DOUBLINGS 8
#define LEAST_GAIN 2.0  // radii that another way into a cell must be able to save, to be worth a look
#define END_RADII 1.5   // how far an end of the route is moved to a place where the zone fits, at most
#define TASK_VISITS 12  // what handling one task counts as

enum { START, ROOT };  // the first cells: the start as a point, and all places
enum { ARRIVAL = -1 };

// A step through a cell, to where the route leaves it.
typedef struct {
    Vec bend, end;  // `bend` is `end` again if the step is straight
    bool is_doubtful;
} Step;

typedef struct {
    Extent box;
    int parent, children;  // the children are adjacent
    float grain;           // m
    unsigned char kind;
    signed char away[3];
    // The best way into it so far, which counts only in the round that it was found in.
    int reached_in, closed_in, from;
    bool is_sure;  // no doubtful step leads to it
    float slowness;
    double cost;
    Step step;
} Cell;

// To look at the way from a closed cell into a cell or its children, or with ARRIVAL to close that cell.
typedef struct {
    double key;
    int cell, from;
} Task;

struct RouteSearch {
    const RouteQuery *query;
    const Space *space;
    int status;          // as `route_advance` returns it once the smoothing is done
    int round, nearest;  // `nearest` is the sure cell that is nearest to the goal
    Vec start, goal;
    Cell *cells;
    Task *tasks;  // a binary heap
    int cell_count, cell_capacity, task_count, task_capacity;
    Nearby nearby;
    Smoothing smoothing;
};

static void push(RouteSearch *s, Task task) {
    s->tasks = grow(s->tasks, s->task_count, &s->task_capacity, sizeof task);
    int i = s->task_count++;
    for (; i && s->tasks[(i - 1) / 2].key > task.key; i = (i - 1) / 2) s->tasks[i] = s->tasks[(i - 1) / 2];
    s->tasks[i] = task;
}

static Task pop(RouteSearch *s) {
    Task top = s->tasks[0], last = s->tasks[--s->task_count];
    int i = 0;
    for (int child; (child = 2 * i + 1) < s->task_count; i = child) {
        child += child + 1 < s->task_count && s->tasks[child + 1].key < s->tasks[child].key;
        if (s->tasks[child].key >= last.key) break;
        s->tasks[i] = s->tasks[child];
    }
    s->tasks[i] = last;
    return top;
}

static void add_cell(RouteSearch *s, Extent box, int parent, double grain) {
    s->cells = grow(s->cells, s->cell_count, &s->cell_capacity, sizeof *s->cells);
    s->cells[s->cell_count++] = (Cell){.box = box, .parent = parent, .grain = grain};
}

static void split(RouteSearch *s, int index, int axis, double cut) {
    Extent below = s->cells[index].box, above = below;
    *(axis == 0 ? &below.high.x : axis == 1 ? &below.high.y : &below.high.z) = cut;
    *(axis == 0 ? &above.low.x : axis == 1 ? &above.low.y : &above.low.z) = cut;
    s->cells[index].kind = SPLIT, s->cells[index].children = s->cell_count;
    add_cell(s, below, index, s->cells[index].grain);
    add_cell(s, above, index, s->cells[index].grain);
}

// Whether a box with this longest side is too coarse to tell the way round a capsule from that through it.
static bool hides_capsule(const RouteQuery *q, Extent box, double side) {
    for (const Capsule *each = q->capsules; each < q->capsules + q->capsule_count; each++) {
        if (side <= max(each->radius, q->space.r_min)) continue;
        Extent line = {least_of(each->start, each->end), most_of(each->start, each->end)};
        if (norm(gaps_between(box, line)) < each->radius) return true;
    }
    return false;
}

static void classify(RouteSearch *s, int index) {
    Cell *cell = s->cells + index;
    Survey found = survey(s->space, cell->box, &s->nearby);
    if (found.kind == TANGLED && found.size < FINEST_GRAIN * s->space->r_min) found.kind = BLOCKED;
    cell->kind = found.kind;
    for (int axis = 0; axis < 3; axis++) cell->away[axis] = found.away[axis];
    Vec sides = sub(cell->box.high, cell->box.low);
    int longest = sides.x >= max(sides.y, sides.z) ? 0 : sides.y >= sides.z ? 1 : 2;
    s->space->map->visits += s->query->capsule_count;
    if (found.kind == TANGLED && found.size > cell->grain) split(s, index, found.axis, found.cut);
    else if (found.kind != BLOCKED && hides_capsule(s->query, cell->box, coordinate(sides, longest)))
        split(s, index, longest, coordinate(lerp(cell->box.low, cell->box.high, 0.5), longest));
    else if (found.kind == TANGLED) cell->grain = found.size;
}

static Extent shared_by(Extent a, Extent b) {
    return (Extent){most_of(a.low, b.low), least_of(a.high, b.high)};
}

// The point of the face between two cells at which the way from `from` to the goal is about the shortest.
static Vec crossing(const RouteSearch *s, Extent face, Vec from) {
    Vec sides = sub(face.high, face.low);
    int axis = sides.x == 0 ? 0 : sides.y == 0 ? 1 : 2;
    double before = fabs(coordinate(sub(face.low, from), axis)),
           after = fabs(coordinate(sub(s->goal, face.low), axis));
    return nearest_in_box(face.low, face.high, lerp(from, s->goal, before / (before + after + GRAZE)));
}

static double key_of(const RouteSearch *s, double cost, Vec at) {
    return cost + HEURISTIC_WEIGHT * distance(at, s->goal);
}

// Queues the way from a closed cell into another, if they share more than an edge.
static void offer(RouteSearch *s, int from, int index) {
    const Cell *own = s->cells + from, *other = s->cells + index;
    if (other->kind == BLOCKED || other->closed_in == s->round) return;
    Extent face = shared_by(own->box, other->box);
    int flat = 0;
    for (int axis = 0; axis < 3; axis++) {
        double side = coordinate(sub(face.high, face.low), axis);
        if (side < 0) return;
        flat += side == 0 && coordinate(sub(own->box.high, own->box.low), axis) > 0;
    }
    if (flat > 1) return;
    Vec at = crossing(s, face, own->step.end);
    push(s, (Task){key_of(s, own->cost + distance(own->step.end, at), at), index, from});
}

static bool is_inside(const Space *space, Vec p) {
    return airspace_depth(&space->airspace, p) >= space->r_min - GRAZE;
}

// The step from where the route enters a cell to another of its points, where the zone may not fit.
static Step step_through(const RouteSearch *s, const Cell *cell, Vec end) {
    Vec entry = cell->step.end;
    if (cell->kind == FREE || is_passable(s->space, entry, end, 2 * GRAZE)) return (Step){end, end, false};
    Vec bend =
        far_corner((Extent){least_of(entry, end), most_of(entry, end)}, cell->away, lerp(entry, end, 0.5));
    bool is_sure = cell->kind == SIMPLE || (is_passable(s->space, entry, bend, 2 * GRAZE) &&
                                            is_passable(s->space, bend, end, 2 * GRAZE));
    return (Step){bend, end, !is_sure};
}

// The time that a metre takes with `gap` m of clearance, relative to open air.
static double slowness_at(const Space *space, double gap) {
    double wanted = wanted_gap(space);
    double grown = min(space->growth * space->v_max * space->v_max, wanted);
    return 1 / (gap < grown ? max(sqrt(gap / grown), MIN_SPEED_SHARE) : 1) +
           CRAMPED_COST * (1 - gap / wanted);
}

// What a step costs, in m of open air. A narrow place at only one of its ends counts for one radius.
static double cost_of(const RouteSearch *s, const Cell *from, Step step, double slowness) {
    const RouteQuery *q = s->query;
    double length = distance(from->step.end, step.bend) + distance(step.bend, step.end);
    double cost = length * min(slowness, from->slowness) +
                  min(length, q->space.r_min) * fabs(slowness - from->slowness);
    for (const Capsule *each = q->capsules; each < q->capsules + q->capsule_count; each++)
        if (contains(each, lerp(from->step.end, step.end, 0.5))) cost *= each->cost;
    q->space.map->visits += q->capsule_count;
    double doubt = DOUBT_RADII * q->space.r_min + DOUBT_SHARE * distance(s->start, s->goal);
    return cost + (step.is_doubtful ? ldexp(doubt, min(s->round - 1, MOST_DOUBLINGS)) : 0);
}

// Finds the way from a closed cell into a neighbour, and keeps it if it is the best so far.
static void enter(RouteSearch *s, int from, int index) {
    Cell *own = s->cells + from, *other = s->cells + index;
    Extent face = shared_by(own->box, other->box);
    double wanted = wanted_gap(s->space);
    Vec at = crossing(s, face, own->step.end);
    double gap = gap_at(s->space, at, wanted);
    if (gap < KEPT_GAP * wanted || !is_inside(s->space, at))
        at = eased(s->space, at, face, (Vec){0, 0, 0}, wanted, &s->nearby),
        gap = gap_at(s->space, at, wanted);
    if (gap < -GRAZE || !is_inside(s->space, at)) {
        Survey found = survey(s->space, face, &s->nearby);
        if (found.kind == BLOCKED) return;
        at = far_corner(face, found.away, at), gap = gap_at(s->space, at, wanted);
        if (found.kind != TANGLED && (gap < -GRAZE || !is_inside(s->space, at))) return;
    }
    Step step = gap < -GRAZE ? (Step){at, at, true} : step_through(s, own, at);
    double slowness = slowness_at(s->space, max(gap, 0)), cost = own->cost + cost_of(s, own, step, slowness);
    if (other->reached_in == s->round && key_of(s, cost, at) >= key_of(s, other->cost, other->step.end))
        return;
    other->reached_in = s->round, other->from = from, other->cost = cost;
    other->step = step, other->slowness = slowness;
    push(s, (Task){key_of(s, cost, at), index, ARRIVAL});
}

static void begin_round(RouteSearch *s) {
    s->round++, s->task_count = 0, s->nearest = START;
    offer(s, START, ROOT);
}

// Has a tangled cell divided when it is next looked at.
static void refine(Cell *cell) {
    if (cell->kind == TANGLED) cell->kind = UNSEEN, cell->grain /= REFINEMENT;
}

// Refines the cells of all doubtful steps on the way to a cell. Returns whether there was any.
static bool refine_doubts(RouteSearch *s, int index) {
    bool has_doubt = false;
    for (; index != START; index = s->cells[index].from)
        if (s->cells[index].step.is_doubtful) has_doubt = true, refine(s->cells + s->cells[index].from);
    return has_doubt;
}

// Ends the search with the way to a cell, which goes to the smoothing last point first.
static void finish(RouteSearch *s, int index, int status) {
    for (; index != START; index = s->cells[index].from) {
        append_point(s->space, &s->smoothing.line, s->cells[index].step.end);
        append_point(s->space, &s->smoothing.line, s->cells[index].step.bend);
    }
    append_point(s->space, &s->smoothing.line, s->start);
    s->status = status;
}

static void reach_goal(RouteSearch *s, int index) {
    Step last = step_through(s, s->cells + index, s->goal);
    if (last.is_doubtful) refine(s->cells + index);
    if (refine_doubts(s, index) || last.is_doubtful) {
        begin_round(s);
        return;
    }
    append_point(s->space, &s->smoothing.line, s->goal);
    append_point(s->space, &s->smoothing.line, last.bend);
    finish(s, index, ROUTE_FOUND);
}

static void close_cell(RouteSearch *s, int index) {
    Cell *cell = s->cells + index;
    cell->closed_in = s->round;
    cell->is_sure = s->cells[cell->from].is_sure && !cell->step.is_doubtful;
    if (cell->is_sure && distance(cell->step.end, s->goal) < distance(s->cells[s->nearest].step.end, s->goal))
        s->nearest = index;
    if (distance(nearest_in_box(cell->box.low, cell->box.high, s->goal), s->goal) == 0) {
        reach_goal(s, index);
        return;
    }
    for (int inner = index; inner != ROOT; inner = s->cells[inner].parent) {
        int first = s->cells[s->cells[inner].parent].children;
        offer(s, index, first + (inner == first));
        s->space->map->visits++;
    }
}

static void do_task(RouteSearch *s, Task task) {
    s->space->map->visits += TASK_VISITS;
    if (s->cells[task.cell].closed_in == s->round) return;
    if (task.from == ARRIVAL) {
        close_cell(s, task.cell);
        return;
    }
    if (s->cells[task.cell].kind == UNSEEN) classify(s, task.cell);
    const Cell *cell = s->cells + task.cell;
    if (cell->reached_in == s->round && !cell->step.is_doubtful &&
        task.key + LEAST_GAIN * s->space->r_min > key_of(s, cell->cost, cell->step.end))
        return;
    if (cell->kind == SPLIT)
        for (int side = 0; side < 2; side++) offer(s, task.from, cell->children + side);
    else if (cell->kind != BLOCKED) enter(s, task.from, task.cell);
}

// Moves an end of the route to the nearest place in sight where the zone fits. False if there is none.
static bool place_end(const Space *space, Vec *end) {
    double depth = -clearance_at(space, *end), farthest = END_RADII * space->r_min;
    Extent all = flyable_box(space);
    if (depth <= GRAZE) {
        *end = nearest_in_box(all.low, all.high, *end);
        return true;
    }
    for (double range = max(1.01 * depth, FINEST_GRAIN * space->r_min); range < farthest; range *= 1.4)
        for (int i = 0; i < 27; i++) {
            Vec p = add_scaled(*end, unit((Vec){i / 9 - 1, i / 3 % 3 - 1, i % 3 - 1}), range);
            p = nearest_in_box(all.low, all.high, p);
            if (clearance_at(space, p) >= -GRAZE && is_visible(space, *end, p)) {
                *end = p;
                return true;
            }
        }
    return false;
}

RouteSearch *route_create(const RouteQuery *query) {
    const Space *space = &query->space;
    if (!is_map(space->map) || !is_count(query->capsule_count) || !is_count(query->most_cells)) return NULL;
    RouteSearch *s = resize(NULL, 1, sizeof *s);
    *s = (RouteSearch){.query = query, .space = space, .start = query->start, .goal = query->goal};
    bool has_ends = place_end(space, &s->start) && place_end(space, &s->goal);
    s->status = has_ends ? ROUTE_SEARCHING : ROUTE_NONE;
    add_cell(s, (Extent){s->start, s->start}, START, 0);
    add_cell(s, flyable_box(space), ROOT, FIRST_GRAIN * space->r_min);
    Cell *start = s->cells + START;
    start->kind = FREE, start->step.end = s->start, start->slowness = 1, start->is_sure = true;
    begin_round(s);
    return s;
}

void route_free(RouteSearch *s) {
    void *owned[] = {s->cells, s->tasks, s->nearby.items, s->smoothing.line.points, s->smoothing.next.points,
                     s};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
}

int route_advance(RouteSearch *s, Count until) {
    while (s->status != ROUTE_NONE) {
        if (s->space->map->visits >= until) return ROUTE_SEARCHING;
        if (s->status != ROUTE_SEARCHING) {
            if (!smooth(s->query, &s->smoothing, &s->nearby)) break;
        } else if (!s->task_count) s->status = ROUTE_NONE;
        else if (s->cell_count + 2 > s->query->most_cells) finish(s, s->nearest, ROUTE_PARTIAL);
        else do_task(s, pop(s));
    }
    return s->status;
}

int route_points(const RouteSearch *s, Vec *points, int capacity) {
    const Polyline *line = &s->smoothing.line;
    for (int i = 0; i < line->count && i < capacity; i++) points[i] = line->points[i].at;
    return line->count;
}
