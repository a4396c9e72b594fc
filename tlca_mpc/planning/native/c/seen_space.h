// The voxels round a drone that its lidar has seen to be free. `sensing/c/` writes them, and the safety
// filter keeps every plan within them. docs/concepts/sensing.md has the argument.
#pragma once
#include "vec.h"

typedef unsigned __int128 Column;  // bit k stands for the voxel k above the lowest
#define COLUMN_BITS 128

// A cube of voxels that moves with the drone. Its outermost voxels are never free, so they enclose the rest.
typedef struct {
    Vec corner;      // m, the lowest corner of the voxel (0, 0, 0)
    double voxel;    // m
    double noise;    // m by which a surface may be nearer than its return
    double ray_gap;  // m by which it may be nearer between the rays, for each m from the sensor
    int size;        // voxels along each axis, fewer than COLUMN_BITS
    Column *free;    // (size, size), by x and then y
} SeenSpace;

// The bits from `first` to `last`, as far as those lie within 0 to `size` - 1.
static inline Column bits_between(int first, int last, int size) {
    first = first > 0 ? first : 0, last = last < size - 1 ? last : size - 1;
    return first > last ? 0 : (((Column)1 << (last - first + 1)) - 1) << first;
}

// The index of the lowest set bit. `column` must have one.
static inline int lowest_bit(Column column) {
    unsigned long long low = column;
    return low ? __builtin_ctzll(low) : 64 + __builtin_ctzll(column >> 64);
}

// Rounds down, also what an int cannot hold.
static inline int floor_to_int(double value) {
    value = clamp(value, -1e9, 1e9);
    return (int)value - (value < (int)value);
}
