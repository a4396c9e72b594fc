/* The membership protocol among drones that come, go and fail. docs/concepts/model-checking.md explains it. */

#include "settings.pml"
#include "sets.pml"
#include "events.pml"
#include "state.pml"
#include "peer_table.pml"
#include "eviction.pml"
#include "handshake.pml"
#include "membership.pml"
#include "radio.pml"
#include "airspace.pml"
#include "progress.pml"
#include "assumption.pml"
#include "faults.pml"

inline start_flying() {
    running = ROSTER; airborne = ROSTER; exposed = ROSTER; planners = SUCCESSOR(ROSTER); planning = planners;
    EACH(j) {
        IF(HAS(ROSTER, j))
            drone[j].instance = SUCCESSOR(NAME(j)); drone[j].ready = true;
            drone[j].peers = planners & ~OF(j); drone[j].met = drone[j].peers;
            drone[j].electorate[0] = planners | READY;
            joined[j] = drone[j].instance
        FI
    }
    EACH(j) { EACH(k) { IF(drone[j].peers & OF(k)) compose(drone[j].latest[k], drone[k], j) FI } }
    may_lose_memory = ALL_NAMES; cut = LASTING_CUT
}

/* A step has three parts, since Spin limits the length of a d_step. verifier.py reads what they print. */
inline take_event() {
    printf("EVENT %d %d %d %d\n", event, me, you, cut);
    some = (IS_TIMEOUT(event) -> ASK : event);
    IF(budget[some]) budget[some]-- FI;
    IF(IS_OPENING) opened = opened + 3; c_code { printf("OPENED %d\n", now.opened / 3); } FI;
    remember_messages();
    happen();
    IF(event == HEAR || event == HEAR_LATE) receive() FI
}

inline react() {
    IF(HAS(running | leaving, me) && event != HOLD_BACK && event != CUT && event != END_FAULTS)
        update();
        I.outdated = I.outdated & (I.peers | I.evicted | I.waiting);
        printf("STATE %d %d %d %d %d %d %d %d\n",
            I.instance, I.ready, I.confined, I.peers, I.lost, I.evicted, I.waiting, GONE(I))
    FI
}

inline observe() {
    send_messages();
    renumber();
    check_safety();
    apply_assumption();
    schedule();
    event = 0; me = 0; you = 0
}

active proctype swarm() {
    d_step { read_rules(); read_bounds(); start_flying() }
    /* Every fault uses up some of a budget, so a run that never ends is a livelock. */
accept_livelock:
    do
    :: atomic {
        choose_event();
        !IS_OPENING || event == opening[opened] && me == opening[opened + 1] && you == opening[opened + 2];
        d_step { take_event() };
        d_step { react() };
        d_step { observe() }
    }
    od
}
