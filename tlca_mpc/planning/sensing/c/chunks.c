// Finds, adds and forgets chunks.
#include "chunks.h"

#include <stdlib.h>
#include <string.h>

#define KEPT_CHUNKS (MAX_CHUNKS - MAX_CHUNKS / 16)  // when all are in use; so that this happens seldom

_Static_assert(MAX_CHUNKS < UINT16_MAX && !(TABLE_SIZE & (TABLE_SIZE - 1)), "the table cannot hold them");

static Index place_of(Index voxel) { return (Index){voxel.x & -CHUNK, voxel.y & -CHUNK, voxel.z & -CHUNK}; }

// The slot of the table that has the chunk at that place, or is free for it.
static int slot_of(const Chunks *chunks, Index place) {
    uint32_t mixed = place.x * 0x9e3779b1u + place.y * 0x85ebca77u + place.z * 0xc2b2ae3du;
    for (int slot = (mixed >> 16) % TABLE_SIZE;; slot = (slot + 1) % TABLE_SIZE) {
        if (!chunks->table[slot]) return slot;
        Index other = chunks->places[chunks->table[slot] - 1];
        if (other.x == place.x && other.y == place.y && other.z == place.z) return slot;
    }
}

bool is_occupied(const Chunks *chunks, Index voxel) {
    Index place = place_of(voxel);
    int entry = chunks->table[slot_of(chunks, place)];
    return entry && occupied_in(chunks->items + entry - 1, voxel.x - place.x, voxel.y - place.y) >>
                            (voxel.z - place.z) &
                        1;
}

static bool is_empty(const Chunk *chunk) {
    uint16_t any = 0;
    for (int x = 0; x < CHUNK; x++)
        for (int y = 0; y < CHUNK; y++) any |= occupied_in(chunk, x, y);
    return !any;
}

void keep_within(Chunks *chunks, Vec center, double radius) {
    memset(chunks->table, 0, sizeof chunks->table);
    for (int number = 0; number < chunks->count;) {
        if (chunk_distance(chunks, number, center) < radius && !is_empty(chunks->items + number)) {
            chunks->table[slot_of(chunks, chunks->places[number])] = number + 1;
            number++;
        } else {
            chunks->count--;
            chunks->places[number] = chunks->places[chunks->count];
            chunks->items[number] = chunks->items[chunks->count];
        }
    }
}

static int compare(const void *a, const void *b) {
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

static void make_room(Chunks *chunks, Vec drone) {
    double distances[MAX_CHUNKS];
    for (int number = 0; number < MAX_CHUNKS; number++)
        distances[number] =
            is_empty(chunks->items + number) ? INFINITY : chunk_distance(chunks, number, drone);
    qsort(distances, MAX_CHUNKS, sizeof *distances, compare);
    keep_within(chunks, drone, distances[KEPT_CHUNKS]);
}

void occupy(Chunks *chunks, Index voxel, Vec drone) {
    Index place = place_of(voxel);
    int slot = slot_of(chunks, place);
    if (!chunks->table[slot]) {
        if (chunks->count == MAX_CHUNKS) make_room(chunks, drone), slot = slot_of(chunks, place);
        chunks->places[chunks->count] = place;
        memset(chunks->items + chunks->count, 0, sizeof(Chunk));
        chunks->table[slot] = ++chunks->count;
    }
    Chunk *chunk = chunks->items + chunks->table[slot] - 1;
    int x = voxel.x - place.x, y = voxel.y - place.y;
    uint16_t bit = 1 << (voxel.z - place.z);
    if (!(occupied_in(chunk, x, y) & bit)) chunk->box_count = -1;
    chunk->ones[x][y] |= bit, chunk->twos[x][y] |= bit;
}
