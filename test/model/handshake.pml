/* Whom a drone must hear before it moves. This follows handshake.py. */

hidden int answers, missing, flown_with, covered, taken;

/* Take over peer j's records of those instances as evicted, with their balls. */
inline adopt(instances) {
    taken = PEER(j).evicted & instances & ~I.ended;
    TAKE(I.outdated, PEER(j).outdated, taken);
    record(I.evicted, taken);
    IF(RULE(records_outdate_messages)) ADD(I.met, taken & ~INSTANCES_OF(NAMES(I.peers))) FI
}

inline adopt_records() {
    REMOVE(I.waiting, INSTANCES_OF(NAMES(I.peers)));
    EACH(j) {
        IF(PEER(j).evicted | PEER(j).waiting)
            some = ~INSTANCES_OF(NAMES(I.peers) | NAME(me));
            IF(RULE(adopt_records_of_strangers)) adopt(some) FI;
            taken = PEER(j).waiting & ~OF(me) & ~I.ended & (some | STRANGERS(I, me));
            ADD(I.waiting, taken); TAKE(I.outdated, PEER(j).outdated, taken)
        FI
    }
}

/* Set `ok` if the sponsor with those records has evicted all that are missing. */
inline try_sponsor(records) {
    covered = records & ~flown_with;
    ok = ok || !(missing & ~covered & ~NAMES(covered))
}

inline shake_hands() {
    answers = 0; flown_with = 0; some = I.evicted;
    missing = (RULE(wait_for_acknowledgements) -> I.peers : 0);
    IF(RULE(wait_for_the_roster)) ADD(missing, ROSTER & ~NAMES(I.peers | GONE(I)) & ~NAME(me)) FI;
    EACH(j) {
        IF(ACKNOWLEDGES_ME(j) && !(I.silent & OF(j)))
            ADD(answers, PEER(j).instance); ADD(some, PEER(j).evicted);
            IF(RULE(wait_for_their_peers)) ADD(missing, PEER(j).peers & ~OVER(I, me)) FI;
            IF(RULE(records_yield_to_peers) && PEER(j).ready) ADD(flown_with, PEER(j).peers) FI
        FI
    }
    REMOVE(missing, answers);

    ok = !missing;
    IF(RULE(sponsor))
        IF(!RULE(one_sponsor)) try_sponsor(some) FI;
        try_sponsor(I.evicted);
        EACH(j) { IF(answers & OF(j)) try_sponsor(PEER(j).evicted) FI }
    FI;
    IF(ok)
        EACH(j) { IF(answers & OF(j)) adopt(missing) FI }
        I.ready = true
    FI
}

/* The places of the peers that are in their handshake, and that some ready peer does not hear. */
inline name_newcomers() {
    I.newcomers = 0;
    EACH(j) {
        IF(RULE(name_newcomers_places) && IS_PEER(j) && !PEER(j).ready)
            EACH(k) {
                IF(PEER(k).ready && !(PEER(k).peers & PEER(j).instance)) ADD(I.newcomers, PEER(j).instance) FI
            }
        FI
    }
}
