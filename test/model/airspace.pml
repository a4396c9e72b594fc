/* Places and claims, and the safety property. No drone's decision depends on its variables.
 *
 * A place is not a point here, but a fact that may go out of date. A drone knows the place of another from
 * a peer's claim or from a record's ball. A drone that moves out of its claim tells only its peers, so
 * everything else that is known of its place, in any table or message, becomes `outdated`. */

byte airborne;  /* the names of the drones in the airspace, whether their planners run or not */
byte exposed;   /* those of them that have been ready since they came, and so may be anywhere */
int planning;   /* the present instances that have made a plan */

hidden int free_to_move, must_be_avoided;

#define BALLS(holder) (holder.evicted | holder.waiting)
#define PLACES_KNOWN(who) NAMES((who.peers | (RULE(keep_out) -> who.evicted : 0) | who.waiting) & ~who.outdated)
#define HEARS(a, b) (drone[a].peers & drone[b].instance)
#define ANSWERS(b, a) (HAS(running, b) && HEARS(a, b) && HEARS(b, a))
#define KEEPS_OUT(a, b) (BALLS(drone[a]) & ~drone[a].outdated & OF(b))
#define HOLDS_FOR(a, b) \
    (RULE(hold_for_strangers) && drone[a].latest[b].peers & STRANGERS(drone[a], a) & ~drone[a].latest[b].waiting)
#define PLANS(a) (HAS(running, a) && planning & drone[a].instance)

/* Drone `name` goes elsewhere, and only the drones in `told` learn of it. */
inline move(name, told) {
    EACH(k) {
        some = (drone[k].peers | BALLS(drone[k])) & OF(name);
        ADD(drone[k].outdated, (HAS(told, k) -> some & ~drone[name].instance : some));
        EACH(s) { ADD(drone[k].latest[s].outdated, BALLS(drone[k].latest[s]) & OF(name)) }
    }
    ADD(late.outdated, (late.instance | BALLS(late)) & OF(name));
    IF(late.instance & OF(name) && HAS(told, late_for)) late_is_overtaken = true FI
}

/* Set `ok` to whether drone j can leave its claim: it does not hold, and has a round trip with each peer. */
inline try_to_move() {
    ok = !drone[j].confined;
    must_be_avoided = exposed;
    EACH(k) {
        IF(drone[j].peers & OF(k))
            ok = ok && ANSWERS(k, j) && !((news | cut) & BOTH_WAYS(j, k)) && !HOLDS_FOR(j, k);
            /* A drone that joins is safe from the moment that one of the peers has heard it. */
            ADD(must_be_avoided, NAMES((drone[k].peers | drone[k].evicted) & ~drone[k].outdated) & airborne)
        FI
    }
}

/* Every drone that can move does so, since that only makes knowledge go out of date sooner. */
inline check_safety() {
    free_to_move = 0;
    EACH(j) {
        ok = drone[j].ready;
        EACH(k) { ok = ok && !HOLDS_FOR(j, k) }
        IF(!drone[j].ready) REMOVE(planning, OF(j)) FI;
        IF(ok) ADD(planning, drone[j].instance) FI
    }
    EACH(j) {
        IF(PLANS(j))
            ADD(exposed, NAME(j));
            EACH(k) {
                IF(k > j && PLANS(k))
                    ok = HEARS(j, k) && HEARS(k, j) || KEEPS_OUT(j, k) || KEEPS_OUT(k, j);
                    IF(!ok) printf("UNPROTECTED %d %d\n", j, k) FI;
                    CHECK(safety, ok)
                FI
            }
            try_to_move();
            IF(ok)
                some = must_be_avoided & ~NAME(j) & ~PLACES_KNOWN(drone[j]);
                IF(some) printf("BLIND %d %d\n", j, some) FI;
                CHECK(safety, !some);
                ADD(free_to_move, NAME(j));
                move(j, NAMES(drone[j].peers))
            FI
        FI
    }
}
