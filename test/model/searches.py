"""The searches of the model check. docs/concepts/model-checking.md explains them.

As a program it runs the deep searches, or prints what goes wrong without each rule that is named.
"""

import sys
import tempfile
import time
from dataclasses import replace

from model.verifier import Search, Verifier, missing_tools

# A restart or a return can lose the knowledge that one instance succeeded another. That takes the operator.
ANY_ABSENT = "forgets_any_absent"
JOINER = Search(drones=4, joiners=1, joins=1)

SEARCHES = {
    "plans with an eviction": Search(drones=2, plans=4, timeouts=1),
    "plans with a restart": Search(drones=2, plans=3, restarts=1),
    "any loss": Search(lossy="abc", timeouts=1),
    "any loss and a restart": Search(lossy="abc", restarts=1),
    "cuts at any moment": Search(cuts=2, timeouts=2, any_moment=True),
    "a crash without an operator": Search(cuts=1, crashes=1, operator="none"),
    "a crash": Search(cuts=2, timeouts=2, crashes=1),
    "a restart": Search(cuts=2, timeouts=2, restarts=1),
    "a restart and an old message": Search(cuts=1, timeouts=1, restarts=1, delays=1),
    "a restart and a crash": Search(cuts=1, timeouts=1, restarts=1, crashes=1),
    "a leave": Search(cuts=2, timeouts=2, leaves=1),
    "a leave and a restart": Search(cuts=1, leaves=1, restarts=1),
    "leaves and a return": Search(cuts=1, timeouts=1, leaves=2, joins=1),
    "a return and an old message": Search(cuts=1, timeouts=1, leaves=1, joins=1, delays=1),
    "four drones": Search(drones=4, cuts=1, timeouts=3),
    "two of four crash": Search(drones=4, crashes=2, failing="bcd", operator="none"),
    "a joiner and a restart": replace(JOINER, cuts=1, timeouts=1, restarts=1),
    "a joiner and a leave": replace(JOINER, cuts=1, timeouts=1, leaves=1),
    "a joiner that crashes": replace(JOINER, cuts=1, crashes=1, failing="d", operator="none"),
    "a joiner that one never hears": replace(JOINER, unheard_joiner=True),
}

DEEP_SEARCHES = {
    "more plans": Search(drones=2, plans=4, timeouts=1, restarts=1),
    "any loss, two timeouts": Search(lossy="abc", timeouts=2),
    "three cuts": Search(cuts=3, timeouts=4),
    "three cuts and a restart": Search(cuts=3, timeouts=2, restarts=1),
    "three cuts and a leave": Search(cuts=3, timeouts=2, leaves=1),
    "two cuts, a restart and a crash": Search(cuts=2, timeouts=2, restarts=1, crashes=1, operator=ANY_ABSENT),
    "two restarts and an old message": Search(cuts=1, timeouts=1, restarts=2, delays=1),
    "two leaves and a return": Search(cuts=2, timeouts=2, leaves=2, joins=1, operator=ANY_ABSENT),
    "a return and a crash": Search(cuts=2, timeouts=2, leaves=1, joins=1, crashes=1, operator=ANY_ABSENT),
    "four drones, two cuts": Search(drones=4, cuts=2, timeouts=2),
    "four drones, a leave and a restart": Search(
        4, cuts=1, timeouts=1, leaves=1, restarts=1, operator=ANY_ABSENT
    ),
    "a joiner, two cuts and a restart": replace(JOINER, cuts=2, timeouts=1, restarts=1),
}


def exchanges(names, rounds):
    """The events of an opening in which those drones hear one another, so many times over."""
    return ", ".join(f"{a} hears {b}" for _ in range(rounds) for a in names for b in names if a != b)


