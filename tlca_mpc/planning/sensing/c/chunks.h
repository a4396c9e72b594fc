// The occupied voxels, in a bounded number of cubic chunks.
#pragma once
#include <stdint.h>

#include "sensed_map.h"

#define CHUNK 16  // voxels along each edge
#define CELL 4    // likewise, of the parts of a chunk from which its boxes are merged
#define CHUNK_CELLS (CHUNK / CELL * CHUNK / CELL * CHUNK / CELL)
#define TABLE_SIZE (4 * MAX_CHUNKS)  // a power of two

typedef struct {
    int x, y, z;
} Index;

// Voxels within a chunk, from `low` up to but not including `high`.
typedef struct {
    uint8_t low[3], high[3];
} VoxelBox;

// Each voxel counts how many more scans must see through it before it is no longer occupied: 0 to 3. Bit z
// of [x][y] holds that count's ones and its twos.
typedef struct {
    uint16_t ones[CHUNK][CHUNK], twos[CHUNK][CHUNK];
    int box_count;      // -1 if the voxels have changed since `boxes` were merged
    bool cuts_corners;  // as they were merged
    VoxelBox boxes[CHUNK_CELLS];
} Chunk;

typedef struct {
    int count;
    Index places[MAX_CHUNKS];    // of each chunk's lowest voxel
    uint16_t table[TABLE_SIZE];  // hashed by place: a chunk's number plus 1, or 0
    Chunk items[MAX_CHUNKS];
} Chunks;

static inline uint16_t occupied_in(const Chunk *chunk, int x, int y) {
    return chunk->ones[x][y] | chunk->twos[x][y];
}

// The distance in voxels from the chunk with that number to a point, also in voxels.
static inline double chunk_distance(const Chunks *chunks, int number, Vec point) {
    Index at = chunks->places[number];
    Vec low = {at.x, at.y, at.z};
    return distance(point, nearest_in_box(low, add(low, (Vec){CHUNK, CHUNK, CHUNK}), point));
}

bool is_occupied(const Chunks *chunks, Index voxel);
// Marks a voxel. If no chunk is left for it, those furthest from `drone`, in voxels, are forgotten first.
void occupy(Chunks *chunks, Index voxel, Vec drone);
// Forgets the chunks that are empty, or further than `radius` voxels from `center`.
void keep_within(Chunks *chunks, Vec center, double radius);

// Writes the box round the occupied voxels of each cell that has any, and returns their count, at most
// CHUNK_CELLS. With `cuts_corners` a cell in which surfaces meet gets a box for each.
int cell_boxes(const Chunk *chunk, bool cuts_corners, VoxelBox *boxes);
// Brings the chunk's `boxes` up to date.
void merge_boxes(Chunk *chunk, bool cuts_corners);
