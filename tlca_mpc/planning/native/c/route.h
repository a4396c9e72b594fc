// The search for a route, which is done a counted amount of work at a time.
#pragma once
#include "cells.h"

#define CLEARING_S 10.0  // of flight, the most that the least clearance of a route may be
#define KEPT_GAP 0.9     // share of a clearance that is as good as all of it

// All points within `radius` m of the segment from `start` to `end`.
typedef struct {
    Vec start, end;
    double radius;
    double cost;  // the factor on the cost of passing through it
} Capsule;

// What a search is asked. It, and all that it points to, must stay as it is until the search is freed.
typedef struct {
    Space space;
    Vec start, goal;
    const Capsule *capsules;  // that the route would rather avoid
    Count capsule_count;
    Count most_cells;  // bounds its memory
    double spacing;    // m between the points of the route, at least
} RouteQuery;

typedef struct {
    Vec at;
    double gap;  // m of clearance from the solids, but no more than is wanted
} RoutePoint;

typedef struct {
    RoutePoint *points;
    int count, capacity;
} Polyline;

// Turns the corners that the search has found into a taut route with clearance.
typedef struct {
    Polyline line, next;
    int pass, cursor;
    double spacing;  // m
} Smoothing;

typedef struct RouteSearch RouteSearch;

static inline bool contains(const Capsule *capsule, Vec p) {
    return distance(p, nearest_on_segment(capsule->start, capsule->end, p)) < capsule->radius;
}

// The clearance in m that a route keeps where it can: what the zone grows by at full speed, but one to two
// radii. Less would not line a drone up before a hole. One that crawls pays for no longer a detour.
static inline double wanted_gap(const Space *space) {
    double least = min(space->r_min, CLEARING_S * space->v_max);
    return clamp(space->growth * space->v_max * space->v_max, least, 2 * space->r_min);
}

// Appends a point, unless it is the last one again.
void append_point(const Space *space, Polyline *line, Vec at);
// Does a little of the work, and returns false once none is left. `line` then runs the other way round.
bool smooth(const RouteQuery *query, Smoothing *smoothing, Nearby *nearby);

// The functions that Python calls.

// Returns null if a count is out of range.
RouteSearch *route_create(const RouteQuery *query);
void route_free(RouteSearch *search);
// Searches on until the map's `visits` reach `until`. Returns ROUTE_SEARCHING, ROUTE_FOUND, ROUTE_NONE, or
// ROUTE_PARTIAL if the cells ran out and the route only leads nearer to the goal.
int route_advance(RouteSearch *search, Count until);
// Copies up to `capacity` points of the route, and returns how many it has. Its ends are the nearest places
// to the start and the goal where the zone fits.
int route_points(const RouteSearch *search, Vec *points, int capacity);
