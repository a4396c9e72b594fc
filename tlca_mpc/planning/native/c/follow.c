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
    while (seen + 1 < count && distance(path[seen], *from) < lookahead &&
           is_visible(space, *from, path[seen + 1]))
        seen++;
    if (seen == nearest && !is_visible(space, *from, path[seen])) return -1;
    *aim = path[seen];
    double length = distance(*from, *aim);
    for (int i = seen + 1; i < count; i++) length += distance(path[i - 1], path[i]);
    return length;
}
