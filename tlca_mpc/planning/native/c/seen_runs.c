// Collects the voxels that are not free as runs, and cuts them off by planes.
#include "seen_runs.h"

#include "heap.h"

#define BEHIND_M 1e-9  // by which rounding may put a voxel in front of a plane that it lies on
#define BLOCK 8        // columns along each side of a block

static Vec in_voxels(const SeenSpace *seen, Vec p) { return mul(sub(p, seen->corner), 1 / seen->voxel); }

Runs runs_create(const SeenSpace *seen, const Vec *samples, int count) {
    Runs runs = {.seen = seen, .sample_count = count};
    for (int m = 0; m < count; m++) runs.samples[m] = in_voxels(seen, samples[m]);
    return runs;
}

void runs_free(Runs *runs) { free(runs->items), free(runs->blocks); }

Solid solid_of_run(const SeenSpace *seen, Run run, double standoff) {
    return (Solid){add_scaled(seen->corner, (Vec){run.i, run.j, run.first}, seen->voxel),
                   add_scaled(seen->corner, (Vec){run.i + 1, run.j + 1, run.last + 1}, seen->voxel), standoff,
                   0};
}

static inline double square_from(Run run, Vec point) {
    Vec low = {run.i, run.j, run.first}, high = {run.i + 1, run.j + 1, run.last + 1};
    Vec offset = sub(point, nearest_in_box(low, high, point));
    return dot(offset, offset);
}

static inline Run measured(const Runs *runs, Run run) {
    run.square = INFINITY;
    for (int m = 0; m < runs->sample_count; m++)
        run.square = min(run.square, square_from(run, runs->samples[m]));
    return run;
}

static inline void add_run(Runs *runs, Run run) {
    runs->items = grow(runs->items, runs->count, &runs->capacity, sizeof run);
    runs->items[runs->count++] = measured(runs, run);
}

#define WIDEN(field)                                             \
    low.field = run->field < low.field ? run->field : low.field, \
    high.field = run->field > high.field ? run->field : high.field

static RunBlock block_of(const Runs *runs, int start, int count) {
    Run low = runs->items[start], high = low;
    for (const Run *run = runs->items + start; run < runs->items + start + count; run++)
        WIDEN(i), WIDEN(j), WIDEN(first), WIDEN(last), WIDEN(square);
    return (RunBlock){start, count, low, high};
}

// Makes a block of the runs that were added from `start` on.
static void close_block(Runs *runs, int start) {
    if (start == runs->count) return;
    runs->blocks = grow(runs->blocks, runs->block_count, &runs->block_capacity, sizeof(RunBlock));
    runs->blocks[runs->block_count++] = block_of(runs, start, runs->count - start);
}

// The voxels of the column (i, j) that are not free and touch the ball of radius `r` round `c`, in voxels.
static Column taken_in(const SeenSpace *seen, int i, int j, Vec c, double r, Column near) {
    Column taken = ~seen->free[i * seen->size + j] & near;
    if (!taken) return 0;
    double dx = c.x - clamp(c.x, i, i + 1), dy = c.y - clamp(c.y, j, j + 1),
           square = r * r - dx * dx - dy * dy;
    if (square < 0) return 0;
    return taken &
           bits_between(floor_to_int(c.z - sqrt(square)), floor_to_int(c.z + sqrt(square)), seen->size);
}

