/* A verifier takes its settings from its environment, since compiling it takes longer than most searches.
 * verifier.py sets them. */

c_decl {
    int setting(const char *name) { return atoi(getenv(name)); }
    void list_setting(const char *name, int *values) {
        char *rest = getenv(name);
        while (*rest) *values++ = strtol(rest, &rest, 10);
    }
}

/* The code under RULE(name) is left out if the setting WITHOUT has that rule's number. */
#include "rules.pml"
hidden int removed[RULES];
#define RULE(rule) (!removed[rule])

inline read_rules() {
    c_code {
        int without[64] = {0};
        list_setting("WITHOUT", without);
        for (int *rule = without; *rule; rule++) removed[*rule] = 1;
    }
}

#define IF(condition) if :: (condition) ->
#define FI ; :: else fi

/* An assertion whose failure names the property. */
hidden byte safety, liveness, within_bounds;
#define CHECK(property, condition) property = (condition); assert(property)
