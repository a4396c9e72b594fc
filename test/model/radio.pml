/* The radio. A link delivers its sender's present message, so all that it has not delivered is lost. */

int news;      /* the links whose message has changed since they last delivered one */
int cut;       /* the links that are broken */

/* A message that was held back. Its receiver drops it once it has taken a later one, unless it has restarted. */
Message late;
byte late_from, late_for;
bit late_is_overtaken;

hidden Message before[DRONES];
hidden int oldest;

inline drop_late() { copy(late, blank); late_from = 0; late_for = 0; late_is_overtaken = false }

inline remember_messages() { EACH(j) { compose(before[j], I, j) } }

inline send_messages() {
    EACH(j) {
        compose(message, I, j);
        ok = SAME_VIEW(message, before[j]) && message.serial == before[j].serial;
        IF(j != me && !(ok && message.acknowledges == before[j].acknowledges)) ADD(news, LINK(me, j)) FI
    }
    news = news & LINKS(running | leaving, running | leaving)
}

/* Count the drone's serials from the oldest that is acknowledged, so that equal states look equal. */
#define REBASE(serial) serial = (serial > oldest -> serial - oldest : 0)
inline renumber() {
    oldest = I.serial;
    EACH(j) { IF(IS_PEER(j) && I.acknowledged[j] < oldest) oldest = I.acknowledged[j] FI }
    IF(oldest)
        for (s : 0 .. SERIALS - 1) { I.electorate[s] = (s + oldest < SERIALS -> I.electorate[s + oldest] : 0) }
        EACH(j) { REBASE(I.acknowledged[j]); REBASE(I.lost_at[j]); REBASE(drone[j].latest[me].serial) }
        REBASE(I.serial);
        IF(late_from == me) REBASE(late.serial) FI;
        IF(late_for == me) REBASE(late.acknowledges) FI
    FI
}
