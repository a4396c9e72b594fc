/* Which events are possible in a state, and what each does. */

/* Choose a drone `me`, or a pair `me` and `you`, for which the condition holds. */
#define ONE(condition, a) :: a < DRONES && condition(a) -> me = a
#define SOME_DRONE(condition) if ONE(condition, 0) ONE(condition, 1) ONE(condition, 2) ONE(condition, 3) fi
#define TWO(condition, a, b) :: condition(a, b) -> me = a; you = b :: condition(b, a) -> me = b; you = a
#if DRONES == 3
#define SOME_PAIR(c) if TWO(c, 0, 1) TWO(c, 0, 2) TWO(c, 1, 2) fi
#else
#define SOME_PAIR(c) if TWO(c, 0, 1) TWO(c, 0, 2) TWO(c, 1, 2) TWO(c, 0, 3) TWO(c, 1, 3) TWO(c, 2, 3) fi
#endif

#define IS_QUIET (!faults_have_ended && !next_event)
#define MAY_FAIL (!faults_have_ended && (any_moment || !next_event))
#define IS_OVERDUE(a, b) (IS_QUIET && budget[ASK] && HAS(running, a) && drone[a].peers & OF(b) \
    && ((LOSSY_LINKS | cut) & BOTH_WAYS(a, b) || !ANSWERS(b, a)))

#define CAN_HEAR(a, b) \
    (IS_QUIET && (news & ~cut & LINK(b, a) || IS_OPENING && HAS(running | leaving, a) && HAS(running | leaving, b)))
#define CAN_HOLD_BACK(a, b) (MAY_FAIL && budget[HOLD_BACK] && HAS(running | leaving, b))
#define CAN_ASK(a, b) (IS_OVERDUE(a, b) && MAY_ASK(drone[a]) && !(drone[a].lost & OF(b)))
#define CAN_WITHDRAW(a, b) (IS_OVERDUE(a, b) && drone[a].lost & OF(b))
#define CAN_MISS(a, b) (IS_OVERDUE(a, b) && !drone[a].ready \
    && drone[a].latest[b].peers & drone[a].instance && !(drone[a].silent & OF(b)))
#define CAN_GIVE_UP(a, b) (IS_QUIET && budget[ASK] && drone[a].ready && drone[a].lost & drone[a].latest[b].evicted)
#define CAN_START_OVER(a) (IS_QUIET && HAS(running, a) && drone[a].confined)
#define CAN_RESTART(a) (MAY_FAIL && budget[RESTART] && HAS(may_lose_memory & airborne & failing, a))
#define CAN_CRASH(a) (MAY_FAIL && budget[CRASH] && HAS(running & failing, a))
#define CAN_LEAVE(a) (MAY_FAIL && budget[LEAVE] && HAS(running & failing, a))
#define CAN_JOIN(a) (MAY_FAIL && budget[JOIN] && HAS(may_lose_memory & ~airborne, a))

/* Mend all links, or part some drones from the rest in one or both directions, or break one more pair's link. */
inline choose_cut() {
    if
    :: cut -> cut = 0
    :: select(you : 1 .. ALL_NAMES - 1);
        cut = LINKS(you, ALL_NAMES & ~you);
        if :: HAS(you, 0) -> ADD(cut, LINKS(ALL_NAMES & ~you, you)) :: skip fi
    :: select(me : 0 .. DRONES - 2); select(you : me + 1 .. DRONES - 1); ADD(cut, BOTH_WAYS(me, you))
    fi;
    me = 0; you = 0
}

inline choose_event() {
    if
    :: next_event -> event = next_event; me = next_me; you = next_you
    :: SOME_PAIR(CAN_HEAR); event = HEAR
    :: SOME_PAIR(CAN_HOLD_BACK); event = HOLD_BACK
    :: MAY_FAIL && late.instance && !late_is_overtaken && HAS(running, late_for) ->
        event = HEAR_LATE; me = late_for; you = late_from
    :: MAY_FAIL && budget[CUT] -> choose_cut(); event = CUT
    :: SOME_PAIR(CAN_ASK); event = ASK
    :: SOME_PAIR(CAN_WITHDRAW); event = WITHDRAW
    :: SOME_PAIR(CAN_MISS); event = MISS
    :: SOME_PAIR(CAN_GIVE_UP); event = GIVE_UP
    :: SOME_DRONE(CAN_START_OVER); event = START_OVER
    :: SOME_DRONE(CAN_RESTART); event = RESTART
    :: SOME_DRONE(CAN_CRASH); event = CRASH
    :: SOME_DRONE(CAN_LEAVE); event = LEAVE
    :: SOME_DRONE(CAN_JOIN); event = JOIN
    :: checks_progress && IS_QUIET -> event = END_FAULTS
    fi
}

inline happen() {
    if
    :: event == HEAR ->
        compose(message, drone[you], me); REMOVE(news, LINK(you, me));
        IF(late.instance && late_from == you && late_for == me) late_is_overtaken = true FI
    :: event == HOLD_BACK ->
        compose(late, drone[you], me); late_from = you; late_for = me; late_is_overtaken = false
    :: event == HEAR_LATE -> copy(message, late); drop_late(); ADD(news, LINK(you, me))
    :: event == ASK -> ADD(I.lost, PEER(you).instance); I.lost_at[you] = I.serial + 1
    :: event == WITHDRAW -> REMOVE(I.lost, OF(you)); I.lost_at[you] = 0
    :: event == MISS -> ADD(I.silent, PEER(you).instance); ADD(news, LINK(you, me))
    :: event == START_OVER || event == GIVE_UP -> take_next_instance()
    :: event == RESTART || event == JOIN ->
        switch_on(); ADD(news, LINKS(ALL_NAMES & ~NAME(me), NAME(me)));
        IF(late_for == me) late_is_overtaken = false FI;
        IF(event == JOIN) ADD(airborne, NAME(me)); move(me, 0) FI
    :: event == CRASH -> switch_off()
    :: event == LEAVE ->
        say_goodbye(); REMOVE(airborne, NAME(me)); REMOVE(exposed, NAME(me))
    :: event == FORGET ->
        /* The operator has taken all dead drones out of the airspace. */
        forget(); airborne = running; exposed = exposed & running
    :: event == END_FAULTS ->
        faults_have_ended = true; cut = LASTING_CUT; drop_late();
        EACH(me) { IF(HAS(leaving, me)) switch_off() FI }
        me = 0;
        for (s : 0 .. END_FAULTS) { budget[s] = 0 }
    :: else
    fi
}
