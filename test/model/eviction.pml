/* Votes and evictions. This follows eviction.py. */

hidden int names, counted, side, asked, is_newcomer;

/* Whether no instance with an empty memory comes between two instances of drone k, or is the later one. */
#define IS_SAME_PLANNER(a, b, k) (!((2 * (a) - 1 ^ 2 * (b) - 1) & planners & OF(k)))
#define IS_MAJORITY(part, all) (2 * COUNT(part) + (RULE(first_name_breaks_ties) && (part) & FIRST(all)) > COUNT(all))

/* Clear `ok` unless the instances in `side` are a majority of the electorate. */
inline require_majority(members) {
    names = NAMES(members); counted = 0;
    EACH(k) {
        IF(HAS(names, k) && side & OF(k))
            IF(!RULE(restarted_voters_do_not_count) || IS_SAME_PLANNER((members) & OF(k), side & OF(k), k))
                ADD(counted, NAME(k))
            FI
        FI
    }
    ok = ok && (IS_MAJORITY(counted, names) || !RULE(majority))
}

inline vote() {
    EACH(j) {
        I.backs[j] = I.backs[j] & PEER(j).lost | (RULE(evictions_keep_their_votes) -> PEER(j).evicted & I.peers : 0);
        REMOVE(I.vanished[j], I.peers)
    }
    EACH(j) {
        EACH(k) {
            asked = PEER(j).lost & OF(k);
            IF(asked && k != me)
                some = (asked == PEER(k).instance && I.backs[k] & PEER(j).instance || I.vanished[j] & asked);
                IF(!some || !RULE(one_vote)) ADD(I.backs[j], asked) FI
            FI
        }
    }
}

/* Set `ok` to whether the request against peer j has the votes. */
inline count_votes() {
    side = I.instance;
    EACH(k) {
        IF(ACKNOWLEDGES_ME(k) && PEER(k).backs & PEER(j).instance)
            IF(I.acknowledged[k] >= I.lost_at[j] || !RULE(fresh_votes)) ADD(side, PEER(k).instance) FI
        FI
    }
    ok = true;
    is_newcomer = RULE(newcomers_have_no_say) && !PEER(j).ready;
    for (s : (RULE(earlier_electorates) -> I.acknowledged[j] : I.serial) .. I.serial) {
        require_majority(I.electorate[s]);
        is_newcomer = is_newcomer && (I.electorate[s] & READY || !RULE(ready_throughout))
    }
    IF(RULE(their_electorate) && !is_newcomer) require_majority(ELECTORATE(PEER(j))) FI
}

#define MAY_ASK(who) ((who.ready || !RULE(only_ready_drones_ask)) && !who.confined)

inline evict() {
    EACH(j) {
        IF(I.lost & OF(j))
            if
            :: !MAY_ASK(I) || I.acknowledged[j] >= I.lost_at[j] -> REMOVE(I.lost, OF(j)); I.lost_at[j] = 0
            :: else -> count_votes(); IF(ok) record(I.evicted, PEER(j).instance) FI
            fi
        FI
    }
}
