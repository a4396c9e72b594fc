// What the searches over arrangements share.
#include "arrangements.h"

#define FAR UINT16_MAX

bool is_board(const Board *b) {
    if (b->drone_count < 1 || b->drone_count > MAX_MOVERS || b->owned[0] || b->first[0]) return false;
    for (int drone = 0; drone < b->drone_count; drone++) {
        int begin = b->owned[drone], end = b->owned[drone + 1];
        if (end >= FAR || b->starts[drone] < begin || b->starts[drone] >= end) return false;
        for (int at = begin; at < end; at++) {
            if (b->first[at + 1] < b->first[at]) return false;
            for (int edge = b->first[at]; edge < b->first[at + 1]; edge++)
                if (b->to[edge] < begin || b->to[edge] >= end) return false;
        }
    }
    return true;
}

void count_hops(const Board *b, const int *is_marked, uint16_t *hops) {
    int places = b->owned[b->drone_count], *found = resize(NULL, places, sizeof(int)), count = 0;
    for (int at = 0; at < places; at++)
        if (!(hops[at] = is_marked[at] ? 0 : FAR)) found[count++] = at;
    for (int i = 0; i < count; i++)
        for (int at = found[i], edge = b->first[at]; edge < b->first[at + 1]; edge++)
            if (hops[b->to[edge]] == FAR) hops[found[count++] = b->to[edge]] = hops[at] + 1;
    for (int at = 0; at < places; at++)
        if (hops[at] == FAR) hops[at] = 0;
    free(found);
}

void enqueue(Queue *q, uint32_t rank, int node) {
    uint64_t item = (uint64_t)rank << 32 | node;
    q->items = grow(q->items, q->count, &q->capacity, sizeof item);
    int i = q->count++;
    for (; i && q->items[(i - 1) / 2] > item; i = (i - 1) / 2) q->items[i] = q->items[(i - 1) / 2];
    q->items[i] = item;
}

int dequeue(Queue *q) {
    uint64_t top = q->items[0], last = q->items[--q->count];
    int i = 0;
    for (int child; (child = 2 * i + 1) < q->count; q->items[i] = q->items[child], i = child) {
        child += child + 1 < q->count && q->items[child + 1] < q->items[child];
        if (last <= q->items[child]) break;
    }
    q->items[i] = last;
    return (uint32_t)top;
}