# Some rules matter only after more faults than a whole search can afford. These searches begin with them.
OLD_VOTE = Search(
    timeouts=4,
    delays=1,
    opening=f"""a asks against b, c hears a, a message to a from c is held back,
        a withdraws its request against b, c hears a, b asks against a, {exchanges("bc", 3)},
        a asks against b, a hears the old message of c, {exchanges("ac", 2)}""",
)
OLD_GOODBYE = Search(
    joiners=1,
    leaves=1,
    joins=2,
    delays=1,
    crashes=1,
    timeouts=1,
    restarts=1,
    opening=f"""b leaves, a hears b, a message to a from b is held back, b joins, {exchanges("ab", 2)},
        c joins, {exchanges("abc", 4)}, b crashes, c asks against b, a hears c, c hears a,
        a restarts, c hears a, a hears c, a hears the old message of b""",
)
TWO_NEWCOMERS = Search(
    drones=4,
    joiners=2,
    joins=2,
    restarts=2,
    timeouts=2,
    opening=f"""a restarts, b restarts, c joins, d joins, a hears b, b hears c, c hears b, b hears a,
        a hears b, b hears c, a hears d, a hears c, c hears a, d hears a, a hears d, a hears c,
        a asks against b, d hears a, a hears d, b asks against a, {exchanges("bc", 3)},
        {exchanges("ac", 2)}, {exchanges("ad", 2)}""",
)
RING_OF_EVICTIONS = Search(
    drones=4,
    timeouts=4,
    opening=f"""a asks against c, b asks against d, c asks against b, d asks against a,
        a hears c, a hears b, d hears a, b hears d, c hears d, d hears b,
        b hears a, c hears a, a hears d, d hears c, a hears d, b hears c, c hears a, d hears b,
        a starts over, b starts over, c starts over, d starts over,
        {exchanges("ab", 5)}, {exchanges("cd", 5)}""",
)
_UNSEEN_RETURN = (
    f"b leaves, a hears b, c hears b, {exchanges('ac', 2)}, a asks against c, b joins, {exchanges('ab', 2)}"
)
UNSEEN_RETURN = Search(leaves=1, joins=1, timeouts=1, opening=_UNSEEN_RETURN)
SPONSOR_LEAVES = replace(UNSEEN_RETURN, leaves=2, opening=f"{_UNSEEN_RETURN}, a leaves, c hears a")
SPONSOR_EVICTS_BOTH = replace(
    SPONSOR_LEAVES,
    timeouts=2,
    opening=f"""{_UNSEEN_RETURN}, a asks against b, b hears a, c hears a, a leaves, b hears a, c hears a,
        b starts over, c starts over""",
)
# These two go beyond the assumption. The sponsor restarts, and does not hear the joiner again, or does.
SPONSOR_FORGETS = replace(
    UNSEEN_RETURN,
    restarts=1,
    opening=f"{_UNSEEN_RETURN}, a restarts, {exchanges('ac', 3)}",
    without=("knowledge_survives",),
)
SPONSOR_REMEMBERS = replace(
    SPONSOR_FORGETS, opening=f"{_UNSEEN_RETURN}, a restarts, a hears b, {exchanges('ac', 3)}"
)
EVICTOR_CRASHES = Search(
    timeouts=1,
    crashes=1,
    operator="none",
    opening="a asks against c, b hears a, a hears b, b hears a, a crashes",
)
EVICTED_NEWCOMER = Search(
    drones=4,
    restarts=2,
    timeouts=2,
    crashes=1,
    opening=f"""c restarts, a hears c, b hears c, d hears c, {exchanges("abd", 2)},
        a asks against c, b hears a, a hears b, d asks against a, b hears d, c hears d, d hears b, d hears c,
        b restarts, {exchanges("bcd", 4)}, c crashes""",
)
VOTER_LAGS = replace(
    JOINER,
    timeouts=1,
    restarts=1,
    crashes=1,
    opening=f"""a asks against c, b hears a, a hears b, d joins, a hears d, b hears d, d hears a, d hears b,
        a hears d, b hears d, d hears a, d hears b, a restarts, {exchanges("abc", 4)}, c crashes""",
)
TWO_AND_A_JOINER = Search(joiners=1, joins=1, cuts=2, timeouts=2, restarts=1, progress=False)

