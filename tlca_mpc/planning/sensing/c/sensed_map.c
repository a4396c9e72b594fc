// One drone's map. A voxel with a return in it is occupied. Any other is free once scans have seen past all
// eight of its corners, and until then unknown. Only the occupied ones are remembered far from the drone.
#include <string.h>

#include "chunks.h"
#include "heap.h"
#include "range_image.h"

// Returns further away than this many voxels are not kept, since they would fill all chunks in one scan.
#define FARTHEST_VOXELS 200
#define FINE_VOXELS 60  // within which the boxes leave corners open, which doubles their count in a wood
#define FAR_SCANS 4     // beyond `reach` a chunk is checked for what has gone in one of this many scans
#define BORDER 2        // voxels round `reach`: one for rounding, and the outermost, which is never free
// An empty scan counts as a failure of the sensor if it lacks MOST_MISSED of SAMPLES earlier returns, that
// are in view and within the share SURE_RANGE of its range.
#define SAMPLES 64
#define MOST_MISSED 8
#define SURE_RANGE 0.9
#define ON_WALL_M 1e-4           // for rounding in single precision
#define HALF_DIAGONAL 0.8660254  // of a voxel, in voxels

_Static_assert(2 * (MAX_SIGHT_VOXELS + BORDER) + 1 < COLUMN_BITS, "a column must hold its corners");

struct SensedMap {
    Sensor sensor;
    SeenSpace seen;
    RangeImage image;
    Index lowest;     // the voxel (0, 0, 0) of `seen`
    Column *corners;  // as `seen.free`: whether a scan has seen past each voxel's lowest corner
    Column *passed;   // likewise: whether each voxel was ever free while the sensor was `close` to it
    Vec origin;       // of the latest scan
    unsigned scans;
    bool was_at_start;     // whether a scan has been taken in the start's disc
    Vec samples[SAMPLES];  // of the latest scan that had returns
    int sample_count;
    Chunks chunks;
};

// Voxels are centred on round coordinates, where walls tend to be. Noise then thickens those the least.
static Vec in_voxels(const SensedMap *map, Vec point) {
    return add_scaled((Vec){0.5, 0.5, 0.5}, point, 1 / map->sensor.voxel);
}

static Index voxel_at(Vec at) { return (Index){floor_to_int(at.x), floor_to_int(at.y), floor_to_int(at.z)}; }

static Vec corner_of(const SensedMap *map, Index base, int x, int y, int z) {
    return mul((Vec){base.x + x - 0.5, base.y + y - 0.5, base.z + z - 0.5}, map->sensor.voxel);
}

// Moves a column's bits up by `places`, or down if that is negative.
static Column shifted(Column column, int places) {
    if (places <= -COLUMN_BITS || places >= COLUMN_BITS) return 0;
    return places >= 0 ? column << places : column >> -places;
}

// Whether a return may be from a wall of the airspace, or beyond. The walls have planes of their own.
static inline bool is_from_wall(const Sensor *sensor, Vec point) {
    return airspace_depth(&sensor->airspace, point) <= sensor->noise + ON_WALL_M;
}

// Whether a corner is so near a wall that it need not be seen. Grazing rays could never show it to be free.
static inline bool is_outside(const Sensor *sensor, Vec point) {
    return airspace_depth(&sensor->airspace, point) <= max(sensor->noise, sensor->voxel / 2) + ON_WALL_M;
}

