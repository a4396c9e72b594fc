// Heap arrays. Anything that grows with the number of drones or obstacles lives here, never on the stack.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "vec.h"

// Ends the process. Planning without a constraint is worse than not planning: the vehicle then flies its
// committed plan to rest.
static inline _Noreturn void out_of_memory(Count count, size_t size) {
    fprintf(stderr, "tlca_mpc: the planner has no memory for %td items of %zu bytes.\n", count, size);
    abort();
}

// Resizes `items`, which may be null, to `count` items of `size` bytes. Never returns null.
static inline void *resize(void *items, Count count, size_t size) {
    bool fits = is_count(count) && (size_t)count < PTRDIFF_MAX / size;
    items = fits ? realloc(items, count ? count * size : 1) : NULL;
    if (!items) out_of_memory(count, size);
    return items;
}

// Returns `items`, grown if needed so that one more fits after the first `count`.
static inline void *grow(void *items, int count, int *capacity, size_t size) {
    if (count < *capacity) return items;
    items = resize(items, 2 * (Count)count + 256, size);
    *capacity = 2 * count + 256;
    return items;
}
