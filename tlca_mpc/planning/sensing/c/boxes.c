// Covers a chunk's occupied voxels with a few boxes, for the route. They may close gaps that no zone fits in.
#include "chunks.h"

#define WIDEST_GAP 3   // voxels between two boxes that are merged; a zone is at least twice as wide
#define WIDEST_STEP 1  // voxels by which the sides of a merged box may stand out from those of a part

int cell_boxes(const Chunk *chunk, VoxelBox *boxes) {
    int count = 0;
    for (int first_x = 0; first_x < CHUNK; first_x += CELL)
        for (int first_y = 0; first_y < CHUNK; first_y += CELL) {
            unsigned by_x[CELL] = {0}, by_y[CELL] = {0}, all = 0;
            for (int x = 0; x < CELL; x++)
                for (int y = 0; y < CELL; y++) {
                    unsigned column = occupied_in(chunk, first_x + x, first_y + y);
                    by_x[x] |= column, by_y[y] |= column, all |= column;
                }
            for (unsigned layer = (1 << CELL) - 1; layer >> CHUNK == 0; layer <<= CELL) {
                if (!(all & layer)) continue;
                unsigned spans[3] = {0, 0, all & layer};
                for (int n = 0; n < CELL; n++) {
                    spans[0] |= !!(by_x[n] & layer) << (first_x + n);
                    spans[1] |= !!(by_y[n] & layer) << (first_y + n);
                }
                for (int axis = 0; axis < 3; axis++) {
                    boxes[count].low[axis] = __builtin_ctz(spans[axis]);
                    boxes[count].high[axis] = 32 - __builtin_clz(spans[axis]);
                }
                count++;
            }
        }
    return count;
}

static VoxelBox hull(VoxelBox a, VoxelBox b) {
    for (int axis = 0; axis < 3; axis++)
        a.low[axis] = min(a.low[axis], b.low[axis]), a.high[axis] = max(a.high[axis], b.high[axis]);
    return a;
}

// Merges the boxes that lie in a row along that axis and have about the same cross-section.
static int merge_along(int along, VoxelBox *boxes, int count) {
    for (int n = 0; n < count; n++) {
        VoxelBox innermost = boxes[n];  // of the sides of all parts, so that steps do not add up
        for (int m = n + 1; m < count; m++) {
            VoxelBox next = boxes[m], outer = hull(boxes[n], next), inner = innermost;
            bool fits = next.low[along] - boxes[n].high[along] <= WIDEST_GAP &&
                        boxes[n].low[along] - next.high[along] <= WIDEST_GAP;
            for (int axis = 0; axis < 3 && fits; axis++) {
                inner.low[axis] = max(inner.low[axis], next.low[axis]);
                inner.high[axis] = min(inner.high[axis], next.high[axis]);
                fits = axis == along || (inner.low[axis] - outer.low[axis] <= WIDEST_STEP &&
                                         outer.high[axis] - inner.high[axis] <= WIDEST_STEP);
            }
            if (!fits) continue;
            boxes[n] = outer, innermost = inner, count--;
            for (int later = m--; later < count; later++) boxes[later] = boxes[later + 1];
        }
    }
    return count;
}

void merge_boxes(Chunk *chunk) {
    if (chunk->box_count >= 0) return;
    chunk->box_count = cell_boxes(chunk, chunk->boxes);
    for (int along = 2; along >= 0; along--)
        chunk->box_count = merge_along(along, chunk->boxes, chunk->box_count);
}
