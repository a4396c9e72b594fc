/* What happens next if nothing goes wrong, and the progress property.
 *
 * Working links deliver in a fixed order. Once the faults have ended and nothing is left to deliver, the
 * timeouts run out, one at a time. When nothing at all is left to happen, every drone must be free. */

byte next_event, next_me, next_you;

hidden int unanswered, unaccounted, said_goodbye;

#define LOSSY_LINKS (IS_OPENING -> -1 : LINKS(lossy, ALL_NAMES) | LINKS(ALL_NAMES, lossy))
#define LASTING_CUT (unheard_joiner -> LINK(DRONES - 1, 0) : 0)
#define MUST_BE_FREE (running & ~(unheard_joiner << DRONES - 1))

inline propose(what, who, whom) { IF(!next_event) next_event = what; next_me = who; next_you = whom FI }

/* Sort drone j's peers into `side`, which answer, and `unanswered`. */
inline sort_peers() {
    side = drone[j].instance;
    EACH(k) { IF(ANSWERS(k, j)) ADD(side, drone[k].instance) FI }
    unanswered = drone[j].peers & ~side
}

inline propose_timeouts() {
    sort_peers();
    ok = MAY_ASK(drone[j]);
    require_majority(ELECTORATE(drone[j]));
    EACH(k) {
        IF(unanswered & OF(k))
            IF(ok && !(drone[j].lost & OF(k))) propose(ASK, j, k) FI;
            IF(!ok && drone[j].lost & OF(k)) propose(WITHDRAW, j, k) FI;
            IF(!drone[j].ready && !HAS(running, k) && !(drone[j].silent & OF(k))) propose(MISS, j, k) FI
        FI
    }
}

inline propose_to_start_over() {
    sort_peers();
    ok = drone[j].confined && (side != drone[j].instance || !unanswered);
    EACH(k) {
        /* It is heard by a drone that has evicted it. */
        ok = ok || drone[j].confined && HAS(running, k) && drone[k].evicted & drone[j].instance &&
            drone[k].instance & (drone[j].peers | drone[j].evicted);
        /* A peer has evicted all whom it waits for in vain. */
        ok = ok || RULE(take_over_an_eviction) && drone[j].ready && !drone[j].confined && k != j && side & OF(k) &&
            unanswered && !(unanswered & ~drone[k].evicted)
    }
    IF(ok && RULE(start_over_when_evicted)) propose(START_OVER, j, 0) FI
}

/* Set `ok` to whether all drones can move, and none keeps out of a place that is known to be empty. The operator
 * is called only if some absent drone is `unaccounted`: no running drone has a record of its last instance. */
inline check_freedom() {
    unaccounted = 0; said_goodbye = 0;
    EACH(k) { IF(!HAS(running, k)) ADD(unaccounted, drone[k].instance) FI }
    EACH(j) { IF(HAS(running, j)) ADD(said_goodbye, drone[j].left & unaccounted) FI }
    ok = (free_to_move == MUST_BE_FREE);
    EACH(j) {
        IF(HAS(running, j))
            ok = ok && !(NAMES(drone[j].evicted | drone[j].waiting) & (MUST_BE_FREE | NAMES(said_goodbye)));
            IF(operators_reach == FORGETS_THE_UNACCOUNTED) REMOVE(unaccounted, drone[j].evicted | drone[j].left) FI
        FI
    }
}

inline propose_to_forget() {
    EACH(k) {
        EACH(j) {
            IF(HAS(running, j) && !HAS(running, k) && drone[k].instance)
                IF((drone[j].peers | drone[j].evicted | drone[j].waiting) & OF(k) || !(GONE(drone[j]) & OF(k)))
                    propose(FORGET, j, k)
                FI
            FI
        }
    }
}

inline schedule() {
    next_event = 0; next_me = 0; next_you = 0;
    some = news & ~cut & ~(faults_have_ended -> 0 : LOSSY_LINKS);
    EACH(j) { EACH(k) { IF(some & LINK(k, j)) propose(HEAR, j, k) FI } }
    IF(faults_have_ended && !next_event)
        EACH(j) { IF(HAS(running, j)) propose_timeouts() FI }
        EACH(j) { IF(HAS(running, j)) propose_to_start_over() FI }
        IF(!next_event)
            check_freedom();
            IF(!ok && operators_reach != NO_OPERATOR && unaccounted && RULE(forget_the_dead)) propose_to_forget() FI;
            IF(!ok && !next_event) printf("STUCK %d\n", running & ~free_to_move) FI;
            CHECK(liveness, ok || next_event)
        FI
    FI
}
