// Sorts a scan's returns by direction.
#include "range_image.h"

#include <string.h>

#include "heap.h"

#define BATCH 256  // returns whose cells are computed together, which the compiler vectorises
// In ray spacings: the nearest ray to any direction is at most half a diagonal away.
#define NEAREST_RAY 0.71

void image_create(RangeImage *image, double spacing) {
    int rows = floor(M_PI / spacing + 1e-9), columns = 2 * rows;
    *image = (RangeImage){rows,
                          columns,
                          rows / M_PI,
                          resize(NULL, rows * columns, sizeof(float)),
                          resize(NULL, rows * columns + 2, sizeof(float)),
                          resize(NULL, columns, sizeof(float)),
                          resize(NULL, columns, sizeof(float))};
    for (int column = 0; column < columns; column++) {
        double azimuth = (column + 0.5) * M_PI / rows - M_PI;
        image->cosines[column] = cos(azimuth), image->sines[column] = sin(azimuth);
    }
}

void image_free(RangeImage *image) {
    free(image->ranges), free(image->spare), free(image->cosines), free(image->sines);
}

static inline float least(float a, float b) { return a < b ? a : b; }

static double elevation_of(const RangeImage *image, int row) { return (row + 0.5) / image->per_rad - M_PI_2; }

static void sort_returns(RangeImage *image, const Sensor *sensor, const Scan *scan) {
    for (int cell = 0; cell < image->rows * image->columns; cell++) image->ranges[cell] = INFINITY;
    const RangeImage shape = *image;
    for (Count first = 0; first < scan->count; first += BATCH) {
        int count = min(scan->count - first, BATCH), cells[BATCH];
        float ranges[BATCH];
        const float *p = scan->points + 3 * first;
        for (int n = 0; n < count; n++) {
            float x = p[3 * n], y = p[3 * n + 1], z = p[3 * n + 2], square = x * x + y * y + z * z;
            // Drivers write NaN, infinity or zeros for a ray without a return.
            bool is_return = (square > 0) & (square < INFINITY);
            x = is_return ? x : 1, y = is_return ? y : 0, z = is_return ? z : 0;
            cells[n] =
                row_toward(&shape, sqrtf(x * x + y * y), z) * shape.columns + column_toward(&shape, x, y);
            ranges[n] = is_return ? sqrtf(square) : INFINITY;
        }
        for (int n = 0; n < count; n++)
            image->ranges[cells[n]] =
                least(image->ranges[cells[n]], ranges[n] < sensor->body ? 0 : ranges[n]);
    }
}

// Gives each cell the least range among its neighbours. Toward the poles cells are narrow, so more count.
static void erode(RangeImage *image) {
    int columns = image->columns, cells = image->rows * columns;
    float *restrict ranges = image->ranges, *restrict copy = image->spare;
    memcpy(copy, ranges, cells * sizeof *copy);
    for (int n = columns; n < cells; n++) ranges[n] = least(ranges[n], copy[n - columns]);
    for (int n = columns; n < cells; n++) ranges[n - columns] = least(ranges[n - columns], copy[n]);
    for (int row = 0; row < image->rows; row++, ranges += columns)
        for (int passes = ceil(NEAREST_RAY / cos(elevation_of(image, row))); passes > 0; passes--) {
            memcpy(copy + 1, ranges, columns * sizeof *copy);
            copy[0] = ranges[columns - 1], copy[columns + 1] = ranges[0];
            for (int n = 0; n < columns; n++) ranges[n] = least(least(copy[n], copy[n + 1]), copy[n + 2]);
        }
}

static void blind_out_of_view(RangeImage *image, const Sensor *sensor, const Scan *scan) {
    bool is_narrow = sensor->half_width < M_PI;
    if (!is_narrow && sensor->up >= M_PI_2 && sensor->down >= M_PI_2) return;
    double highest = sin(sensor->up), lowest = -sin(sensor->down), widest = cos(sensor->half_width);
    for (int row = 0; row < image->rows; row++) {
        double level = cos(elevation_of(image, row)), height = sin(elevation_of(image, row));
        for (int column = 0; column < image->columns; column++) {
            Vec direction = {level * image->cosines[column], level * image->sines[column], height};
            double ahead = dot(direction, scan->forward), aside = dot(direction, scan->left);
            double above = dot(direction, scan->up);
            if (above > highest || above < lowest ||
                (is_narrow && ahead < widest * sqrt(ahead * ahead + aside * aside)))
                image->ranges[row * image->columns + column] = 0;
        }
    }
}

void image_fill(RangeImage *image, const Sensor *sensor, const Scan *scan) {
    sort_returns(image, sensor, scan);
    erode(image);
    float range = sensor->range, missed = sensor->is_miss_free ? range : 0;
    for (int cell = 0, cells = image->rows * image->columns; cell < cells; cell++)
        image->ranges[cell] = image->ranges[cell] < INFINITY ? least(image->ranges[cell], range) : missed;
    if (!sensor->is_miss_free) erode(image);  // The first has spread returns into directions that have none.
    blind_out_of_view(image, sensor, scan);
}
