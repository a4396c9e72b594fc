// Encloses the committed plan in planes, so that all within them was seen to be free.
//
// The nearest run of voxels that are not free gets a plane, all that lies behind that plane is dropped, and
// so on until no run is left. Intervals that lie close together do this once, as a group, so the work grows
// with the plan's length in radii and not with its steps. Where a plane would cut into one of them, what lies
// behind it is left to the two halves of the group.
#include "seen_planes.h"

#include "heap.h"
#include "seen_runs.h"

// The share of the standoff for the gaps between rays that a plan may use up. The standoff grows a little as
// a drone speeds up, and each voxel along a wall would otherwise get a plane.
#define SPARE_GAP 0.25
// A plane gives up this share of its gap beyond CLOSE_VOXELS. A few dozen planes then line the ball that the
// sensor has seen, where hundreds would touch it.
#define YIELDED_SHARE 0.2
#define CLOSE_VOXELS 2
#define GROUP_RADII 0.25  // the length of a group; its intervals then see a surface from about the same side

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

static double yielded_of(const SeenSpace *seen, double gap) {
    return YIELDED_SHARE * max(gap - CLOSE_VOXELS * seen->voxel, 0);
}

// Whether a plan at that gap from a solid is no deeper in it than noise explains, which may fill the voxel
// next to a surface at any time.
static bool is_noise(const SeenSpace *seen, const Solid *solid, double gap) {
    return -gap <= solid->ball + seen->voxel;
}

// Adds the plane with the normal `n`, `yielded` m before `solid`, which includes the standoff and lies `gap`
// m from the committed plan. Returns the height along `n` up to which it keeps the zone from the voxels.
static double add_plane(SeenPlanes *found, const SeenSpace *seen, const Solid *solid, Vec n, double gap,
                        double yielded, bool is_clear) {
    double offset = solid_support(solid, n) + yielded;
    found->planes = grow(found->planes, found->count, &found->capacity, sizeof(Plane));
    found->planes[found->count++] = fixed_plane(n, offset, gap, FIXED);
    // Noise excuses the plan toward this voxel alone.
    double excused = is_clear ? max(-gap - SPARE_GAP * (solid->ball - seen->noise) - TOLERANCE, 0) : 0;
    return offset - solid->ball - excused;
}

typedef struct {
    const SeenSpace *seen;
    const SeenInterval *intervals;
    const SweptVolume *near_side;  // which the planes face once the plan is cut, or null
    double standoffs[MAX_HORIZON + 1];
    bool is_clear[MAX_HORIZON + 1];
    SeenPlanes found;
} Enclosure;

// Whether a plane that is `gap` m from a volume does as well as the volume's own against that solid would.
static bool can_share(const SeenSpace *seen, const SweptVolume *own, const Solid *solid, double gap) {
    if (gap >= -TOLERANCE) return true;
    return is_noise(seen, solid, gap) &&
           gap >= gap_along(own, solid, plane_from_solid(own, solid).normal) - TOLERANCE;
}

// Parts the intervals from `first` to `last` from the runs of `source`, or of the map if that is null.
static void enclose_group(Enclosure *e, int first, int last, const Runs *source) {
    const SeenSpace *seen = e->seen;
    int middle = (first + last) / 2, ends[] = {first, middle, last};
    SweptVolume faced;
    for (int m = 0; m < 3; m++) {
        const SweptVolume *volume = e->near_side ? e->near_side : &e->intervals[ends[m]].volume;
        faced.center[m] = volume->center[m], faced.radius[m] = volume->radius[m];
    }
    Ball reach = {e->intervals[middle].reach.center, 0};
    for (int k = first; k <= last; k++)
        enclose(&reach, (Ball){e->intervals[k].reach.center, e->intervals[k].reach.radius + e->standoffs[k]});
    Runs runs = runs_create(seen, faced.center + 1, 1), left = runs_create(seen, NULL, 0);
    gather_runs(&runs, source, reach);
    while (runs.block_count) {
        const Run *run = nearest_run(&runs);
        Solid solid = solid_of_run(seen, *run, 0);
        Vec n = plane_from_solid(&faced, &solid).normal;
        double gaps[MAX_HORIZON + 1], least = INFINITY, behind = solid_support(&solid, n), height = INFINITY;
        bool is_shared = true;
        for (int k = first; k <= last && is_shared; k++) {
            const SweptVolume *own = &e->intervals[k].volume;
            solid.ball = e->standoffs[k], gaps[k] = gap_along(own, &solid, n), least = min(least, gaps[k]);
            is_shared = first == last || e->near_side || can_share(seen, own, &solid, gaps[k]);
        }
        for (int k = first; k <= last && is_shared; k++) {
            solid.ball = e->standoffs[k], e->is_clear[k] &= is_noise(seen, &solid, gaps[k]);
            height = min(height, add_plane(&e->found, seen, &solid, n, gaps[k], yielded_of(seen, least),
                                           e->is_clear[k]));
            e->found.planes[e->found.count - 1].interval = k;
        }
        cut_runs(&runs, run, n, is_shared ? height : behind, is_shared ? NULL : &left);
    }
    if (left.block_count) enclose_group(e, first, middle, &left), enclose_group(e, middle + 1, last, &left);
    runs_free(&runs), runs_free(&left);
}

