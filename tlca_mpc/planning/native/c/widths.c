// How wide a zone can be that flies along a segment.
#include "kernel.h"

#define FINEST_RADII 0.1  // of the smallest zone, between two samples
#define MOST_SAMPLES 256  // along one segment, however small the least radius is

void passage_widths(const Space *space, const Vec *starts, const Vec *ends, int count, double least,
                    double most, double *widths) {
    for (int i = 0; i < count; i++) {
        double length = distance(starts[i], ends[i]);
        double finest = max(FINEST_RADII * least, length / MOST_SAMPLES);
        double width = min(most, clearance_at(space, ends[i]) + space->r_min);
        for (double flown = 0; flown < length && width >= least && least > 0;) {
            double room = clearance_at(space, lerp(starts[i], ends[i], flown / length)) + space->r_min;
            width = min(width, room);
            flown += max(room - width, finest);
        }
        widths[i] = width;
    }
}