SensedMap *map_create(const Sensor *sensor) {
    double half = ceil(sensor->reach / sensor->voxel - 1e-9);
    if (!(half >= 1 && half <= MAX_SIGHT_VOXELS && sensor->spacing > 1e-3 && sensor->spacing < 1))
        return NULL;
    SensedMap *map = calloc(1, sizeof *map);
    if (!map) out_of_memory(1, sizeof *map);
    int size = 2 * (half + BORDER) + 1;
    map->sensor = *sensor;
    map->seen = (SeenSpace){.voxel = sensor->voxel,
                            .noise = sensor->noise,
                            .ray_gap = sensor->spacing * M_SQRT1_2,
                            .size = size,
                            .free = resize(NULL, size * size, sizeof(Column))};
    map->corners = resize(NULL, size * size, sizeof(Column));
    memset(map->seen.free, 0, size * size * sizeof(Column));
    map->passed = resize(NULL, size * size, sizeof(Column));
    memset(map->passed, 0, size * size * sizeof(Column));
    memset(map->corners, 0, size * size * sizeof(Column));
    image_create(&map->image, sensor->spacing);
    return map;
}

void map_free(SensedMap *map) {
    image_free(&map->image);
    free(map->seen.free), free(map->corners), free(map->passed), free(map);
}

const SeenSpace *map_seen_space(const SensedMap *map) { return &map->seen; }

// Moves a cube of columns from its place at the voxel `before` to `now`. It trades memory with `spare`.
static void move_cube(Column **cube, Column **spare, int size, Index before, Index now) {
    Column *moved = *spare, all = bits_between(0, size, size);
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) {
            unsigned x = i + now.x - before.x, y = j + now.y - before.y;
            bool was_in = x < (unsigned)size && y < (unsigned)size;
            moved[i * size + j] = was_in ? shifted((*cube)[x * size + y], before.z - now.z) & all : 0;
        }
    *spare = *cube, *cube = moved;
}

// Moves the cubes so that the sensor is in their middle. This overwrites `seen.free`.
static void follow_sensor(SensedMap *map, Vec origin) {
    int size = map->seen.size;
    Index middle = voxel_at(in_voxels(map, origin));
    Index now = {middle.x - size / 2, middle.y - size / 2, middle.z - size / 2};
    move_cube(&map->corners, &map->seen.free, size, map->lowest, now);
    move_cube(&map->passed, &map->seen.free, size, map->lowest, now);
    map->lowest = now, map->seen.corner = corner_of(map, now, 0, 0, 0);
}

// The voxels of the column (i, j) that touch a ball, given in m.
static Column touching(const SensedMap *map, Ball ball, int i, int j) {
    Vec c = mul(sub(ball.center, map->seen.corner), 1 / map->sensor.voxel);
    double r = ball.radius / map->sensor.voxel, x = c.x - clamp(c.x, i, i + 1),
           y = c.y - clamp(c.y, j, j + 1);
    if (x * x + y * y > r * r) return 0;
    double half = sqrt(r * r - (x * x + y * y));
    return bits_between(floor_to_int(c.z - half), floor_to_int(c.z + half), map->seen.size);
}

static bool is_in_start_disc(const Sensor *sensor, Vec point) {
    Vec offset = sub(point, sensor->start);
    return fabs(offset.z) <= sensor->start_height && hypot(offset.x, offset.y) <= sensor->start_radius;
}

// Marks the corners within sight that the scan has seen past.
static void see_corners(SensedMap *map, Vec origin) {
    const Sensor *sensor = &map->sensor;
    const RangeImage *image = &map->image;
    int size = map->seen.size;
    int body = max(sensor->body / sensor->voxel, 1);
    // It has just started, or was taken here by other means than a plan.
    bool is_start =
        ~map->corners[size / 2 * size + size / 2] & bits_between(size / 2 - body + 1, size / 2 + body, size);
    if (!map->was_at_start && is_in_start_disc(sensor, origin)) map->was_at_start = is_start = true;
    double height = (origin.z - map->seen.corner.z) / sensor->voxel;
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) {
            Vec point = corner_of(map, map->lowest, i, j, 0);
            float x = point.x - origin.x, y = point.y - origin.y, square = x * x + y * y;
            if (square >= sensor->sight * sensor->sight) continue;
            double chord = sqrt(sensor->sight * sensor->sight - square) / sensor->voxel;
            Column *corners = map->corners + i * size + j;
            Column unseen = ~*corners & bits_between(height - chord + 1, height + chord, size);
            if (!unseen) continue;
            const float *ranges = image->ranges + column_toward(image, x, y);
            float level = sqrtf(square);
            for (; unseen; unseen &= unseen - 1) {
                point.z = map->seen.corner.z + lowest_bit(unseen) * sensor->voxel;
                float z = point.z - origin.z, range = ranges[row_toward(image, level, z) * image->columns];
                bool is_assumed = is_start && range == 0 && is_in_start_disc(sensor, point);
                if (square + z * z < range * range || is_assumed || is_outside(sensor, point))
                    *corners |= unseen & -unseen;
            }
        }
}

