// Shifts a sketch forward in time, and ties it to the path that it follows.
#include <string.h>

#include "sketch.h"

#define FIRST_SPEED 0.6   // of full speed, in a new sketch
#define LEAD_STRIDES 1.5  // a knot is pulled toward the path this far ahead of it
#define SUNKEN 0.6        // a sketch this many radii deep in an obstacle may slip through it

typedef struct {
    int leg;
    Vec at;
} Cursor;  // a point between path[leg] and path[leg + 1]

// The point `length` m further along the path, or its end.
static Cursor walk(const Sketch *s, Cursor from, double length) {
    while (from.leg + 1 < s->path_count) {
        double left = distance(from.at, s->path[from.leg + 1]);
        if (left > length) return (Cursor){from.leg, lerp(from.at, s->path[from.leg + 1], length / left)};
        length -= left;
        from = (Cursor){from.leg + 1, s->path[from.leg + 1]};
    }
    return from;
}

static double length_left(const Sketch *s, Cursor from) {
    double length = 0;
    for (int i = from.leg + 1; i < s->path_count; from.at = s->path[i++])
        length += distance(from.at, s->path[i]);
    return length;
}

// The nearest point of the path, looking only a little way on, since a path may double back.
static Cursor project(const Sketch *s, Cursor from, Vec p) {
    Cursor best = from;
    for (int i = from.leg, last = walk(s, from, 2 * stride_of(s)).leg; i <= last && i + 1 < s->path_count;
         i++) {
        Vec at = nearest_on_segment(s->path[i], s->path[i + 1], p);
        if (distance(at, p) < distance(best.at, p)) best = (Cursor){i, at};
    }
    return best;
}

// Linear interpolation would cut every corner a little more each step, so this is cubic.
void shift_sketch(Sketch *s, double step) {
    Vec old[KNOTS + 1];
    memcpy(old, s->knots, sizeof old);
    for (int m = 1; m <= KNOTS; m++) {
        double at = clamp(m + (step - s->step) / s->spacing, 0, KNOTS - 1e-9), share = at - (int)at;
        int i = at;
        Vec a = old[i], b = old[i + 1], before = i ? old[i - 1] : lerp(b, a, 2),
            after = old[i + 1 + (i + 2 <= KNOTS)];
        Vec bend = lerp(add(sub(before, a), sub(b, a)), add(sub(after, b), sub(a, b)), share);
        s->knots[m] = add_scaled(lerp(a, b, share), bend, -share * (1 - share) / 2);
    }
    s->step = step;
    s->knots[0] = s->now.p;
}

// Whether the sketch has slipped through an obstacle, or round its far side, where it could stay wound up.
static bool is_tangled(const Sketch *s, const Vec *knot, Vec on_path) {
    double graze = SUNKEN * s->space->r_min;
    return s->space->map->layer_count &&
           !(is_passable(s->space, knot[-1], *knot, graze) && is_passable(s->space, *knot, on_path, graze));
}

// A point in the direction that the path takes, as far from the knot as the path's end is along it.
static Vec pull_along(const Sketch *s, Cursor cursor, Vec knot) {
    Cursor aim = walk(s, cursor, LEAD_STRIDES * stride_of(s));
    return add_scaled(knot, unit(sub(aim.at, knot)), distance(knot, aim.at) + length_left(s, aim));
}

void advance_sketch(Sketch *s, Vec *pulls) {
    shift_sketch(s, s->new_step);
    bool straight = s->path_count == 2, redraw = s->redraw;
    if (straight && !redraw && !s->space->map->layer_count) {
        for (int m = 1; m <= KNOTS; m++) pulls[m] = s->path[1];
        return;
    }
    Cursor cursor =
        straight && redraw ? (Cursor){0, s->now.p} : project(s, (Cursor){0, s->path[0]}, s->now.p);
    for (int m = 1; m <= KNOTS; m++) {
        Vec *knot = s->knots + m;
        Cursor nearest = project(s, cursor, *knot);
        redraw = redraw || is_tangled(s, knot, nearest.at);
        cursor = redraw ? walk(s, cursor, FIRST_SPEED * stride_of(s)) : nearest;
        if (redraw) *knot = cursor.at;
        pulls[m] = straight ? s->path[1] : pull_along(s, cursor, *knot);
    }
}
