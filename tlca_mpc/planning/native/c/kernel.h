// The functions that Python calls. `layouts.py` describes them, and the build checks that the two agree.
#pragma once
#include "arrangements.h"
#include "lacam.h"
#include "motion.h"
#include "route.h"
#include "sketch.h"
#include "stages.h"
#include "weave.h"

typedef struct Solver Solver;

// Whether a received plan is within the size limits, finite, has a valid zone, moves as its velocities say,
// and ends at rest. If so, sets its `bound`.
bool check_plan(PackedPlan *plan);
// How far a plan's stopping room reaches from its end, in m. Infinite if its length is out of range.
double room_extent(const PackedPlan *plan);

// Both return null if the horizon is out of range or memory runs out. The horizon must not change afterwards.
Constraints *constraints_create(const Problem *problem);
Solver *solver_create(const Problem *problem);
void constraints_free(Constraints *constraints);
void solver_free(Solver *solver);

// Collects the planes and soft constraints for the next plan. `situation` is `size` bytes long and must
// outlive the calls of `solve` and `admit`. Returns null, or which count or index is out of range; those two
// then fail until the next call.
const char *constrain(Problem *problem, Constraints *constraints, const Situation *situation, int size);

// Writes `proposal[0..horizon]`: the first iterate that the safety filter would accept almost unchanged (or
// enough of, when following a reference), or else the last one. Returns false if the solver failed at once.
bool solve(Solver *solver, Problem *problem, Constraints *constraints, State *proposal);

// The safety filter. Writes a safe plan to `states[0..horizon]`, and returns its share of the way from the
// committed plan to `proposal`. Returns 0 if there is none, and the committed plan must stay.
double admit(Problem *problem, Constraints *constraints, const State *proposal, State *states);

// Improves the sketch against the `other_count` plans in `others`. Returns false, and changes nothing, if a
// count or the spacing is out of range.
bool relax_sketch(Sketch *sketch, const PackedPlan *const *others);
// The same for the sketch of a drone in a packed airspace without obstacles.
bool relax_weave(Sketch *sketch, Weave *weave, const PackedPlan *const *others);

// The distance in m from a zone at rest at `at` to the nearest wall or obstacle.
double clearance_at_rest(const Space *space, const Vec *at);
// Whether a zone at rest size can move straight from one point to the other, no deeper into an obstacle than
// it is at either.
bool in_sight(const Space *space, const Vec *from, const Vec *to);

// Moves `passed` on to the nearest of the path's `count` points, and writes the farthest visible point within
// `lookahead` m to `aim`. Returns the distance in m from `from` to the path's end, or -1 if the path is out
// of sight or `passed` is not one of its points.
double follow(const Space *space, const Vec *path, int count, int *passed, const Vec *from, double lookahead,
              Vec *aim);

// The last of a path's points after `passed` that the zone cannot reach from the one before, or -1.
int last_cut(const Space *space, const Vec *path, int count, int passed);
