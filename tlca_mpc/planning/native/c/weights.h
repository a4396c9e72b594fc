// How the weights of an MPC change for a drone that is slow to brake. They are tuned for one that is quick.
#pragma once
#include "vec.h"

#define QUICK_BRAKING_S 0.85  // from full speed; up to this the weights apply as they are
#define BRAKING_SHARE 0.46    // a little under a half, or a drone would creep in

// The factor on the damping of accelerations, 1 or more. The pull on them grows with the braking time.
static inline double sluggishness(double v_max, double u_max) {
    double ratio = max(v_max / u_max / QUICK_BRAKING_S, 1);
    return ratio * ratio * ratio;
}

// The weight in s² of the squared velocity at `speed`, relative to that of the position. Squared distance
// alone is least if the drone brakes late and overshoots by a tenth of its braking distance. With this
// weight it approaches at its distance divided by half its braking time, which is to brake just in time.
static inline double braking_weight(double speed, double v_max, double u_max) {
    double time = BRAKING_SHARE * speed / u_max * (1 - pow(sluggishness(v_max, u_max), -2));
    return time * time;
}
