// The simulated lidar. `lidar.py` describes this for Python.
#pragma once
#include <stdint.h>

#include "shapes.h"

typedef struct {
    Count rows;              // of elevation; there are twice as many columns of azimuth
    double range, noise;     // m
    double half_width;       // rad to either side of the body's x axis
    double up, down;         // rad
    double floor;            // m, the height of the ground
    Count seed;              // of this scan's noise, and of how far its pattern is shifted
    Vec origin;              // m
    Vec forward, left, top;  // the axes of the body
    const Solid *solids;     // boxes, spheres and upright cylinders
    Count solid_count;
} Sweep;

// Casts 2 rows² rays. Writes the returns along the body's axes, three floats each, and returns their count.
int cast_rays(const Sweep *sweep, float *points);
