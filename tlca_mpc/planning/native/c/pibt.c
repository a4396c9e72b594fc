// Each drone moves toward its goal, and has whoever stands there move first. Two that must change order in
// a corridor back out of it together, as "Improving LaCAM for Scalable Eventually Optimal MAPF" describes.
#include "pibt.h"

// Among equally short ways a drone prefers that which heads straight for its goal, by up to this many hops,
#define STRAIGHTNESS 0.25
// one that is free,
#define OCCUPIED 0.2
// and then any, at random.
#define CHANCE 0.2

int moves_of(const Puzzle *p, int drone, int from, Station *moves) {
    if (from == GONE || (p->leaves[drone] && from == p->goals[drone])) return moves[0] = GONE, 1;
    int count = 0;
    for (int edge = p->first[from]; edge < p->first[from + 1]; edge++)
        if (passes(p, drone, edge)) moves[count++] = p->to[edge];
    moves[count] = from;
    return count + 1;
}

// Reserves that move, unless the station is taken, or the move would close a swap or a forbidden rotation.
static bool reserve(Round *r, int drone, int to) {
    if (to == GONE) return r->next[drone] = GONE, true;
    if (r->entrant[to] >= 0) return false;
    int length = 1;
    for (int at = to, other; (other = r->occupant[at]) >= 0 && other != drone; length++) {
        at = r->next[other];
        if (at == r->now[drone] && (length == 1 || !r->puzzle.rotates)) return false;
        if (at >= GONE || at == r->now[other] || r->puzzle.rotates) break;
    }
    r->next[drone] = to, r->entrant[to] = drone;
    return true;
}

// The ways on from `at` for a drone that comes from `from`, but for dead ends in which a drone is home.
static int ways_on(const Round *r, int drone, int from, int at, int *way) {
    const Puzzle *p = &r->puzzle;
    int count = 0;
    for (int edge = p->first[at]; edge < p->first[at + 1]; edge++) {
        int to = p->to[edge], other = r->occupant[to];
        bool is_filled = p->first[to + 1] - p->first[to] == 1 && other >= 0 && p->goals[other] == to;
        if (to != from && !is_filled && passes(p, drone, edge)) *way = to, count++;
    }
    return count;
}

// Whether pushing `ahead` from `front` along a corridor never lets the drone at `back` get past it.
static bool must_swap(const Round *r, int behind, int ahead, int back, int front) {
    while (hops_from(r, behind, front) < hops_from(r, behind, back)) {
        int way, count = ways_on(r, ahead, back, front, &way);
        if (count > 1) return false;
        if (!count) break;
        back = front, front = way;
    }
    bool wants_back = hops_from(r, ahead, back) < hops_from(r, ahead, front);
    return wants_back &&
           (!hops_from(r, behind, back) || hops_from(r, behind, front) < hops_from(r, behind, back));
}

// Whether a drone at `at` that backs away from `from` comes to a junction.
static bool can_swap(const Round *r, int drone, int from, int at) {
    for (int begun = from, left = r->puzzle.station_count; at != begun && left; left--) {
        int way, count = ways_on(r, drone, from, at, &way);
        if (count != 1) return count > 1;
        from = at, at = way;
    }
    return false;
}

// The neighbour with which the drone must change order before it can go on to `best`, or -1.
static int swap_partner(const Round *r, int drone, int best) {
    const Puzzle *p = &r->puzzle;
    int at = r->now[drone];
    if (best == at || best == GONE) return -1;
    int partner = r->occupant[best];
    if (partner >= 0 && !(r->next[partner] == UNDECIDED && must_swap(r, drone, partner, at, best)))
        partner = -1;
    for (int edge = p->first[at]; partner < 0 && edge < p->first[at + 1]; edge++) {
        int other = r->occupant[p->to[edge]];
        if (other >= 0 && p->to[edge] != best && must_swap(r, other, drone, at, best)) partner = other;
    }
    return partner >= 0 && can_swap(r, drone, best, at) ? partner : -1;
}

// Writes the drone's moves, the best first, and returns their count.
static int ranked_moves(Round *r, int drone, Station *moves) {
    const Puzzle *p = &r->puzzle;
    int at = r->now[drone], goal = p->goals[drone], count = moves_of(p, drone, at, moves);
    double costs[MAX_EDGES + 1];
    Vec heading = goal < 0 || count == 1 ? (Vec){0, 0, 0} : unit(sub(p->stations[goal], p->stations[at]));
    for (int i = 0; i < count && count > 1; i++) {
        Station to = moves[i];
        double cost = hops_from(r, drone, to);
        if (to != at)
            cost += STRAIGHTNESS * (1 - dot(heading, unit(sub(p->stations[to], p->stations[at])))) +
                    OCCUPIED * (r->occupant[to] >= 0) + CHANCE * (draw(r) % 256 + 1) / 256;
        int j = i;
        for (; j && costs[j - 1] > cost; j--) costs[j] = costs[j - 1], moves[j] = moves[j - 1];
        costs[j] = cost, moves[j] = to;
    }
    return count;
}

static bool is_neighbour(const Round *r, int drone, int station) {
    Station moves[MAX_EDGES + 1];
    for (int i = moves_of(&r->puzzle, drone, r->now[drone], moves); i--;)
        if (moves[i] == station) return true;
    return false;
}

// Chooses the drone's move. If it has none, it stays and returns false.
static bool decide(Round *r, int drone) {
    Station moves[MAX_EDGES + 1], at = r->now[drone];
    int count = ranked_moves(r, drone, moves), partner = swap_partner(r, drone, moves[0]);
    r->work++;
    for (int i = 0; i < count; i++) {
        Station to = moves[partner < 0 ? i : count - 1 - i];
        r->next[drone] = UNDECIDED;
        if (!reserve(r, drone, to)) continue;
        int other = to == GONE ? -1 : r->occupant[to];
        if (other >= 0 && r->next[other] == UNDECIDED && !decide(r, other)) continue;
        if (!i && partner >= 0 && r->next[partner] == UNDECIDED && is_neighbour(r, partner, at))
            reserve(r, partner, at);
        return true;
    }
    r->next[drone] = at, r->entrant[at] = drone;
    return false;
}

bool play_round(Round *r, const Station *now, const uint16_t *order, const Station *chosen, int fixed) {
    int drones = r->puzzle.drone_count;
    r->now = now;
    for (int i = 0; i < drones; i++) {
        r->next[i] = UNDECIDED;
        if (now[i] != GONE) r->occupant[now[i]] = i;
    }
    bool is_valid = true;
    for (int i = 0; i < drones && is_valid; i++)
        is_valid = i < fixed ? reserve(r, order[i], chosen[i])
                             : r->next[order[i]] != UNDECIDED || decide(r, order[i]);
    for (int i = 0; i < drones; i++) {
        if (now[i] != GONE) r->occupant[now[i]] = r->entrant[now[i]] = -1;
        if (r->next[i] < GONE) r->entrant[r->next[i]] = -1;
    }
    r->work += 1 + drones / 8;
    return is_valid;
}
