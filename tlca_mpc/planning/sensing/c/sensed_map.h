// The functions of the sensed map that Python calls. `sensed_map.py` describes them.
#pragma once
#include "packed_plan.h"
#include "seen_space.h"
#include "shapes.h"

typedef struct {
    Solid airspace;
    double voxel;         // m
    double range, noise;  // m
    double spacing;       // rad between neighbouring rays
    double half_width;    // rad to either side of the body's x axis
    double up, down;      // rad
    double sight;         // m within which space is marked free; at most MAX_SIGHT_VOXELS voxels
    double reach;         // m within which it is remembered to be; likewise, and at least `sight`
    Vec start;            // the centre of a level disc that is taken to be free where it is out of view
    double start_radius;  // m, of that disc; negative if there is none
    double start_height;  // m above and below its centre, of that disc
    double body;          // m round the sensor within which a return is from the drone itself
    double close;         // m round the sensor within which a voxel that is free is known to be for certain
    Count is_miss_free;   // whether a direction without a return is free
} Sensor;

typedef struct {
    const float *points;  // (count, 3), from the sensor along the axes of the shared frame
    Count count;
    Vec origin;             // of the sensor
    Vec forward, left, up;  // the axes of the body
    const Ball *aircraft;   // a return within one of these is no obstacle
    Count aircraft_count;
} Scan;

typedef struct SensedMap SensedMap;

// Returns null if a size is out of range. Its memory is bounded by MAX_CHUNKS.
SensedMap *map_create(const Sensor *sensor);
void map_free(SensedMap *map);
// What the safety filter reads. It stays at this address.
const SeenSpace *map_seen_space(const SensedMap *map);

// Returns false, and changes nothing, for a scan without any return where the last one had several.
bool map_add_scan(SensedMap *map, const Scan *scan);
// Takes the unknown voxels within the ball as occupied, until they are seen through.
void map_block_unknown(SensedMap *map, const Ball *ball);
// Whether there are any such voxels.
bool map_touches_unknown(const SensedMap *map, const Ball *ball);
// Until the next scan, frees the close voxels that were free when the sensor was close to them before. It
// does nothing if the latest scan had a return within `clear` m.
void map_reopen_passed(SensedMap *map, double clear);
// Forgets the chunks of occupied voxels that lie wholly outside the ball.
void map_forget_outside(SensedMap *map, const Ball *ball);

// 0 if the voxel at that point is unknown, 1 if it is free and 2 if it is occupied.
int map_state_at(const SensedMap *map, const Vec *point);
// Writes boxes that cover the occupied voxels, and returns their count, which may exceed `capacity`.
int map_boxes(SensedMap *map, Solid *boxes, int capacity);
// Likewise one point for each cell of 4 x 4 x 4 voxels that has any occupied.
int map_points(const SensedMap *map, Vec *points, int capacity);
