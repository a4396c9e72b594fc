/* Taking in a message, and keeping records. This follows peer_table.py and acknowledgements.py. */

hidden int each, target, ending, departed;

/* A peer's instance is gone from the table. The votes for it stand, and those against it fall. */
inline dismiss(name) {
    EACH(target) {
        IF(RULE(votes_outlast_the_asker) && I.backs[name] & PEER(target).instance)
            ADD(I.vanished[target], PEER(name).instance)
        FI
    }
    I.backs[name] = 0; I.vanished[name] = 0; I.lost_at[name] = 0;
    REMOVE(I.peers, OF(name)); REMOVE(I.lost, OF(name)); REMOVE(I.silent, OF(name))
}

inline erase_records(instances) {
    REMOVE(I.evicted, instances); REMOVE(I.waiting, instances);
    REMOVE(I.left, instances); REMOVE(I.forgotten, instances)
}

/* Record instances as evicted, left or forgotten. They are never peers again. */
inline record(kind, instances) {
    ending = instances;
    IF(RULE(record_earlier_instances) && ending & I.peers)
        target = I.earlier & INSTANCES_OF(NAMES(ending & I.peers));
        TAKE(I.outdated, INSTANCES_OF(NAMES(ending & I.peers & I.outdated)), target);
        ADD(ending, target)
    FI;
    erase_records(ending); ADD(kind, ending); ADD(I.ended, ending);
    EACH(each) {
        IF(PEER(each).instance & ending) dismiss(each); copy(PEER(each), blank); I.acknowledged[each] = 0 FI
    }
}

/* The operator says that `you` is out of the airspace. */
inline forget() {
    some = (I.peers | I.evicted | I.waiting | GONE(I)) & OF(you);
    IF(!some) some = NAME(you) FI;
    record(I.forgotten, some)
}

/* The instances that are the drone's own, are gone, or have a successor. */
#define OVER(who, name) (GONE(who) | (OF(name) | who.ended | who.earlier) & ~(who.evicted | who.waiting))
#define STRANGERS(who, name) (~(who.peers | who.ended | OVER(who, name)))

#define HAS_LEFT(m) (m.left & m.instance)
#define ENDS_ME(m) ((m.evicted | GONE(m)) & I.instance)

/* Take over the records of drones that are gone, from a message of `sender`. */
inline take_departures(source, sender) {
    /* A record of another instance says nothing of a peer, and a drone that is heard is not forgotten. */
    departed = ~OF(me) & ~(INSTANCES_OF(NAMES(I.peers)) & ~I.peers) & (I.evicted | I.waiting | ~I.ended);
    IF(!RULE(pass_goodbyes_on)) departed = departed & OF(sender) FI;
    some = source.forgotten & (departed | I.left) & ~INSTANCES_OF(NAMES(I.peers) & running);
    record(I.left, source.left & departed);
    record(I.forgotten, some)
}

inline overhear() {
    IF(message.instance & (I.evicted | I.forgotten))
        IF(ENDS_ME(message)) I.confined = true FI;
        if
        :: HAS_LEFT(message) -> record(I.left, message.instance); take_departures(message, you)
        :: else ->
            IF(message.instance & I.forgotten)
                REMOVE(I.forgotten, message.instance); ADD(I.evicted, message.instance);
                TAKE(I.outdated, message.outdated, message.instance)
            FI
        fi
    FI
}

inline meet() {
    some = PEER(you).instance;
    if
    :: some -> dismiss(you); ADD(I.earlier, some)
    :: else -> I.acknowledged[you] = I.serial
    fi;
    ADD(I.peers, message.instance); ADD(I.met, message.instance)
}

inline read_view() {
    IF(ACKNOWLEDGES_ME(you) || HAS_LEFT(message))
        ADD(I.earlier, (I.evicted | I.waiting | GONE(I)) & OF(you));
        erase_records(OF(you))
    FI;
    take_departures(message, you);
    /* A sender that has left is no peer now, so the records of its earlier instances count. */
    IF(HAS_LEFT(message)) record(I.left, message.left & OF(you) & (I.evicted | I.waiting | ~I.ended)) FI
}

/* Take `message` from `you`. It is never older than the last one that was taken from its instance. */
inline receive() {
    some = RULE(goodbyes_name_who_stays) && HAS_LEFT(message) && (message.peers | message.evicted) & STRANGERS(I, me);
    if
    :: some  /* It counts as lost. */
    :: !some && RULE(eviction_is_final) && message.instance & I.ended -> overhear()
    :: else ->
        IF((I.met & OF(you)) < 2 * message.instance)
            ok = SAME_VIEW(message, PEER(you));
            IF(message.instance != PEER(you).instance) meet() FI;
            copy(PEER(you), message);
            REMOVE(I.silent, message.instance);
            TAKE(I.outdated, message.outdated, message.instance);
            IF(ACKNOWLEDGES_ME(you) && I.acknowledged[you] < message.acknowledges && message.acknowledges <= I.serial)
                I.acknowledged[you] = message.acknowledges
            FI;
            PEER(you).acknowledges = 0; REMOVE(PEER(you).outdated, message.instance);
            IF(!ok) read_view() FI
        FI
    fi
}