# For each rule, the property that breaks without it, and a search that passes with it.
COUNTEREXAMPLES = {
    "planes_for_every_plan": ("safety", SEARCHES["plans with an eviction"]),
    "stay_in_claims": ("safety", SEARCHES["plans with an eviction"]),
    "old_planes_until_clear": ("safety", SEARCHES["plans with an eviction"]),
    "wait_after_restart": ("safety", SEARCHES["plans with a restart"]),
    "acknowledge_the_instance": ("safety", SEARCHES["a restart"]),
    "eviction_is_final": ("safety", SEARCHES["cuts at any moment"]),
    "pass_goodbyes_on": ("progress", SEARCHES["a leave"]),
    "goodbyes_name_who_stays": ("safety", SPONSOR_LEAVES),
    "goodbyes_cover_earlier_instances": ("progress", SEARCHES["a joiner and a leave"]),
    "record_earlier_instances": ("progress", SEARCHES["a crash"]),
    "records_outdate_messages": ("safety", OLD_GOODBYE),
    "forget_the_dead": ("progress", SEARCHES["a restart and a crash"]),
    "only_ready_drones_ask": ("safety", SEARCHES["a crash"]),
    "majority": ("safety", SEARCHES["cuts at any moment"]),
    "first_name_breaks_ties": ("progress", SEARCHES["two of four crash"]),
    "one_vote": ("safety", SEARCHES["cuts at any moment"]),
    "evictions_keep_their_votes": ("safety", SEARCHES["cuts at any moment"]),
    "votes_outlast_the_asker": ("safety", SEARCHES["a crash"]),
    "fresh_votes": ("safety", OLD_VOTE),
    "restarted_voters_do_not_count": ("safety", SEARCHES["a restart and a crash"]),
    "earlier_electorates": ("safety", TWO_AND_A_JOINER),
    "their_electorate": ("safety", TWO_AND_A_JOINER),
    "the_heard_still_vote": ("progress", EVICTOR_CRASHES),
    "newcomers_have_no_say": ("progress", SEARCHES["a joiner that crashes"]),
    "ready_throughout": ("safety", TWO_NEWCOMERS),
    "keep_out": ("safety", SEARCHES["a crash without an operator"]),
    "start_over_when_evicted": ("progress", SEARCHES["any loss"]),
    "take_over_an_eviction": ("progress", SEARCHES["a leave and a restart"]),
    "the_evicted_adopt_nothing": ("safety", SPONSOR_EVICTS_BOTH),
    "wait_for_acknowledgements": ("safety", SEARCHES["any loss and a restart"]),
    "wait_for_the_roster": ("safety", SEARCHES["any loss and a restart"]),
    "wait_for_their_peers": ("safety", TWO_AND_A_JOINER),
    "sponsor": ("progress", SEARCHES["a restart and a crash"]),
    "one_sponsor": ("safety", RING_OF_EVICTIONS),
    "records_yield_to_peers": ("safety", VOTER_LAGS),
    "adopt_then_start_over": ("safety", EVICTED_NEWCOMER),
    "adopt_records_of_strangers": ("safety", SEARCHES["a restart"]),
    "hold_for_strangers": ("safety", SPONSOR_REMEMBERS),
    "name_newcomers_places": ("progress", SEARCHES["a joiner that one never hears"]),
}


def main(rules):
    """Returns the exit status: 0, 1 after a counterexample to the whole protocol, or a sentence."""
    if unknown := [rule for rule in rules if rule not in COUNTEREXAMPLES]:
        return f"No rule is called {unknown[0]}. The rules are: {', '.join(COUNTEREXAMPLES)}"
    if missing := missing_tools():
        return missing
    with tempfile.TemporaryDirectory() as folder:
        verifier, status = Verifier(folder), 0
        for rule in rules:
            result = verifier.run(COUNTEREXAMPLES[rule][1].removing(rule))
            print(f"Without {rule}, {result.broken} fails:\n{result.trace}\n")
        for name, search in ({} if rules else DEEP_SEARCHES).items():
            start, result = time.monotonic(), verifier.run(search)
            verdict = f"{result.broken} fails:\n{result.trace}" if result.broken else "holds"
            print(
                f"{name:36}{result.states:>11,} states {time.monotonic() - start:5.0f} s  {verdict}",
                flush=True,
            )
            status |= bool(result.broken)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