// Whether the scan has seen through the whole voxel with that lowest corner.
static bool sees_through(const SensedMap *map, Vec origin, Vec corner) {
    double voxel = map->sensor.voxel;
    Vec offset = sub(corner, origin);
    // Most fail at the corner furthest from the sensor.
    int furthest = (offset.x > 0) | (offset.y > 0) << 1 | (offset.z > 0) << 2;
    for (int n = 0; n < 8; n++) {
        int m = n ^ furthest;
        Vec point = add_scaled(corner, (Vec){m & 1, m >> 1 & 1, m >> 2}, voxel);
        if (!sees_past(&map->image, sub(point, origin)) && !is_outside(&map->sensor, point)) return false;
    }
    return sees_past(&map->image, add_scaled(offset, (Vec){1, 1, 1}, voxel / 2)) ||
           is_outside(&map->sensor, add_scaled(corner, (Vec){1, 1, 1}, voxel / 2));
}

// Whether a point lies at least `depth` m inside another aircraft's ball.
static bool is_aircraft(const Scan *scan, Vec point, double depth) {
    for (const Ball *ball = scan->aircraft; ball < scan->aircraft + scan->aircraft_count; ball++) {
        Vec offset = sub(point, ball->center);
        if (ball->radius > depth && dot(offset, offset) < (ball->radius - depth) * (ball->radius - depth))
            return true;
    }
    return false;
}

// Counts down the occupied voxels that the scan has seen through, or that an aircraft has turned out to fill.
static void clear_gone(SensedMap *map, const Scan *scan) {
    Vec origin = scan->origin;
    const Sensor *sensor = &map->sensor;
    Chunks *chunks = &map->chunks;
    for (int number = 0; number < chunks->count; number++) {
        double away = chunk_distance(chunks, number, in_voxels(map, origin)) * sensor->voxel;
        if (away > sensor->range) continue;
        Chunk *chunk = chunks->items + number;
        Vec middle = corner_of(map, chunks->places[number], CHUNK / 2, CHUNK / 2, CHUNK / 2);
        bool has_aircraft = is_aircraft(scan, middle, -CHUNK * HALF_DIAGONAL * sensor->voxel);
        bool is_due = away <= sensor->sight || (number + map->scans) % FAR_SCANS == 0;
        // An aircraft is cleared at any distance, since it may soon hide the place where it was.
        if (!is_due && !has_aircraft) continue;
        for (int x = 0; x < CHUNK; x++)
            for (int y = 0; y < CHUNK; y++) {
                uint16_t before = occupied_in(chunk, x, y), gone = 0;
                if (!before) continue;
                for (unsigned rest = before; rest; rest &= rest - 1) {
                    Vec corner = corner_of(map, chunks->places[number], x, y, __builtin_ctz(rest));
                    if ((is_due && sees_through(map, origin, corner)) ||
                        (has_aircraft &&
                         is_aircraft(scan, add_scaled(corner, (Vec){1, 1, 1}, sensor->voxel / 2), 0)))
                        gone |= rest & -rest;
                }
                chunk->twos[x][y] &= chunk->ones[x][y] | ~gone;
                chunk->ones[x][y] ^= gone;
                if (occupied_in(chunk, x, y) != before) chunk->box_count = -1;
            }
    }
}

