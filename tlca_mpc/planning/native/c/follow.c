// The path follower's geometry: it steers for the farthest point of a path that is in sight.
#include "kernel.h"

double clearance_at_rest(const Space *space, const Vec *at) { return clearance_at(space, *at); }

bool in_sight(const Space *space, const Vec *from, const Vec *to) { return is_visible(space, *from, *to); }

double follow(const Space *space, const Vec *path, int count, int *passed, const Vec *from, double lookahead,
              Vec *aim) {
    int nearest = *passed;
    if (nearest < 0 || nearest >= count) return -1;
    double arc = 0;
    for (int i = nearest + 1; i < count && arc < lookahead; arc += distance(path[i - 1], path[i]), i++)
        if (distance(path[i], *from) <= distance(path[nearest], *from) && is_visible(space, *from, path[i]))
            nearest = i;
    *passed = nearest;
    int seen = nearest;
    // The nearest point may lie behind, and further off than a slow drone's lookahead.
    bool is_behind = seen + 1 < count && dot(sub(*from, path[seen]), sub(path[seen + 1], path[seen])) > 0;
    while (seen + 1 < count && (distance(path[seen], *from) < lookahead || (is_behind && seen == nearest)) &&
           is_visible(space, *from, path[seen + 1]))
        seen++;
    if (seen == nearest && !is_visible(space, *from, path[seen])) return -1;
    *aim = path[seen];
    double length = distance(*from, *aim);
    for (int i = seen + 1; i < count; i++) length += distance(path[i - 1], path[i]);
    return length;
}

int last_cut(const Space *space, const Vec *path, int count, int passed) {
    for (int i = count - 1; i > passed && i > 0; i--) {
        // The route's own ends may lie within the margin.
        double end =
            min(i == 1 ? clearance_at(space, path[0]) : 0, i == count - 1 ? clearance_at(space, path[i]) : 0);
        if (!is_passable(space, path[i - 1], path[i], SIGHT_RADII * space->r_min - min(end, 0))) return i;
    }
    return -1;
}
