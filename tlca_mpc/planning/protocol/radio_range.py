"""The communication radius: the smallest that is safe, and forgetting the peers that leave it."""

import math
from collections.abc import Iterable

from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import PlanningLimits, planning_limits
from tlca_mpc.planning.protocol.peer_table import PeerTable
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.tracking_profile import TrackingProfile

# Two drones obey common planes one round trip after they come into range.
CONTACT_STEPS = 2


def least_comm_radius(fleet: Iterable[tuple[Limits, TrackingProfile]], options: Options) -> float:
    """The smallest range, in m, at which two drones hear each other before their plans can touch."""
    fleet_limits = [planning_limits(limits, options, tracking) for limits, tracking in set(fleet)]
    unheard = CONTACT_STEPS * STEP_S + 2 * options.budgeted_delay
    downwash = max(each.zone.downwash for each in fleet_limits)
    return 2 * max(each.reach + each.v_max * unheard + each.zone.r_static * downwash for each in fleet_limits)


def check_comm_radius(fleet: Iterable[tuple[Limits, TrackingProfile]], options: Options) -> None:
    """Raise InputError unless the options' communication radius, if any, is safe for these drones."""
    if options.comm_radius is None:
        return
    if options.loss or options.silence:
        raise InputError(
            "A communication radius cannot be combined with loss or silence: a drone could not tell a "
            "peer that is out of range from one whose messages are lost. Leave out comm_radius."
        )
    least = math.ceil(least_comm_radius(fleet, options) * 100) / 100
    if options.comm_radius < least:
        raise InputError(
            f"A communication radius of {options.comm_radius:g} m is too small: two drones could plan into "
            f"each other before they hear each other. The smallest safe radius is {least:g} m."
        )


def forget_distant(
    table: PeerTable, plan: Plan, step: int, now: float, own: PlanningLimits, options: Options
) -> None:
    """Forget the peers that fell silent at the edge of the range. One that fell silent nearer is kept."""
    assert options.comm_radius is not None
    overdue = now - 1.5 * STEP_S - (options.jitter if options.delay_budget is None else options.delay_budget)
    for name in [name for name, peer in table.peers.items() if peer.heard_at < overdue]:
        last = table.peers[name].latest
        apart = math.dist(plan.state_at(step)[:3], last.plan.state_at(step)[:3])
        drift = (own.v_max + last.limits.v_max) * (CONTACT_STEPS * STEP_S + options.budgeted_delay)
        if apart > options.comm_radius - drift:
            table.drop(name)
