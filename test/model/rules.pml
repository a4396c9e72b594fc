/* The rules that a search can remove. */

/* Plans, in plans.pml */
#define planes_for_every_plan 1             /* A plan obeys the planes of all own plans from the acknowledged one on. */
#define stay_in_claims 2                    /* It stays in the claims of those plans. */
#define old_planes_until_clear 3            /* After an eviction, the old planes bind until it is out of the ball. */
#define wait_after_restart 4                /* A new planner lets its predecessor's plan end. */

/* The peer table */
#define acknowledge_the_instance 5          /* An acknowledgement of another instance counts for nothing. */
#define eviction_is_final 6                 /* An instance that has ended is never a peer again. */
#define pass_goodbyes_on 7                  /* A peer's word that a drone is gone counts like its goodbye. */
#define goodbyes_name_who_stays 8           /* A goodbye that names a stranger counts as lost. */
#define goodbyes_cover_earlier_instances 9  /* A goodbye also ends the earlier instances of its planner. */
#define record_earlier_instances 10         /* A peer's record also covers the instances that it had before. */
#define records_outdate_messages 11         /* No older message undoes an eviction that was taken over. */
#define forget_the_dead 12                  /* The operator can say that a silent drone is gone. */

/* Eviction */
#define only_ready_drones_ask 13            /* A drone in its handshake asks for no eviction. */
#define majority 14                         /* An eviction takes over half of the electorate, */
#define first_name_breaks_ties 15           /* or half with the first name. */
#define one_vote 16                         /* Of two drones that ask against each other, a voter backs one. */
#define evictions_keep_their_votes 17       /* A vote stands while its asker shows the eviction. */
#define votes_outlast_the_asker 18          /* It also stands when the asker is no longer a peer. */
#define fresh_votes 19                      /* A vote counts only in a message that acknowledges the request. */
#define restarted_voters_do_not_count 20    /* A new planner does not count where its predecessor did. */
#define earlier_electorates 21              /* It takes a majority in each own electorate since the acknowledged, */
#define their_electorate 22                 /* and in that of the lost peer, */
#define newcomers_have_no_say 23            /* unless that peer is not ready, */
#define ready_throughout 24                 /* and the asker was ready in all of its own. */
#define the_heard_still_vote 25             /* An evicted drone stays in the electorate while a peer hears it. */
#define keep_out 26                         /* The ball of an evicted drone is an obstacle. */

/* Starting over */
#define start_over_when_evicted 27          /* An evicted drone goes on as a new instance. */
#define take_over_an_eviction 28            /* It starts over if a peer has evicted all that it waits for in vain. */
#define the_evicted_adopt_nothing 29        /* A drone that knows of its eviction takes over no records. */

/* The handshake */
#define wait_for_acknowledgements 30        /* A new instance waits for an answer from each drone that it hears, */
#define wait_for_the_roster 31              /* from each of the roster that is not gone, */
#define wait_for_their_peers 32             /* and from each that its peers hear. */
#define sponsor 33                          /* A drone that is on record as evicted need not answer, */
#define one_sponsor 34                      /* if one drone has the records of all that do not, */
#define records_yield_to_peers 35           /* and no ready peer still plans with it. */
#define adopt_then_start_over 36            /* A handshake that adopts an eviction ends under a new instance. */
#define adopt_records_of_strangers 37       /* A ready drone keeps out of the balls of drones that are not its peers. */
#define hold_for_strangers 38               /* It holds while a peer has a peer whose place it does not know. */
#define name_newcomers_places 39            /* It tells where a newcomer hovers that some peer does not hear. */

/* No rule, but what the search assumes. See assumption.pml. */
#define knowledge_survives 40

#define RULES 41
