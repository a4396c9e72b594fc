/* What a drone remembers, and what it tells one other drone. */

#define SERIALS 10 /* unacknowledged views of one drone */
#define READY (1 << 28) /* marks the electorate of a view that is ready */

/* The part of a broadcast that its receiver reads. */
typedef Message {
    int instance;
    byte serial, acknowledges;
    bit ready;
    int peers, lost;
    int voters;          /* the evicted instances that are still in its electorate */
    int backs;           /* the instances against which it backs the receiver */
    int evicted, waiting, left, forgotten;  /* its records */
    int outdated         /* see airspace.pml */
}

typedef Drone {
    int instance;
    bit ready, confined;

    /* PeerTable and AcknowledgingTable. The arrays go by the peer's name. */
    int peers, earlier, ended;
    int met;             /* stands for time stamps: it ignores instances that are older than these */
    int silent;          /* the peers that it has not heard lately */
    int evicted, waiting, left, forgotten;
    Message latest[DRONES];
    byte acknowledged[DRONES];

    /* Evictor. A serial counts only the views with a new electorate or a new request. */
    byte serial;
    int electorate[SERIALS];
    int lost, voters;
    byte lost_at[DRONES];

    /* Voter */
    int backs[DRONES];     /* by the asker: the instances against which it is backed */
    int vanished[DRONES];  /* by the target: the askers that are backed, and are no longer peers */

    int newcomers;       /* the waiting records that it publishes */
    int outdated         /* see airspace.pml */
}

Drone drone[DRONES];
int planners;            /* the instances that began with an empty memory */
byte running;            /* the names of the drones whose planners run, and that have not left */
byte leaving;            /* the names of the drones that repeat their goodbye */

/* The drone that takes the present step, and the one that the step is about. */
byte me, you;
#define I drone[me]
#define PEER(k) drone[me].latest[k]
#define IS_PEER(k) (PEER(k).instance != 0)
#define ACKNOWLEDGES_ME(k) (PEER(k).peers & (RULE(acknowledge_the_instance) -> I.instance : OF(me)))
#define ELECTORATE(holder) (holder.instance | holder.peers | holder.voters)
#define GONE(holder) (holder.left | holder.forgotten)

/* Scratch values, which are no part of the state. */
hidden Message message, blank;
hidden int j, k, s, ok, some;

inline copy(to, from) {
    to.instance = from.instance; to.serial = from.serial; to.acknowledges = from.acknowledges;
    to.ready = from.ready; to.peers = from.peers; to.lost = from.lost; to.voters = from.voters;
    to.backs = from.backs;
    to.evicted = from.evicted; to.waiting = from.waiting; to.left = from.left; to.forgotten = from.forgotten;
    to.outdated = from.outdated
}

#define SAME_VIEW(a, b) (a.instance == b.instance && a.ready == b.ready && a.peers == b.peers && a.lost == b.lost \
    && a.voters == b.voters && a.backs == b.backs \
    && a.evicted == b.evicted && a.waiting == b.waiting && a.left == b.left && a.forgotten == b.forgotten)

inline compose(to, sender, receiver) {
    to.instance = sender.instance; to.serial = sender.serial; to.acknowledges = sender.latest[receiver].serial;
    to.ready = sender.ready; to.peers = sender.peers; to.lost = sender.lost; to.voters = sender.voters;
    to.backs = sender.backs[receiver];
    to.evicted = sender.evicted; to.waiting = sender.newcomers;
    to.left = sender.left; to.forgotten = sender.forgotten;
    to.outdated = sender.outdated & (sender.evicted | sender.newcomers)
}
