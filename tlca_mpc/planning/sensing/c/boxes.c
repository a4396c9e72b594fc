// Covers a chunk's occupied voxels with a few boxes, for the route. They may close gaps that no zone fits in.
#include "chunks.h"

#define WIDEST_GAP 3   // voxels between two boxes that are merged; a zone is at least twice as wide
#define WIDEST_STEP 1  // voxels by which the sides of a merged box may stand out from those of a part

// A cell's box is cut in two if that frees this many voxels, and the two are then at least half full.
#define LEAST_FREED 8

// The voxels of a cell: bit 16 x + 4 y + z.
typedef uint64_t Cell;
_Static_assert(CELL == 4, "a cell must fill 64 bits");
static const Cell FIRST_LAYER[3] = {0xffff, 0x000f000f000f000f, 0x1111111111111111};  // across each axis
static const int STRIDE[3] = {16, 4, 1};

// The box round the voxels of a cell that has any, and whose lowest voxel is `base`.
static VoxelBox box_of(Cell cell, const int *base) {
    VoxelBox box;
    for (int axis = 0; axis < 3; axis++) {
        unsigned span = 0;
        for (int n = 0; n < CELL; n++) span |= !!(cell & FIRST_LAYER[axis] << n * STRIDE[axis]) << n;
        box.low[axis] = base[axis] + __builtin_ctz(span),
        box.high[axis] = base[axis] + 32 - __builtin_clz(span);
    }
    return box;
}

static int volume_of(VoxelBox box) {
    return (box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) * (box.high[2] - box.low[2]);
}

// Covers a cell with one box, or with more where surfaces meet, since one would fill the corner between
// them. It uses up at most `*cuts` further boxes, and returns how many it wrote.
static int cover_cell(Cell cell, const int *base, int *cuts, VoxelBox *boxes) {
    boxes[0] = box_of(cell, base);
    int filled = __builtin_popcountll(cell), least = min(volume_of(boxes[0]) - LEAST_FREED, 2 * filled) + 1;
    Cell best = 0;
    for (int axis = 0; axis < 3 && *cuts > 0 && least > filled; axis++) {
        Cell part = 0;
        for (int n = 0; n < CELL - 1; n++) {
            part |= cell & FIRST_LAYER[axis] << n * STRIDE[axis];
            if (!part || part == cell) continue;
            int volume = volume_of(box_of(part, base)) + volume_of(box_of(cell ^ part, base));
            if (volume < least) least = volume, best = part;
        }
    }
    if (!best) return 1;
    --*cuts;
    int count = cover_cell(best, base, cuts, boxes);
    return count + cover_cell(cell ^ best, base, cuts, boxes + count);
}

int cell_boxes(const Chunk *chunk, bool cuts_corners, VoxelBox *boxes) {
    Cell cells[CHUNK_CELLS] = {0};
    int side = CHUNK / CELL, count = 0, cuts = 0;
    for (int x = 0; x < CHUNK; x++)
        for (int y = 0; y < CHUNK; y++) {
            Cell *cell = cells + (x / CELL * side + y / CELL) * side;
            for (Cell column = occupied_in(chunk, x, y); column; column >>= CELL)
                *cell++ |= (column & 0xf) << (x % CELL * STRIDE[0] + y % CELL * STRIDE[1]);
        }
    for (int n = 0; n < CHUNK_CELLS; n++) cuts += cuts_corners && !cells[n];
    for (int n = 0; n < CHUNK_CELLS; n++) {
        int base[3] = {n / side / side * CELL, n / side % side * CELL, n % side * CELL};
        if (cells[n]) count += cover_cell(cells[n], base, &cuts, boxes + count);
    }
    return count;
}

static VoxelBox hull(VoxelBox a, VoxelBox b) {
    for (int axis = 0; axis < 3; axis++)
        a.low[axis] = min(a.low[axis], b.low[axis]), a.high[axis] = max(a.high[axis], b.high[axis]);
    return a;
}

// How far a box may grow when it is merged. A piece of a wall gets no thicker, or the corner where it meets
// another wall would narrow the whole lane along it.
static int spare_along(VoxelBox box, int axis) {
    int side[3];
    for (int n = 0; n < 3; n++) side[n] = box.high[(axis + n) % 3] - box.low[(axis + n) % 3];
    return side[0] < min(side[1], side[2]) ? 0 : WIDEST_STEP;
}

// The sides that a merged box must stay within, so that steps do not add up.
typedef struct {
    int low[3], high[3];
} Bounds;

static Bounds narrowed(Bounds bounds, VoxelBox part) {
    for (int axis = 0; axis < 3; axis++) {
        int spare = spare_along(part, axis);
        bounds.low[axis] = max(bounds.low[axis], part.low[axis] - spare);
        bounds.high[axis] = min(bounds.high[axis], part.high[axis] + spare);
    }
    return bounds;
}

// Merges the boxes that lie in a row along that axis and have about the same cross-section.
static int merge_along(int along, VoxelBox *boxes, int count) {
    for (int n = 0; n < count; n++) {
        Bounds bounds = narrowed((Bounds){{0, 0, 0}, {CHUNK, CHUNK, CHUNK}}, boxes[n]);
        for (int m = n + 1; m < count; m++) {
            VoxelBox next = boxes[m], outer = hull(boxes[n], next);
            bool fits = next.low[along] - boxes[n].high[along] <= WIDEST_GAP &&
                        boxes[n].low[along] - next.high[along] <= WIDEST_GAP;
            if (!fits) continue;
            Bounds inner = narrowed(bounds, next);
            for (int axis = 0; axis < 3; axis++)
                fits &= axis == along ||
                        (outer.low[axis] >= inner.low[axis] && outer.high[axis] <= inner.high[axis]);
            if (!fits) continue;
            boxes[n] = outer, bounds = inner, count--;
            for (int later = m--; later < count; later++) boxes[later] = boxes[later + 1];
        }
    }
    return count;
}

void merge_boxes(Chunk *chunk, bool cuts_corners) {
    if (chunk->box_count >= 0 && chunk->cuts_corners == cuts_corners) return;
    chunk->cuts_corners = cuts_corners;
    chunk->box_count = cell_boxes(chunk, cuts_corners, chunk->boxes);
    for (int along = 2; along >= 0; along--)
        chunk->box_count = merge_along(along, chunk->boxes, chunk->box_count);
}