// The last interval of the group that begins with `first`.
static int group_end(const SeenInterval *intervals, int first, int count) {
    const SweptVolume *start = &intervals[first].volume;
    int last = first;
    while (last + 1 < count &&
           distance(start->center[0], intervals[last + 1].volume.center[2]) <= GROUP_RADII * start->radius[0])
        last++;
    return last;
}

// Takes back the planes from the interval `cut` on, which are then placed from the near side.
static void draw_back(Enclosure *e, int cut, int count) {
    SeenPlanes *found = &e->found;
    int kept = 0;
    for (int i = 0; i < found->count; i++)
        if (found->planes[i].interval < cut) found->planes[kept++] = found->planes[i];
    found->count = kept, found->is_cut = true, e->near_side = &e->intervals[cut - 1].volume;
    for (int k = cut; k < count; k++) e->is_clear[k] = true;
}

SeenPlanes planes_round_plan(const SeenSpace *seen, Vec sensor, const SeenInterval *intervals, int count) {
    Enclosure e = {.seen = seen, .intervals = intervals};
    for (int k = 0; k < count; k++)
        e.standoffs[k] = standoff_at(seen, sensor, ball_round(&intervals[k].volume)), e.is_clear[k] = true;
    for (int first = 0, last; first < count; first = last + 1) {
        last = group_end(intervals, first, count);
        enclose_group(&e, first, last, NULL);
        for (int k = max(first, 1); k <= last && !e.near_side; k++)
            if (e.is_clear[k - 1] && !e.is_clear[k]) draw_back(&e, k, count), last = k - 1;
    }
    return e.found;
}

SeenPlanes planes_round_room(const SeenSpace *seen, const Room *own, Ball reach) {
    Vec sensor = reach.center, farthest = sensor, samples[MAX_RUN_SAMPLES];
    for (const Ball *ball = own->balls; ball < own->balls + own->count; ball++)
        if (distance(sensor, ball->center) > distance(sensor, farthest)) farthest = ball->center;
    for (int m = 0; m < MAX_RUN_SAMPLES; m++)
        samples[m] = lerp(own->balls->center, farthest, m / (MAX_RUN_SAMPLES - 1.0));
    Runs runs = runs_create(seen, samples, MAX_RUN_SAMPLES);
    double standoff = standoff_at(seen, sensor, ball_round_room(own, sensor));
    gather_runs(&runs, NULL, (Ball){reach.center, reach.radius + standoff});
    SeenPlanes found = {0};
    while (runs.block_count) {
        const Run *run = nearest_run(&runs);
        Solid solid = solid_of_run(seen, *run, standoff);
        Vec n = normal_from_solid(own, &solid);
        double gap = room_height(own, n) - solid_support(&solid, n);
        found.is_cut |= !is_noise(seen, &solid, gap);
        cut_runs(&runs, run, n, add_plane(&found, seen, &solid, n, gap, yielded_of(seen, gap), !found.is_cut),
                 NULL);
    }
    runs_free(&runs);
    return found;
}
