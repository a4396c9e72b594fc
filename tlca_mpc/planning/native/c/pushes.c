// Making way: a drone pays for staying close in front of a peer that wants to get past.
#include "problem.h"
extern double tune[64];
double tune[64];

void feel_pushes(Problem *problem, Constraints *c) {
    problem->pushed = (Vec){0, 0, 0};
    double strongest = problem->obstruction = 0;
    for (int i = 0; i < problem->pair_count; i++) {
        const Pair *pair = problem->pairs + i;
        if (i + 1 < problem->pair_count && pair[1].peer == pair->peer) continue;
        const Track *other = pair->other;
        double urgency = norm(other->push), downwash = most(pair->own->downwash, other->downwash);
        Vec rest = c->previous[problem->horizon].p, to = sub(other->states[(int)other->count - 1].p, rest);
        to.z /= downwash;
        Vec wish = sub(problem->far_target, rest);
        double room = norm(to) - problem->r_min - other->r_min, range = least(tune[12] * problem->r_min, norm(wish) + 1e-9);
        problem->obstruction = most(problem->obstruction, clamp(2 * dot(unit(to), unit(wish)), 0, 1) * clamp(1 - room / range, 0, 1));
        if (urgency == 0) continue;
        Vec heading = mul(other->push, 1 / urgency);
        for (int k = 1; k <= problem->horizon; k++) {
            State own = c->previous[k], theirs = track_state(other, problem->step + k);
            Vec offset = sub(own.p, theirs.p);
            offset.z /= downwash;
            double gap = norm(offset) - c->previous_sweeps[k].radius[0] - other->r_min - other->growth * dot(theirs.v, theirs.v);
            if (gap > problem->band) continue;
            Vec away = unit(offset);
            double ahead = (dot(away, heading) + tune[0]) / (1 + tune[0]);
            if (ahead <= 0) continue;
            Vec aside = unit(along(away, heading, -dot(away, heading)));
            Vec normal = unit(along(away, aside, tune[1]));
            double depth = problem->band - gap, force = urgency * ahead;
            add_cushion(c, (Cushion){normal, dot(normal, own.p) + depth, tune[2] * force / problem->band, k});
            double felt = force * least(depth / problem->band, 1);
            if (k == problem->horizon && felt > strongest) strongest = felt, problem->pushed = mul(normal, felt);
        }
    }
}
