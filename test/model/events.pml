/* What can happen to drone `me`, and the bounds of a search. `Search` in verifier.py describes the bounds. */

#define HEAR 1          /* It takes the present message of `you`. */
#define HOLD_BACK 2     /* A copy of that message stays under way. */
#define HEAR_LATE 3     /* It takes the copy. */
#define CUT 4           /* The set of broken links changes. */
#define ASK 5           /* It asks for the eviction of `you`. */
#define WITHDRAW 6      /* It withdraws that request. */
#define MISS 7          /* In its handshake, it finds that `you` has fallen silent. */
#define GIVE_UP 8       /* It starts over, to take over an eviction from `you`. */
#define START_OVER 9    /* It starts over, since it was evicted. */
#define RESTART 10
#define CRASH 11
#define LEAVE 12
#define JOIN 13
#define FORGET 14       /* The operator tells it that `you` is gone. */
#define END_FAULTS 15

#define IS_TIMEOUT(what) (ASK <= (what) && (what) <= GIVE_UP)

#define NO_OPERATOR 0
#define FORGETS_THE_UNACCOUNTED 1
#define FORGETS_ANY_ABSENT 2

byte event;
byte budget[END_FAULTS + 1];  /* how often each fault may still happen; all timeouts share that of ASK */
bit faults_have_ended;

hidden int joiners, failing, lossy, unheard_joiner, any_moment, checks_progress, operators_reach;
#define ROSTER (NAME(DRONES - joiners) - 1)

/* The events with which every run begins, as triples of the event, `me` and `you`. */
hidden int opening[256];
byte opened;
#define IS_OPENING (opening[opened] != 0)

inline read_bounds() {
    c_code {
        int budgets[32] = {0};
        list_setting("BUDGETS", budgets);
        for (int what = 0; what < sizeof now.budget; what++) now.budget[what] = budgets[what];
        list_setting("OPENING", opening);
        joiners = setting("JOINERS"); failing = setting("FAILING"); lossy = setting("LOSSY");
        unheard_joiner = setting("UNHEARD_JOINER"); any_moment = setting("ANY_MOMENT");
        checks_progress = setting("PROGRESS"); operators_reach = setting("OPERATOR");
    }
}
