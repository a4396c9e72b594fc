/* One drone's step, and the beginning and end of its instances. This follows membership.py. */

hidden int was_ready, evicted_before;

/* An evicted drone stays in the electorate while a peer still hears its planner. */
inline find_evicted_voters() {
    I.voters = 0;
    EACH(k) {
        s = (RULE(the_heard_still_vote) && !IS_PEER(k) -> I.evicted & OF(k) : 0);
        do
        :: s ->
            some = FIRST(s); REMOVE(s, some);
            EACH(j) {
                IF(PEER(j).peers & OF(k) && IS_SAME_PLANNER(PEER(j).peers & OF(k), some, k))
                    TAKE(I.voters, some, OF(k))
                FI
            }
        :: else -> break
        od
    }
}

/* A new electorate or a new request takes a new serial. */
inline publish() {
    find_evicted_voters();
    some = ELECTORATE(I) | (I.ready -> READY : 0);
    ok = (some != I.electorate[I.serial]);
    EACH(j) { ok = ok || I.lost_at[j] > I.serial }
    IF(ok)
        I.serial++;
        CHECK(within_bounds, I.serial < SERIALS);
        I.electorate[I.serial] = some
    FI
}

inline take_next_instance() {
    CHECK(within_bounds, I.instance < 1 << 4 * MOST_INSTANCES);
    I.instance = SUCCESSOR((I.instance -> I.instance : NAME(me)));
    I.ready = false; I.confined = false; I.lost = 0;
    EACH(j) { I.lost_at[j] = 0 }
}

inline update() {
    EACH(j) { IF(GONE(PEER(j))) take_departures(PEER(j), j) FI }
    EACH(j) { IF(ENDS_ME(PEER(j))) I.confined = true FI }
    evict();
    was_ready = I.ready; evicted_before = I.evicted;
    IF(!I.ready && !I.confined) shake_hands() FI;
    IF(I.ready && !(RULE(the_evicted_adopt_nothing) && I.confined)) adopt_records() FI;
    IF(RULE(adopt_then_start_over) && !was_ready && I.evicted & ~evicted_before)
        take_next_instance();
        IF(HAS(leaving, me)) ADD(I.left, I.instance) FI
    FI;
    IF(HAS(running, me)) vote() FI;
    name_newcomers();
    publish()
}

inline switch_off() {
    EACH(j) { copy(PEER(j), blank); I.acknowledged[j] = 0; I.lost_at[j] = 0; I.backs[j] = 0; I.vanished[j] = 0 }
    for (s : 0 .. SERIALS - 1) { I.electorate[s] = 0 }
    I.serial = 0; I.ready = false; I.confined = false;
    I.earlier = 0; I.ended = 0; I.met = 0; I.silent = 0; I.lost = 0; I.voters = 0; I.waiting = 0; I.newcomers = 0;
    I.peers = 0; I.evicted = 0; I.left = 0; I.forgotten = 0; I.outdated = 0;
    REMOVE(running, NAME(me)); REMOVE(leaving, NAME(me))
}

inline switch_on() {
    switch_off();
    take_next_instance();
    I.electorate[0] = I.instance;
    ADD(planners, I.instance); ADD(running, NAME(me))
}

/* From now on it only keeps its view up to date. */
inline say_goodbye() {
    I.lost = 0;
    EACH(j) { I.lost_at[j] = 0; I.backs[j] = 0; I.vanished[j] = 0 }
    some = I.instance;
    do
    :: RULE(goodbyes_cover_earlier_instances) && !(some & planners) -> ADD(some, some >> 4)
    :: else -> break
    od;
    ADD(I.left, some); REMOVE(running, NAME(me)); ADD(leaving, NAME(me))
}