static void occupy_returns(SensedMap *map, const Scan *scan) {
    const Sensor *sensor = &map->sensor;
    double farthest = min(sensor->range + sensor->noise, FARTHEST_VOXELS * sensor->voxel);
    Vec drone = in_voxels(map, scan->origin);
    for (const float *p = scan->points; p < scan->points + 3 * scan->count; p += 3) {
        Vec offset = {p[0], p[1], p[2]}, point = add(scan->origin, offset);
        double square = dot(offset, offset);
        if (square > sensor->body * sensor->body && square <= farthest * farthest &&
            !is_from_wall(sensor, point) && !is_aircraft(scan, point, 0))
            occupy(&map->chunks, voxel_at(in_voxels(map, point)), drone);
    }
}

// Derives `seen.free` from the corners and the occupied voxels.
static void find_free(SensedMap *map) {
    int size = map->seen.size;
    Column *free = map->seen.free, inner = bits_between(1, size - 2, size);
    memset(free, 0, size * size * sizeof *free);
    for (int i = 1; i < size - 1; i++)
        for (int j = 1; j < size - 1; j++) {
            const Column *corners = map->corners + i * size + j;
            Column level = corners[0] & corners[1] & corners[size] & corners[size + 1];
            free[i * size + j] = level & level >> 1 & inner;
        }
    for (int number = 0; number < map->chunks.count; number++) {
        Index place = map->chunks.places[number];
        Index at = {place.x - map->lowest.x, place.y - map->lowest.y, place.z - map->lowest.z};
        if (at.x <= -CHUNK || at.x >= size || at.y <= -CHUNK || at.y >= size) continue;
        for (int x = max(-at.x, 0); x < CHUNK && at.x + x < size; x++)
            for (int y = max(-at.y, 0); y < CHUNK && at.y + y < size; y++)
                free[(at.x + x) * size + at.y + y] &=
                    ~shifted(occupied_in(map->chunks.items + number, x, y), at.z);
    }
}

// Keeps some of the scan's returns from what stands still. Returns false if it has no return at all.
static bool keep_samples(SensedMap *map, const Scan *scan) {
    int count = 0;
    bool has_return = false;
    for (Count n = 0; n < scan->count && count < SAMPLES; n++) {
        const float *p = scan->points + 3 * n;
        Vec offset = {p[0], p[1], p[2]}, point = add(scan->origin, offset);
        if (!(norm(offset) > map->sensor.body && is_finite(offset))) continue;
        has_return = true, n += scan->count / SAMPLES;
        if (!is_aircraft(scan, point, 0)) map->samples[count++] = point;
    }
    if (has_return) map->sample_count = count;
    return has_return;
}

// Whether the scan, which has no returns, should have shown what the last one did.
static bool is_blinded(const SensedMap *map, Vec origin) {
    int missed = 0;
    for (int n = 0; n < map->sample_count; n++)
        missed += sees_past(&map->image, mul(sub(map->samples[n], origin), 1 / SURE_RANGE));
    return missed >= MOST_MISSED;
}

static void note_passed(SensedMap *map) {
    int size = map->seen.size, span = map->sensor.close / map->sensor.voxel + 1;
    int first = max(size / 2 - span, 0), last = min(size / 2 + span, size - 1);
    for (int i = first; i <= last; i++)
        for (int j = first; j <= last; j++)
            map->passed[i * size + j] |=
                map->seen.free[i * size + j] & touching(map, (Ball){map->origin, map->sensor.close}, i, j);
}

bool map_add_scan(SensedMap *map, const Scan *scan) {
    image_fill(&map->image, &map->sensor, scan);
    if (!keep_samples(map, scan) && is_blinded(map, scan->origin)) return false;
    follow_sensor(map, scan->origin);
    see_corners(map, scan->origin);
    clear_gone(map, scan);
    occupy_returns(map, scan);
    find_free(map);
    map->origin = scan->origin, map->scans++;
    note_passed(map);
    return true;
}

