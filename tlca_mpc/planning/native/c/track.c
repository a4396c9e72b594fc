#include "track.h"

// m by which a received plan's positions may miss its velocities.
#define CONSISTENCY 1e-4

// Whether a received plan is finite, moves as its velocities say, and ends at rest.
bool track_is_sound(const Track *track) {
    if (!isfinite(track->r_min + track->growth + track->downwash) || !is_finite(track->push)) return false;
    const Vec *knots = (const Vec *)(track->states + (int)track->count);
    for (int m = 0; m < track->knot_count; m++)
        if (!is_finite(knots[m])) return false;
    const State *last = track->states + (int)track->count - 1;
    for (const State *state = track->states; state < last; state++) {
        Vec expected = along(state->p, add(state->v, state[1].v), STEP / 2);
        if (!(distance(expected, state[1].p) <= CONSISTENCY)) return false;
    }
    return is_finite(last->p) && norm(last->v) <= CONSISTENCY;
}
