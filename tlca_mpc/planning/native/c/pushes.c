// Pushes: a drone pays for staying close in front of a peer that wants to get past.
#include "problem.h"

// A push reaches drones up to this cosine behind the pusher's flank.
#define FLANK 0.3
// A pushed drone moves this much to the side for each metre that it moves away, to clear the pusher's path.
#define ASIDE 1.0
// At the pusher's zone a push outweighs the pull of an equally distant target this many times.
#define STRENGTH 3.0

// How squarely and closely the peer's plan ends between the end of the own plan and its target.
static double obstruction(const Problem *problem, Vec rest, const PackedPlan *other, double flatten) {
    Vec offset = sub(plan_end(other), rest), to_target = sub(problem->far_target, rest);
    offset.z *= flatten;
    double gap = norm(offset) - problem->r_min - other->r_min;
    if (gap > problem->r_min) return 0;
    double range = min(problem->r_min, norm(to_target) + 1e-9);
    return clamp(2 * dot(unit(offset), unit(to_target)), 0, 1) * clamp(1 - gap / range, 0, 1);
}

static void feel_push(Problem *problem, Constraints *c, const PackedPlan *other, double flatten) {
    double urgency = norm(other->push);
    Vec heading = unit(other->push);
    Timeline timeline = timeline_of(other, problem->step);
    for (int k = 1; k <= problem->horizon && urgency > 0; k++) {
        State own = c->previous[k], theirs = state_at(timeline, k);
        Vec offset = sub(own.p, theirs.p);
        offset.z *= flatten;
        double range = c->previous_volumes[k].radius[0] + other->r_min +
                       other->growth * dot(theirs.v, theirs.v) + problem->band;
        if (dot(offset, offset) > range * range) continue;
        Vec away = unit(offset);
        double depth = range - norm(offset), force = urgency * (dot(away, heading) + FLANK) / (1 + FLANK);
        if (force <= 0) continue;
        Vec normal = unit(add_scaled(away, unit(add_scaled(away, heading, -dot(away, heading))), ASIDE));
        double stiffness = STRENGTH * problem->agility * force / problem->band;
        add_soft_constraint(c, (SoftConstraint){normal, dot(normal, own.p) + depth, stiffness, k});
        double felt = force * min(depth / problem->band, 1);
        if (k == problem->horizon && felt > norm(problem->pushed)) problem->pushed = mul(normal, felt);
    }
}

void feel_pushes(Problem *problem, Constraints *c) {
    problem->pushed = (Vec){0, 0, 0};
    problem->obstruction = 0;
    Vec rest = c->previous[problem->horizon].p;
    Ball felt = {c->previous[problem->horizon / 2].p, 0};
    for (int k = 1; k <= problem->horizon; k++)
        enclose(&felt, (Ball){c->previous[k].p, c->previous_volumes[k].radius[0] + problem->band});
    for (int i = 0; i < problem->situation->peer_count; i++) {
        Peer peer = peer_of(problem->situation, i);
        if (peer.first > peer.last) continue;
        double flatten = 1 / max(problem->situation->current->downwash, peer.plan->downwash);
        problem->obstruction = max(problem->obstruction, obstruction(problem, rest, peer.plan, flatten));
        if (!are_apart(felt, peer.plan->bound, flatten)) feel_push(problem, c, peer.plan, flatten);
    }
}
