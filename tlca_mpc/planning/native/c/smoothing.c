// Pulls a route taut, spaces its points evenly, and moves them away from the solids.
#include "heap.h"
#include "route.h"

#define MOST_POINTS 2000  // of a route, besides its corners; a longer one has them further apart

typedef enum { MEASURE, SHORTEN, RELAX, REVERSE, DONE } Pass;
// Shortcuts that were taken from one end leave corners that those from the other end remove.
static const Pass PASSES[] = {MEASURE, SHORTEN, RELAX, REVERSE, SHORTEN, RELAX, RELAX, DONE};

void append_point(const Space *space, Polyline *line, Vec at) {
    if (line->count && distance(line->points[line->count - 1].at, at) == 0) return;
    line->points = grow(line->points, line->count, &line->capacity, sizeof *line->points);
    line->points[line->count++] = (RoutePoint){at, gap_at(space, at, wanted_gap(space))};
}

// Whether a segment leads through a capsule that neither of its ends is in.
static bool crosses_capsule(const RouteQuery *q, Vec a, Vec b) {
    for (const Capsule *each = q->capsules; each < q->capsules + q->capsule_count; each++) {
        Vec near = nearest_on_segment(a, b, lerp(each->start, each->end, 0.5));
        near = nearest_on_segment(a, b, nearest_on_segment(each->start, each->end, near));
        if (contains(each, near) && !contains(each, a) && !contains(each, b)) return true;
    }
    q->space.map->visits += 4 * q->capsule_count;
    return false;
}

static bool is_shortcut(const RouteQuery *q, const RoutePoint *from, const RoutePoint *to) {
    double gap = INFINITY;
    for (const RoutePoint *point = from; point <= to; point++) gap = min(gap, point->gap);
    return is_segment_clear(q->space.map, from->at, to->at, q->space.r_min + KEPT_GAP * max(gap, 0)) &&
           !crosses_capsule(q, from->at, to->at);
}

// Takes a long shortcut from the cursor on, and adds evenly spaced points along it to `next`.
static void shorten(const RouteQuery *q, Smoothing *s) {
    const RoutePoint *from = s->line.points + s->cursor;
    int reached = 1, left = s->line.count - 1 - s->cursor;
    bool is_growing = true;
    for (int stride = 1; stride && reached < left; stride = is_growing ? 2 * stride : stride / 2) {
        int tried = min(reached + stride, left);
        if (is_shortcut(q, from, from + tried)) reached = tried;
        else is_growing = false;
    }
    int pieces = max(ceil(distance(from->at, from[reached].at) / s->spacing), 1);
    for (int i = 0; i < pieces; i++)
        append_point(&q->space, &s->next, lerp(from->at, from[reached].at, (double)i / pieces));
    append_point(&q->space, &s->next, from[reached].at);
    s->cursor += reached;
}

// Moves a point between its neighbours and away from the solids, if the route stays passable and no tighter.
static void relax(const RouteQuery *q, RoutePoint *point, Nearby *nearby) {
    const Space *space = &q->space;
    double wanted = wanted_gap(space);
    Vec before = point[-1].at, after = point[1].at;
    Vec middle = lerp(point->at, lerp(before, after, 0.5), 0.5);
    bool is_clear = gap_at(space, middle, wanted) >= KEPT_GAP * wanted &&
                    airspace_depth(&space->airspace, middle) >= space->r_min + wanted;
    Vec at = is_clear ? middle
                      : eased(space, middle, flyable_box(space), unit(sub(after, before)), wanted, nearby);
    if (distance(at, point->at) < GRAZE) return;
    double gap = gap_at(space, at, wanted);
    if (gap >= KEPT_GAP * point->gap && is_passable(space, before, at, GRAZE) &&
        is_passable(space, at, after, GRAZE))
        *point = (RoutePoint){at, gap};
}

bool smooth(const RouteQuery *q, Smoothing *s, Nearby *nearby) {
    Polyline *line = &s->line;
    RoutePoint *points = line->points;
    double length = 0;
    if (line->count < 2) return false;
    switch (PASSES[s->pass]) {
        case MEASURE:
            for (int i = 1; i < line->count; i++) length += distance(points[i - 1].at, points[i].at);
            s->spacing = max(q->spacing, length / MOST_POINTS);
            break;
        case SHORTEN:
            shorten(q, s);
            if (s->cursor + 1 < line->count) return true;
            Polyline used = *line;
            *line = s->next, s->next = used, s->next.count = 0;
            break;
        case RELAX:
            if (++s->cursor + 1 >= line->count) break;
            relax(q, points + s->cursor, nearby);
            return true;
        case REVERSE:
            for (int i = 0, j = line->count - 1; i < j; i++, j--) {
                RoutePoint kept = points[i];
                points[i] = points[j], points[j] = kept;
            }
            break;
        case DONE:
            return false;
    }
    s->pass++, s->cursor = 0;
    return true;
}
