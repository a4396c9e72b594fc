// Multi-agent path finding on a graph of stations, by LaCAM* (Okumura, IJCAI 2023).
#pragma once
#include <stdint.h>

#include "space.h"

// An undirected graph, and the drones on it. Python owns the arrays, which must outlive the search.
typedef struct {
    const Vec *stations;
    const int *first, *to;  // the edges of station s lead to to[first[s]] up to to[first[s + 1] - 1]
    const double *widths;   // of each edge: the largest radius that passes, in m
    const int *starts;
    const int *goals;   // a drone may end anywhere if this is -1 or out of its reach
    const int *leaves;  // whether the drone flies on from its goal, and so frees it
    const double *radii;
    Count station_count, drone_count;
    Count rotates;  // whether the drones on a cycle may all move on at once
    Count seed;
} Puzzle;

typedef struct Lacam Lacam;

// Returns null if a count or an index is out of range, or two drones start on one station.
Lacam *lacam_create(const Puzzle *puzzle);
void lacam_free(Lacam *search);
// Searches on for about `work` moves of one drone. Returns 1 while there is more to search, 0 once all is
// searched, and -1 once its memory is full.
int lacam_advance(Lacam *search, int work);
// The fewest rounds that any solution can have, or -1 until the first configuration is searched.
int lacam_bound(const Lacam *search);
// Writes the best solution so far as a row of stations for each round, if it fits in `capacity` rows.
// Returns the number of rows, or 0 without a solution. A drone that has left is at GONE.
int lacam_solution(const Lacam *search, int *rows, int capacity);

// For each of `count` segments, the largest radius that passes it, in m, up to `most`. It is less than
// `least` if that does not pass.
void passage_widths(const Space *space, const Vec *starts, const Vec *ends, int count, double least,
                    double most, double *widths);
