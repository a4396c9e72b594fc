// Encloses a part of the committed plan in planes, so that all within them was seen to be free.
//
// The voxels that are occupied or unknown are taken as upright runs. The nearest run gets a plane, all that
// lies behind that plane is dropped, and so on until no run is left.
#include "seen_planes.h"

#include "heap.h"

#define BEHIND_M 1e-9  // by which rounding may put a voxel in front of a plane that it lies on
// The share of the standoff for the gaps between rays that a plan may use up. The standoff grows a little as
// a drone speeds up, and each voxel along a wall would otherwise get a plane.
#define SPARE_GAP 0.25
// A plane gives up this share of its gap beyond CLOSE_VOXELS. A few dozen planes then line the ball that the
// sensor has seen, where hundreds would touch it.
#define YIELDED_SHARE 0.2
#define CLOSE_VOXELS 2
#define ROOM_SAMPLES 4  // points along a stopping room, from which the nearest run is chosen

// The voxels from `first` to `last` in the column (i, j).
typedef struct {
    short i, j, first, last;
    float square;  // of its distance from the plan, in voxels²
} Run;

typedef struct {
    const SeenSpace *seen;
    Run *items;
    int count, capacity;
    Vec samples[ROOM_SAMPLES];  // points of the plan, in voxels from the corner
    int sample_count;
} Runs;

static Vec in_voxels(const SeenSpace *seen, Vec p) { return mul(sub(p, seen->corner), 1 / seen->voxel); }

static Solid solid_of(const SeenSpace *seen, Run run, double standoff) {
    return (Solid){add_scaled(seen->corner, (Vec){run.i, run.j, run.first}, seen->voxel),
                   add_scaled(seen->corner, (Vec){run.i + 1, run.j + 1, run.last + 1}, seen->voxel), standoff,
                   0};
}

static Run measured(const Runs *runs, Run run) {
    Vec low = {run.i, run.j, run.first}, high = {run.i + 1, run.j + 1, run.last + 1};
    run.square = INFINITY;
    for (int m = 0; m < runs->sample_count; m++) {
        Vec offset = sub(runs->samples[m], nearest_in_box(low, high, runs->samples[m]));
        run.square = min(run.square, dot(offset, offset));
    }
    return run;
}

// Collects the runs that touch a ball, given in m.
static void gather_runs(Runs *runs, Vec center, double radius) {
    const SeenSpace *seen = runs->seen;
    int size = seen->size;
    Vec c = in_voxels(seen, center);
    double r = radius / seen->voxel;
    Column near = bits_between(floor_to_int(c.z - r), floor_to_int(c.z + r), size);
    int first_j = max(floor_to_int(c.y - r), 0), last_j = min(floor_to_int(c.y + r), size - 1);
    for (int i = max(floor_to_int(c.x - r), 0), last_i = min(floor_to_int(c.x + r), size - 1); i <= last_i;
         i++)
        for (int j = first_j; j <= last_j; j++) {
            Column taken = ~seen->free[i * size + j] & near;
            if (!taken) continue;
            double dx = c.x - clamp(c.x, i, i + 1), dy = c.y - clamp(c.y, j, j + 1);
            double square = r * r - dx * dx - dy * dy;
            if (square < 0) continue;
            taken &= bits_between(floor_to_int(c.z - sqrt(square)), floor_to_int(c.z + sqrt(square)), size);
            while (taken) {
                Column after = taken + (taken & -taken);  // The carry runs through the lowest run.
                Run run = {i, j, lowest_bit(taken), lowest_bit(after) - 1, 0};
                runs->items = grow(runs->items, runs->count, &runs->capacity, sizeof run);
                runs->items[runs->count++] = measured(runs, run);
                taken &= after;
            }
        }
}

// Removes the nearest run and returns it as a solid.
static Solid take_nearest_run(Runs *runs, double standoff) {
    int nearest = 0;
    for (int n = 1; n < runs->count; n++)
        if (runs->items[n].square < runs->items[nearest].square) nearest = n;
    Run run = runs->items[nearest];
    runs->items[nearest] = runs->items[--runs->count];
    return solid_of(runs->seen, run, standoff);
}

