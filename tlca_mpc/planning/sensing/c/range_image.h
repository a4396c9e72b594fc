// How far one scan has seen in each direction, by azimuth and elevation in the shared frame.
#pragma once
#include "angles.h"
#include "sensed_map.h"

typedef struct {
    int rows, columns;       // of elevation and of azimuth; a cell is at least as wide as the rays are apart
    float per_rad;           // cells
    float *ranges;           // (rows, columns), in m. 0 where the sensor is blind.
    float *spare;            // as large, and two cells more
    float *cosines, *sines;  // (columns,), of the azimuth
} RangeImage;

void image_create(RangeImage *image, double spacing);
void image_free(RangeImage *image);
// Gives each cell the range of the nearest return in and round it, so that the rays on all sides of a
// direction have passed a point before it counts as seen.
void image_fill(RangeImage *image, const Sensor *sensor, const Scan *scan);

static inline int column_toward(const RangeImage *image, float x, float y) {
    int column = (quick_atan2(y, x) + (float)M_PI) * image->per_rad;
    return column < image->columns ? column : image->columns - 1;
}

static inline int row_toward(const RangeImage *image, float level, float z) {
    int row = (quick_atan2(z, level) + (float)M_PI_2) * image->per_rad;
    return row < image->rows ? row : image->rows - 1;
}

// Whether the scan has seen past the point at that offset from the sensor.
static inline bool sees_past(const RangeImage *image, Vec offset) {
    float x = offset.x, y = offset.y, z = offset.z, square = x * x + y * y;
    float range =
        image->ranges[row_toward(image, sqrtf(square), z) * image->columns + column_toward(image, x, y)];
    return square + z * z < range * range;
}
