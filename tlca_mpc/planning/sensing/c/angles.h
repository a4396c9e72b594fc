// Directions as azimuth and elevation.
#pragma once
#include "vec.h"

// As atan2, to within 0.0002 rad and several times quicker. The sensed map takes two for each return.
static inline float quick_atan2(float y, float x) {
    float across = fabsf(x), along = fabsf(y), longer = across > along ? across : along;
    float t = (across > along ? along : across) / (longer + 1e-30f), square = t * t;
    float angle = t * (0.999215f + square * (-0.321182f + square * (0.146277f - 0.038993f * square)));
    angle = along > across ? (float)M_PI_2 - angle : angle;
    return copysignf(x < 0 ? (float)M_PI - angle : angle, y);
}
