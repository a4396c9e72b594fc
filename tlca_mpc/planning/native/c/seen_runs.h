// The voxels that are occupied or unknown, as upright runs, from which planes cut one part after another.
#pragma once
#include "packed_plan.h"
#include "seen_space.h"
#include "shapes.h"

#define MAX_RUN_SAMPLES 4

// The voxels from `first` to `last` in the column (i, j).
typedef struct {
    short i, j, first, last;
    float square;  // of its distance from the nearest sample, in voxels²
} Run;

// Runs that lie close together, so that most planes pass them all with one test.
typedef struct {
    int start, count;  // in `Runs.items`
    Run low, high;     // the least and the greatest of each field of its runs
} RunBlock;

typedef struct {
    const SeenSpace *seen;
    Vec samples[MAX_RUN_SAMPLES];  // points of the plan, in voxels from the corner
    int sample_count;
    Run *items;
    int count, capacity;
    RunBlock *blocks;  // none is empty
    int block_count, block_capacity;
} Runs;

// An empty set, whose runs are measured from those points, in m.
Runs runs_create(const SeenSpace *seen, const Vec *samples, int count);
void runs_free(Runs *runs);
// Adds the runs that touch a ball, given in m: those of `source`, or of the whole map if that is null.
void gather_runs(Runs *runs, const Runs *source, Ball ball);
// The run that is nearest to a sample. There must be one.
Run *nearest_run(const Runs *runs);
// Its box, widened by `standoff` m.
Solid solid_of_run(const SeenSpace *seen, Run run, double standoff);
// Removes the run `taken` and the voxels that reach no further than `height` m along `n`. They are added to
// `removed`, unless that is null.
void cut_runs(Runs *runs, const Run *taken, Vec n, double height, Runs *removed);
