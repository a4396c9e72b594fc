#include "track.h"

// m by which a received plan's positions may miss its velocities.
#define CONSISTENCY 1e-4

static bool is_sound(const Track *track) {
    if (!isfinite(track->r_min + track->growth + track->downwash + track->claim) || !is_finite(track->push))
        return false;
    if (track->r_min <= 0 || track->growth < 0 || track->downwash <= 0 || track->claim <= 0 ||
        !(track->sketch_spacing > 0))
        return false;
    const Vec *knots = track_knots(track);
    for (int m = 0; m < track->knot_count; m++)
        if (!is_finite(knots[m])) return false;
    const State *last = track->states + (int)track->count - 1;
    for (const State *state = track->states; state < last; state++) {
        Vec expected = along(state->p, add(state->v, state[1].v), STEP / 2);
        if (!(distance(expected, state[1].p) <= CONSISTENCY)) return false;
    }
    return is_finite(last->p) && norm(last->v) <= CONSISTENCY;
}

// Whether a received plan is finite, has a zone, moves as its velocities say, and ends at rest. Sets its
// `bound`.
bool check_track(Track *track) {
    if (!is_sound(track)) return false;
    track->bound = (Ball){lerp(track->states[0].p, track_end(track), 0.5), 0};
    for (int k = 0; k < track->count; k++) {
        Sweep sweep = sweep_between(track->states[k], track->states[k + (k + 1 < track->count)], track->r_min,
                                    track->growth);
        enclose(&track->bound, ball_round(&sweep));
    }
    return true;
}
