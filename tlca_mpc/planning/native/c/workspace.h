// The acados solver of `local_ocp.py`. Drones in one process that have the same horizon take turns in one
// workspace, which then stays in the processor's cache. Each brings its own problem and multipliers, so no
// drone's answer depends on another's.
#pragma once
#include "stages.h"

#define LIMIT_ROWS 3  // the nonlinear constraints of a stage that come before its planes
// Stage 0 has the most multipliers: a lower and an upper one for each control, state and constraint.
#define MULTIPLIERS (2 * (4 + 6 + LIMIT_ROWS + ROWS))

// Of one stage, in acados's order.
typedef struct {
    double values[MULTIPLIERS];
} Multipliers;

// The bounds that a drone has at every stage.
typedef struct {
    double control;         // m/s², along each axis
    double descent, climb;  // m/s, the least and the greatest vertical speed
} Bounds;

typedef struct Workspace Workspace;

// The workspace for a horizon, or null if the horizon is out of range or memory runs out. It is freed when
// its last user has closed it.
Workspace *workspace_open(Count horizon);
void workspace_close(Workspace *workspace);

// Takes one SQP iteration from `states[0..horizon]` and `multipliers[0..horizon-1]`, and overwrites both.
// Returns false if acados failed. Adds its CPU time to the problem's `solver_ms`.
bool iterate(Workspace *workspace, Problem *problem, const Bounds *bounds, const Stage *stages, State *states,
             Multipliers *multipliers);

// The multipliers of the planes, out of those of stage `k`.
const double *of_planes(const Multipliers *multipliers, int k);
