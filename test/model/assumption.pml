/* The one assumption: what only one drone knows of a third one's joining is not lost with its memory.
 *
 * A drone that is cut off overlooks one that joins meanwhile. It is safe because it waits for its peers, who know
 * better. So the last such peer may not restart, or leave and join again, until the drone has caught up. */

byte may_lose_memory;  /* names */
int joined[DRONES];    /* the last instance of each drone that was ready */

#define RECORDS(a, b) ((drone[a].evicted | GONE(drone[a])) & OF(b))
#define KNOWS_OF(a, b) ((drone[a].peers | drone[a].waiting) & OF(b) || RECORDS(a, b) >= joined[b])
#define OVERLOOKS(a, b) (HAS(running, a) && HAS(exposed, b) && !KNOWS_OF(a, b) && (RECORDS(a, b) || !HAS(ROSTER, b)))

inline protect_knowledge() {
    EACH(j) { IF(drone[j].ready) joined[j] = drone[j].instance FI }
    EACH(j) {
        EACH(k) {
            IF(k != j && OVERLOOKS(k, j))
                some = 0;
                EACH(s) {
                    IF(s != j && HAS(running, s) && drone[k].peers & OF(s) && KNOWS_OF(s, j)) ADD(some, NAME(s)) FI
                }
                IF(COUNT(some) < 2) REMOVE(may_lose_memory, (some -> some : NAMES(drone[k].peers) & ~NAME(j))) FI
            FI
        }
    }
}

inline apply_assumption() {
    may_lose_memory = ALL_NAMES;
    if
    :: RULE(knowledge_survives) && (budget[RESTART] || budget[JOIN]) -> protect_knowledge()
    :: else -> EACH(j) { joined[j] = 0 }
    fi
}