// Runs above the ball's centre get blocks of their own, since free space parts them from those below.
static void gather_from_map(Runs *runs, Vec c, double r) {
    int size = runs->seen->size;
    Column near = bits_between(floor_to_int(c.z - r), floor_to_int(c.z + r), size);
    int first_i = max(floor_to_int(c.x - r), 0), last_i = min(floor_to_int(c.x + r), size - 1);
    int first_j = max(floor_to_int(c.y - r), 0), last_j = min(floor_to_int(c.y + r), size - 1);
    Run above[BLOCK * BLOCK * COLUMN_BITS / 2];
    for (int block_i = first_i; block_i <= last_i; block_i += BLOCK)
        for (int block_j = first_j; block_j <= last_j; block_j += BLOCK) {
            int start = runs->count, above_count = 0;
            for (int i = block_i; i < block_i + BLOCK && i <= last_i; i++)
                for (int j = block_j; j < block_j + BLOCK && j <= last_j; j++)
                    for (Column taken = taken_in(runs->seen, i, j, c, r, near); taken;) {
                        Column after = taken + (taken & -taken);  // The carry runs through the lowest run.
                        Run run = {i, j, lowest_bit(taken), lowest_bit(after) - 1, 0};
                        if (run.first > c.z) above[above_count++] = run;
                        else add_run(runs, run);
                        taken &= after;
                    }
            close_block(runs, start), start = runs->count;
            for (int n = 0; n < above_count; n++) add_run(runs, above[n]);
            close_block(runs, start);
        }
}

void gather_runs(Runs *runs, const Runs *source, Ball ball) {
    Vec c = in_voxels(runs->seen, ball.center);
    double r = ball.radius / runs->seen->voxel;
    if (!source) gather_from_map(runs, c, r);
    for (int b = 0; source && b < source->block_count; b++) {
        RunBlock block = source->blocks[b];
        int start = runs->count;
        for (int n = block.start; n < block.start + block.count; n++)
            if (square_from(source->items[n], c) <= r * r) add_run(runs, source->items[n]);
        close_block(runs, start);
    }
}

Run *nearest_run(const Runs *runs) {
    const RunBlock *nearest = runs->blocks;
    for (const RunBlock *block = nearest; block < runs->blocks + runs->block_count; block++)
        if (block->low.square < nearest->low.square) nearest = block;
    Run *run = runs->items + nearest->start, *last = run + nearest->count - 1;
    while (run < last && run->square != nearest->low.square) run++;
    return run;
}

// As `cut_runs`, in one block. The voxel (i, j, k) is behind the plane if n·(i, j, k) is at most `level`.
// Returns how many runs are left in it.
static int cut_block(Runs *runs, RunBlock block, const Run *taken, Vec n, double level, Runs *removed) {
    Run *items = runs->items + block.start;
    int kept = 0, start = removed ? removed->count : 0;
    for (int m = 0; m < block.count; m++) {
        Run run = items[m], behind = run;
        double spare = level - n.x * run.i - n.y * run.j;
        bool is_first_behind = n.z * run.first <= spare || items + m == taken;
        bool is_last_behind = n.z * run.last <= spare || items + m == taken;
        if (is_first_behind && !is_last_behind) {
            run.first = clamp(floor_to_int(spare / n.z) + 1, run.first + 1, run.last);
            behind.last = run.first - 1;
        } else if (is_last_behind && !is_first_behind) {
            run.last = clamp(-floor_to_int(-spare / n.z) - 1, run.first, run.last - 1);
            behind.first = run.last + 1;
        }
        if (removed && (is_first_behind || is_last_behind)) add_run(removed, behind);
        if (is_first_behind && is_last_behind) continue;
        items[kept++] = is_first_behind || is_last_behind ? measured(runs, run) : run;
    }
    if (removed) close_block(removed, start);
    return kept;
}

void cut_runs(Runs *runs, const Run *taken, Vec n, double height, Runs *removed) {
    const SeenSpace *seen = runs->seen;
    double level =
        (height + BEHIND_M - dot(n, seen->corner)) / seen->voxel - (max(n.x, 0) + max(n.y, 0) + max(n.z, 0));
    int index = taken - runs->items;
    for (int b = runs->block_count - 1; b >= 0; b--) {
        RunBlock *block = runs->blocks + b;
        double lowest = n.x * (n.x > 0 ? block->low.i : block->high.i) +
                        n.y * (n.y > 0 ? block->low.j : block->high.j) +
                        n.z * (n.z > 0 ? block->low.first : block->high.last);
        if (lowest > level && (index < block->start || index >= block->start + block->count)) continue;
        int kept = cut_block(runs, *block, taken, n, level, removed);
        *block = kept ? block_of(runs, block->start, kept) : runs->blocks[--runs->block_count];
    }
}
