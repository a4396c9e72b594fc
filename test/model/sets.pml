/* Sets of names, of instances and of links, each as the bits of an int. */

#define EACH(name) for (name : 0 .. DRONES - 1)

/* One instance is a set of one. Bit 4 * n + k stands for the n-th instance of
 * drone k. The lowest four bits are the bare names. No rule compares instances by age: only `met` does. */
#define NAME(k) (1 << (k))
#define ALL_NAMES (NAME(DRONES) - 1)
#define HAS(names, k) ((names) >> (k) & 1)
#define INSTANCES_OF(names) ((names) * 17895697) /* 0x1111111 */
#define OF(k) INSTANCES_OF(NAME(k))
#define NAMES(s) (((s) | (s) >> 4 | (s) >> 8 | (s) >> 12 | (s) >> 16 | (s) >> 20 | (s) >> 24) & 15)
#define SUCCESSOR(instance) ((instance) << 4)
#define MOST_INSTANCES 6
#define COUNT(names) (HAS(names, 0) + HAS(names, 1) + HAS(names, 2) + HAS(names, 3))
#define FIRST(names) ((names) & -(names))

#define ADD(set, items) set = set | (items)
#define REMOVE(set, items) set = set & ~(items)
/* Make `set` agree with `source` on `items`. */
#define TAKE(set, source, items) set = set & ~(items) | (source) & (items)

/* A link carries messages one way. */
#define LINK(from, to) (1 << 4 * (from) + (to))
#define BOTH_WAYS(a, b) (LINK(a, b) | LINK(b, a))
#define LINKS(senders, receivers) \
    ((HAS(senders, 0) + 16 * HAS(senders, 1) + 256 * HAS(senders, 2) + 4096 * HAS(senders, 3)) * (receivers))
