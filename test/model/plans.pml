/* Planes and claims, between two drones on a line of places. Drone 0 must stay left of drone 1.
 *
 * A plan is the place at which it ends, one step of time later. The plane of two plans lies halfway between
 * them, and a claim reaches one or two places from its plan. swarm.pml shows that at most one of two drones
 * evicts the other; here that is given. */

#include "settings.pml"

#define PLACES 6
#define SERIALS 9
#define NOTHING 255

typedef Message { byte serial = NOTHING, place, acknowledges = NOTHING }

typedef Drone {
    byte at;                /* where its vehicle is */
    byte plan[SERIALS];     /* by the serial */
    byte serial;
    byte acknowledged;      /* its oldest serial that the peer may take for the newest */
    bit ready = true;
    byte heard, peers_plan; /* the peer's newest serial, and that plan */
    byte evicted_at = NOTHING;  /* its serial when it evicted the peer */
    bit is_clear;           /* it has been out of the evicted peer's ball */
    Message sent            /* a message of its own that is still under way */
}

Drone drone[2];
byte plans, restarts, timeouts;  /* budgets */
byte claim, me, place;
hidden int s, ok;

#define I drone[me]
#define OTHER drone[1 - me]
#define HAS_EVICTED(who) (who.evicted_at != NOTHING)
#define IS_IN_CLAIM(place, of) ((place) + claim >= (of) && (place) <= (of) + claim)
#define IS_ON_MY_SIDE(place, own, theirs) (me == 0 -> 2 * (place) < (own) + (theirs) : 2 * (place) >= (own) + (theirs))

inline commit(end) { I.serial++; I.plan[I.serial] = end }

/* Commit the plan that ends at `place`, if the rules allow it. */
inline try_plan() {
    ok = (place < PLACES && place != I.plan[I.serial]);
    for (s : I.acknowledged .. (HAS_EVICTED(I) -> I.evicted_at : I.serial)) {
        IF(RULE(stay_in_claims) && !HAS_EVICTED(I)) ok = ok && IS_IN_CLAIM(place, I.plan[s]) FI;
        IF(!I.is_clear && (RULE(planes_for_every_plan) || s == I.serial || HAS_EVICTED(I)))
            IF(RULE(old_planes_until_clear) || !HAS_EVICTED(I))
                ok = ok && IS_ON_MY_SIDE(place, I.plan[s], I.peers_plan)
            FI
        FI
    }
    IF(ok && !(I.is_clear && IS_IN_CLAIM(place, I.peers_plan)))
        commit(place); plans--;
        printf("drone %d at %d plans to go to %d\n", me, I.at, place)
    FI;
    I.is_clear = HAS_EVICTED(I) && (I.is_clear || !IS_IN_CLAIM(I.plan[I.serial], I.peers_plan))
}

inline receive(serial_sent, place_sent, answer) {
    IF(!HAS_EVICTED(I) && (I.heard == NOTHING || serial_sent >= I.heard))
        I.heard = serial_sent; I.peers_plan = place_sent;
        IF(answer != NOTHING && answer >= I.acknowledged) I.acknowledged = answer; I.ready = true FI;
        printf("drone %d hears plan %d, which ends at %d\n", me, serial_sent, place_sent)
    FI
}

/* A new planner hovers where the vehicle is. Its serials go on, so that they also tell the instances apart. */
inline restart() {
    commit(I.at);
    I.acknowledged = I.serial; I.ready = false; I.heard = NOTHING; I.peers_plan = 0; restarts--;
    printf("drone %d restarts at %d\n", me, I.at)
}

active proctype pair() {
    select(claim : 1 .. 2);
    d_step {
        read_rules();
        c_code {
            now.plans = setting("PLANS"); now.restarts = setting("RESTARTS"); now.timeouts = setting("TIMEOUTS");
        };
        CHECK(within_bounds, plans + restarts < SERIALS);
        drone[0].at = 1; drone[0].plan[0] = 1; drone[1].peers_plan = 1;
        drone[1].at = 2 + claim; drone[1].plan[0] = 2 + claim; drone[0].peers_plan = 2 + claim
    }
    do
    :: d_step {
        drone[0].at = drone[0].plan[drone[0].serial]; drone[1].at = drone[1].plan[drone[1].serial];
        printf("the drones fly to %d and %d\n", drone[0].at, drone[1].at);
        CHECK(safety, drone[0].at < drone[1].at)
    }
    :: atomic {
        select(me : 0 .. 1);
        if
        :: plans && I.ready ->
            if :: place = I.at - 1 :: place = I.at :: place = I.at + 1 fi;
            d_step { try_plan(); place = 0 }
        :: d_step { receive(OTHER.serial, OTHER.plan[OTHER.serial], OTHER.heard) }
        :: d_step { I.sent.serial = I.serial; I.sent.place = I.plan[I.serial]; I.sent.acknowledges = I.heard }
        :: OTHER.sent.serial != NOTHING ->
            d_step { receive(OTHER.sent.serial, OTHER.sent.place, OTHER.sent.acknowledges) }
        :: restarts && !HAS_EVICTED(I) && (I.at == I.plan[I.serial] || !RULE(wait_after_restart)) ->
            d_step { restart() }
        :: d_step {
            timeouts && I.ready && !HAS_EVICTED(I) && !HAS_EVICTED(OTHER) ->
            I.evicted_at = I.serial; timeouts--;
            printf("drone %d evicts its peer\n", me)
        }
        fi;
        me = 0
    }
    od
}