// The unknown voxels of the column (i, j) that touch a ball, given in m.
static Column unknown_in(const SensedMap *map, Ball ball, int i, int j) {
    Column unknown = ~map->seen.free[i * map->seen.size + j] & touching(map, ball, i, j);
    for (Column rest = unknown; rest; rest &= rest - 1)
        if (is_occupied(&map->chunks,
                        (Index){map->lowest.x + i, map->lowest.y + j, map->lowest.z + lowest_bit(rest)}))
            unknown ^= rest & -rest;
    return unknown;
}

bool map_touches_unknown(const SensedMap *map, const Ball *ball) {
    for (int i = 0; i < map->seen.size; i++)
        for (int j = 0; j < map->seen.size; j++)
            if (unknown_in(map, *ball, i, j)) return true;
    return false;
}

void map_block_unknown(SensedMap *map, const Ball *ball) {
    for (int i = 0; i < map->seen.size; i++)
        for (int j = 0; j < map->seen.size; j++)
            for (Column rest = unknown_in(map, *ball, i, j); rest; rest &= rest - 1) {
                Index voxel = {map->lowest.x + i, map->lowest.y + j, map->lowest.z + lowest_bit(rest)};
                occupy(&map->chunks, voxel, in_voxels(map, ball->center));
            }
}

void map_reopen_passed(SensedMap *map, double clear) {
    const RangeImage *image = &map->image;
    for (int cell = 0; cell < image->rows * image->columns; cell++)
        if (image->ranges[cell] > 0 && image->ranges[cell] < clear) return;
    int size = map->seen.size;
    Ball near = {map->origin, map->sensor.close};
    for (int i = 1; i < size - 1; i++)
        for (int j = 1; j < size - 1; j++)
            map->seen.free[i * size + j] |=
                map->passed[i * size + j] & touching(map, near, i, j) & bits_between(1, size - 2, size);
}

void map_forget_outside(SensedMap *map, const Ball *ball) {
    keep_within(&map->chunks, in_voxels(map, ball->center), ball->radius / map->sensor.voxel);
}

int map_state_at(const SensedMap *map, const Vec *point) {
    Index voxel = voxel_at(in_voxels(map, *point));
    unsigned size = map->seen.size, i = voxel.x - map->lowest.x, j = voxel.y - map->lowest.y;
    unsigned k = voxel.z - map->lowest.z;
    if (i < size && j < size && k < size && map->seen.free[i * size + j] >> k & 1) return 1;
    return is_occupied(&map->chunks, voxel) ? 2 : 0;
}

static Solid solid_of(const SensedMap *map, int number, VoxelBox box) {
    Index place = map->chunks.places[number];
    return (Solid){corner_of(map, place, box.low[0], box.low[1], box.low[2]),
                   corner_of(map, place, box.high[0], box.high[1], box.high[2]), 0, 0};
}

int map_boxes(SensedMap *map, Solid *boxes, int capacity) {
    int count = 0;
    for (int number = 0; number < map->chunks.count; number++) {
        Chunk *chunk = map->chunks.items + number;
        merge_boxes(chunk, chunk_distance(&map->chunks, number, in_voxels(map, map->origin)) < FINE_VOXELS);
        for (int n = 0; n < chunk->box_count; n++, count++)
            if (count < capacity) boxes[count] = solid_of(map, number, chunk->boxes[n]);
    }
    return count;
}

int map_points(const SensedMap *map, Vec *points, int capacity) {
    int count = 0;
    for (int number = 0; number < map->chunks.count; number++) {
        VoxelBox boxes[CHUNK_CELLS];
        for (int n = 0, cells = cell_boxes(map->chunks.items + number, false, boxes); n < cells;
             n++, count++) {
            Solid box = solid_of(map, number, boxes[n]);
            if (count < capacity) points[count] = lerp(box.low, box.high, 0.5);
        }
    }
    return count;
}
