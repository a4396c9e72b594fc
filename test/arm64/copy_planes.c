// Copies the planes between drones out of the kernel's constraints, so that Python can compare them.
#include "problem.h"

enum { WIDTH = 9 };  // doubles in a row: normal, offsets, overlap, interval and peer

// Writes at most `capacity` rows: the planes of stopping rooms if `standing`, else the moving ones.
// Returns how many there are.
int copy_planes(const Constraints *c, bool standing, double (*rows)[WIDTH], int capacity) {
    const Plane *planes = standing ? c->room_planes : c->planes;
    int count = 0;
    for (const Plane *p = planes; p < planes + (standing ? c->room_plane_count : c->plane_count); p++) {
        if (p->peer < 0 || count++ >= capacity) continue;
        double row[WIDTH] = {p->normal.x,  p->normal.y, p->normal.z, p->offset[0], p->offset[1],
                             p->offset[2], p->overlap,  p->interval, p->peer};
        for (int i = 0; i < WIDTH; i++) rows[count - 1][i] = row[i];
    }
    return count;
}
