// Casts a lidar's rays. Each solid is tested only against the columns of rays that point its way.
#include "lidar.h"

#include "heap.h"

typedef struct {
    int rows, columns;
    double spacing, first_azimuth;           // rad
    float *cosines, *sines;                  // (rows,), of the elevation
    float *inverse_cosines, *inverse_sines;  // likewise
    double *east, *north;                    // (columns,), the level direction
    float *ranges;                           // (columns, rows), m to the nearest surface so far
} Rays;

static inline float lesser(float a, float b) { return a < b ? a : b; }
static inline float greater(float a, float b) { return a > b ? a : b; }

// The next 64 random bits, by SplitMix64.
static uint64_t next_bits(uint64_t *state) {
    uint64_t bits = *state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

// The random number between 0 and 1 that the 16 lowest bits give. It is never 0, 1/2 or 1.
static inline double share_of(uint64_t bits) { return ((bits & 0xffff) + 0.5) / 0x10000; }

static Rays aim(const Sweep *sweep, uint64_t bits) {
    int rows = sweep->rows, columns = 2 * rows;
    double spacing = M_PI / rows;
    float *by_row = resize(NULL, (4 + columns) * rows, sizeof(float));
    double *by_column = resize(NULL, 2 * columns, sizeof(double));
    Rays rays = {rows,
                 columns,
                 spacing,
                 share_of(bits) * spacing,
                 by_row,
                 by_row + rows,
                 by_row + 2 * rows,
                 by_row + 3 * rows,
                 by_column,
                 by_column + columns,
                 by_row + 4 * rows};
    for (int row = 0; row < rows; row++) {
        double elevation = (row + share_of(bits >> 16)) * spacing - M_PI_2;
        rays.cosines[row] = cos(elevation), rays.inverse_cosines[row] = 1 / cos(elevation);
        rays.sines[row] = sin(elevation), rays.inverse_sines[row] = 1 / sin(elevation);
    }
    float height = max(sweep->origin.z - sweep->floor, 0);
    for (int column = 0; column < columns; column++) {
        rays.east[column] = cos(rays.first_azimuth + column * spacing);
        rays.north[column] = sin(rays.first_azimuth + column * spacing);
        for (int row = 0; row < rows; row++)
            rays.ranges[column * rows + row] =
                rays.sines[row] < 0 ? -height * rays.inverse_sines[row] : INFINITY;
    }
    return rays;
}

// A column's rays against an upright prism that they are above or in from `enter` to `leave`, in level m.
static void hit_prism(const Rays *rays, int column, float enter, float leave, float low, float high) {
    float *restrict ranges = rays->ranges + column * rays->rows;
    const float *per_level = rays->inverse_cosines, *per_height = rays->inverse_sines;
    for (int row = 0, rows = rays->rows; row < rows; row++) {
        float a = low * per_height[row], b = high * per_height[row];
        float in = greater(greater(enter * per_level[row], lesser(a, b)), 0);
        float out = lesser(leave * per_level[row], greater(a, b));
        ranges[row] = lesser(ranges[row], in <= out ? in : INFINITY);
    }
}

// Likewise against a ball, whose centre lies `along` the column, `aside` of it and at `height`.
static void hit_ball(const Rays *rays, int column, double along, double aside, double height, double radius) {
    float *ranges = rays->ranges + column * rays->rows;
    double outside = along * along + aside * aside + height * height - radius * radius;
    for (int row = 0; row < rays->rows; row++) {
        double nearest = along * rays->cosines[row] + height * rays->sines[row],
               square = nearest * nearest - outside;
        if (square >= 0 && nearest + sqrt(square) >= 0)
            ranges[row] = min(ranges[row], max(nearest - sqrt(square), 0));
    }
}

static void hit_solid(const Rays *rays, const Solid *solid, Vec origin) {
    Vec low = sub(solid->low, origin), high = sub(solid->high, origin), middle = lerp(low, high, 0.5);
    double radius = solid->ball + solid->disc, away = sqrt(middle.x * middle.x + middle.y * middle.y);
    double widest = radius + norm(flattened(sub(high, middle), 0));
    int first = 0, last = rays->columns - 1;
    if (away > widest) {
        double toward = atan2(middle.y, middle.x) + 2 * M_PI - rays->first_azimuth,
               half = asin(widest / away);
        first = ceil((toward - half) / rays->spacing), last = floor((toward + half) / rays->spacing);
    }
    for (int n = first; n <= last; n++) {
        int column = n % rays->columns;
        double x = rays->east[column], y = rays->north[column], enter, leave;
        if (radius > 0) {
            double along = x * middle.x + y * middle.y, aside = x * middle.y - y * middle.x;
            if (fabs(aside) > radius) continue;
            if (solid->ball > 0) {
                hit_ball(rays, column, along, aside, middle.z, radius);
                continue;
            }
            double chord = sqrt(radius * radius - aside * aside);
            enter = along - chord, leave = along + chord;
        } else {
            enter = max(min(low.x / x, high.x / x), min(low.y / y, high.y / y));
            leave = min(max(low.x / x, high.x / x), max(low.y / y, high.y / y));
        }
        if (enter <= leave && leave >= 0) hit_prism(rays, column, enter, leave, low.z, high.z);
    }
}

int cast_rays(const Sweep *sweep, float *points) {
    uint64_t random = sweep->seed;
    Rays rays = aim(sweep, next_bits(&random));
    for (int n = 0; n < sweep->solid_count; n++) hit_solid(&rays, sweep->solids + n, sweep->origin);
    double highest = sin(sweep->up), lowest = -sin(sweep->down), widest = cos(sweep->half_width);
    bool is_narrow = sweep->half_width < M_PI;
    Vec upward = {sweep->forward.z, sweep->left.z, sweep->top.z};
    int count = 0;
    for (int column = 0; column < rays.columns; column++) {
        Vec level = {rays.east[column], rays.north[column], 0};
        level = (Vec){dot(level, sweep->forward), dot(level, sweep->left), dot(level, sweep->top)};
        for (int row = 0; row < rays.rows; row++) {
            double range = rays.ranges[column * rays.rows + row];
            if (range > sweep->range) continue;
            Vec ray = add_scaled(mul(level, rays.cosines[row]), upward, rays.sines[row]);
            if (ray.z > highest || ray.z < lowest || (is_narrow && ray.x < widest * norm(flattened(ray, 0))))
                continue;
            // The sum of three is bell-shaped and bounded, with a standard deviation of a third of the bound.
            uint64_t bits = next_bits(&random);
            double error = (share_of(bits) + share_of(bits >> 16) + share_of(bits >> 32)) / 1.5 - 1;
            Vec point = mul(ray, max(range + sweep->noise * error, 0));
            points[3 * count] = point.x, points[3 * count + 1] = point.y, points[3 * count + 2] = point.z;
            count++;
        }
    }
    free(rays.cosines), free(rays.east);
    return count;
}