// Drops the voxels that reach no further than `height` m along `n`.
static void drop_runs_behind(Runs *runs, Vec n, double height) {
    const SeenSpace *seen = runs->seen;
    double level =
        (height + BEHIND_M - dot(n, seen->corner)) / seen->voxel - (max(n.x, 0) + max(n.y, 0) + max(n.z, 0));
    int kept = 0;
    for (int m = 0; m < runs->count; m++) {
        Run run = runs->items[m];
        double spare = level - n.x * run.i - n.y * run.j;  // The voxel k is behind if n.z k is at most this.
        bool is_first_behind = n.z * run.first <= spare, is_last_behind = n.z * run.last <= spare;
        if (is_first_behind && is_last_behind) continue;
        if (is_first_behind) run.first = clamp(floor_to_int(spare / n.z) + 1, run.first, run.last);
        if (is_last_behind) run.last = clamp(-floor_to_int(-spare / n.z) - 1, run.first, run.last);
        runs->items[kept++] = is_first_behind || is_last_behind ? measured(runs, run) : run;
    }
    runs->count = kept;
}

// How far a surface may stand out of the voxels that are not free, anywhere on that ball. In m.
static double standoff_at(const SeenSpace *seen, Vec sensor, Ball ball) {
    return seen->noise + seen->ray_gap * (distance(sensor, ball.center) + ball.radius);
}

// The least gap in m between a swept volume and the plane with that normal which touches the solid.
static double gap_along(const SweptVolume *volume, const Solid *solid, Vec n) {
    double lowest = INFINITY;
    for (int m = 0; m < 3; m++) lowest = min(lowest, dot(n, volume->center[m]) - volume->radius[m]);
    return lowest - solid_support(solid, n);
}

// Adds the plane with the normal `n` against `solid`, which includes the standoff and lies `gap` m from the
// committed plan. Drops the voxels that the plane keeps the zone from.
static void add_plane(SeenPlanes *found, Runs *runs, const Solid *solid, Vec n, double gap) {
    const SeenSpace *seen = runs->seen;
    double offset = solid_support(solid, n) + YIELDED_SHARE * max(gap - CLOSE_VOXELS * seen->voxel, 0);
    found->planes = grow(found->planes, found->count, &found->capacity, sizeof(Plane));
    found->planes[found->count++] = fixed_plane(n, offset, gap, FIXED);
    // Noise may fill the voxel next to a surface at any time. That excuses the plan toward this voxel alone.
    found->is_clear &= -gap <= solid->ball + seen->voxel;
    double excused = found->is_clear ? max(-gap - SPARE_GAP * (solid->ball - seen->noise) - TOLERANCE, 0) : 0;
    drop_runs_behind(runs, n, offset - solid->ball - excused);
}

SeenPlanes planes_round_volume(const SeenSpace *seen, Vec sensor, const SweptVolume *own,
                               const SweptVolume *near_side, Ball reach) {
    double standoff = standoff_at(seen, sensor, ball_round(own));
    const SweptVolume *faced = near_side ? near_side : own;
    Runs runs = {.seen = seen, .samples = {in_voxels(seen, faced->center[1])}, .sample_count = 1};
    gather_runs(&runs, reach.center, reach.radius + standoff);
    SeenPlanes found = {.is_clear = true};
    while (runs.count) {
        Solid solid = take_nearest_run(&runs, standoff);
        Vec n = plane_from_solid(faced, &solid).normal;
        add_plane(&found, &runs, &solid, n, gap_along(own, &solid, n));
    }
    free(runs.items);
    return found;
}

SeenPlanes planes_round_room(const SeenSpace *seen, const Room *own, Ball reach) {
    Vec sensor = reach.center, farthest = sensor;
    for (const Ball *ball = own->balls; ball < own->balls + own->count; ball++)
        if (distance(sensor, ball->center) > distance(sensor, farthest)) farthest = ball->center;
    Runs runs = {.seen = seen, .sample_count = ROOM_SAMPLES};
    for (int m = 0; m < ROOM_SAMPLES; m++)
        runs.samples[m] = in_voxels(seen, lerp(own->balls->center, farthest, m / (ROOM_SAMPLES - 1.0)));
    double standoff = standoff_at(seen, sensor, ball_round_room(own, sensor));
    gather_runs(&runs, reach.center, reach.radius + standoff);
    SeenPlanes found = {.is_clear = true};
    while (runs.count) {
        Solid solid = take_nearest_run(&runs, standoff);
        Vec n = normal_from_solid(own, &solid);
        add_plane(&found, &runs, &solid, n, room_height(own, n) - solid_support(&solid, n));
    }
    free(runs.items);
    return found;
}
