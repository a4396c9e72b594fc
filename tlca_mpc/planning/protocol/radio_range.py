"""The communication radius: how fast a drone may fly with it, and what it makes of its peers' silence.

Beyond the radius silence is normal, so nothing can prove that no unheard drone is near. Safety then rests on
an assumption: within the radius, no link is out for longer than the option `outage_budget`.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import LEAST_SHARE, PlanningLimits, planning_limits
from tlca_mpc.planning.protocol.peer_table import PeerTable
from tlca_mpc.planning.view import Absence
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.tracking_profile import TrackingProfile
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# Two drones obey common planes one round trip after they come into range.
CONTACT_STEPS = 2
REAL_OUTAGE_S = 1.0  # the outage budget on a real radio, unless one is given
RECOVERY_S = 3.0  # a drone holds for this long after it has seen a link fall short
PARKED_M = 0.01  # a peer whose plan moves it less than this is parked
SPEEDS = 100  # that are tried, evenly spaced up to v_max

Fleet = Iterable[tuple[Limits, TrackingProfile]]


def least_comm_radius(fleet: Fleet, options: Options) -> float:
    """The smallest range, in m, at which two drones at full speed hear each other in time with no outage."""
    return _needed(
        [planning_limits(limits, options, tracking) for limits, tracking in set(fleet)], options, 0.0
    )


def slowed_for_range(limits: PlanningLimits, options: Options, lead_steps: int) -> PlanningLimits:
    """The limits with the highest speed at which the radius covers the outage budget and the plans' lead."""
    if options.comm_radius is None:
        return limits
    blind_s = options.budgeted_outage + lead_steps * STEP_S
    for share in range(SPEEDS, round(LEAST_SHARE * SPEEDS) - 1, -1):
        slowed = replace(limits, v_max=limits.v_max * share / SPEEDS)
        if _needed([slowed], options, blind_s) <= options.comm_radius:
            return slowed
    raise _too_small(options, _needed([slowed], options, blind_s))


def check_comm_radius(fleet: Fleet, options: Options, lead_steps: int = 0) -> None:
    """Raise InputError unless the options' communication radius, if any, is safe for these drones."""
    if options.comm_radius is None:
        return
    fleet = set(fleet)
    if (options.loss or options.silence) and options.outage_budget is None:
        raise InputError(
            "A communication radius cannot be combined with loss or silence: a drone could not tell a "
            "peer that is out of range from one whose messages are lost. Leave out comm_radius, or say with "
            "outage_budget for how long a link may be out."
        )
    least = math.ceil(least_comm_radius(fleet, options) * 100) / 100
    if options.comm_radius < least:
        raise InputError(
            f"A communication radius of {options.comm_radius:g} m is too small: two drones could plan into "
            f"each other before they hear each other. The smallest safe radius is {least:g} m."
        )
    slowed = [
        slowed_for_range(planning_limits(x, options, tracking), options, lead_steps) for x, tracking in fleet
    ]
    if (
        needed := _needed(slowed, options, options.budgeted_outage + lead_steps * STEP_S)
    ) > options.comm_radius:
        raise _too_small(options, needed)


def check_outages(scenario: Scenario, options: Options) -> None:
    """Raise InputError if a fault script silences a flying drone for a time that cannot be budgeted."""
    if options.comm_radius is None or options.outage_budget is not None:
        return
    parked = {drone.name for drone in scenario.drones if drone.is_parked} - {x.goal for x in options.faults}
    flying = {drone.name for drone in scenario.drones} - parked
    for fault in options.faults:
        silences = fault.kill or fault.restart or fault.clock or (fault.cut and fault.until is None)
        if silences and flying.issuperset(fault.names):
            raise InputError(
                f"With a communication radius, the {fault.kind} at {fault.at:g} s could hide a drone from "
                "one that comes into range, for longer than any link is assumed to be out. Leave out "
                "comm_radius, or set outage_budget to fly it all the same."
            )


class RadioRange:
    """Drops the peers that leave the range, and notices links that fall short of the outage budget."""

    def __init__(self, mission: Mission, limits: PlanningLimits, options: Options) -> None:
        assert options.comm_radius is not None
        self._radius, self._limits, self._options = options.comm_radius, limits, options
        self._lead_s = mission.lead_steps * STEP_S
        self._heard_at: dict[str, float] = {}  # s, as of the last step
        # Where drones that are not heard were last known to be parked.
        self._parked = {
            name: Absence(name, 0, "left", place, zone.r_min, zone.downwash, zone.r_min)
            for name, place, zone in mission.parked
        }
        self._trouble, self._trouble_until = NO_TROUBLE, -math.inf

    def trouble(self, now: float) -> Trouble:
        """Names a link that has lately been out for too long."""
        return self._trouble if now < self._trouble_until else NO_TROUBLE

    def update(self, table: PeerTable, plan: Plan, step: int, now: float) -> list[Absence]:
        """Judge each peer's silence. Returns the parked drones that should be heard here, but are not."""
        options, here = self._options, plan.state_at(step)[:3].tolist()
        late_s = 1.5 * STEP_S + (options.jitter if options.delay_budget is None else options.delay_budget)
        too_late_s = late_s + options.budgeted_outage + (STEP_S if options.real_time else 0.0)
        for name, peer in list(table.peers.items()):
            last, before = peer.latest, self._heard_at.get(name)
            self._heard_at[name] = peer.heard_at
            if before is not None and now - min(before + STEP_S, peer.heard_at) <= late_s:
                continue
            apart = math.dist(here, last.plan.state_at(step)[:3].tolist())
            closing = self._limits.v_max + last.limits.v_max
            edge = self._radius - closing * (CONTACT_STEPS * STEP_S + options.budgeted_delay + self._lead_s)
            if now - peer.heard_at > late_s and apart > edge:
                table.drop(name)
                if math.dist(last.plan.states[0, :3], last.plan.states[-1, :3]) < PARKED_M:
                    self._parked[name] = last.absence("left")
            elif before is None:
                self._parked.pop(name, None)
                is_first_contact = last.view.ready and not peer.has_heard_us and len(plan.states) > 1
                if is_first_contact and apart < edge - closing * options.budgeted_outage:
                    self._report(f"it first heard {name} at {apart:.1f} m", now)
            elif peer.heard_at - before > too_late_s or 0 < now - peer.heard_at - too_late_s <= STEP_S:
                self._report(f"it did not hear {name} at {apart:.1f} m", now)
        if len(self._heard_at) > len(table.peers):
            self._heard_at = {name: time for name, time in self._heard_at.items() if name in table.peers}
        inner = self._radius - 2 * self._limits.v_max * (CONTACT_STEPS * STEP_S + options.budgeted_delay)
        recorded = {name for name, _ in table.absent}
        return [
            x
            for name, x in self._parked.items()
            if math.dist(here, x.center) < inner and name not in recorded
        ]

    def _report(self, what: str, now: float) -> None:
        text = f"{what}, so a link within its radius was out for over {self._options.budgeted_outage:g} s"
        self._trouble, self._trouble_until = Trouble("link_outage", text), now + RECOVERY_S


def _needed(fleet: list[PlanningLimits], options: Options, blind_s: float) -> float:
    """The range, in m, at which no two plans can touch before a round trip and `blind_s` have passed."""
    unheard = CONTACT_STEPS * STEP_S + 2 * options.budgeted_delay + blind_s
    downwash = max(each.zone.downwash for each in fleet)
    return 2 * max(each.reach + each.v_max * unheard + each.widest_room * downwash for each in fleet)


def _too_small(options: Options, needed: float) -> InputError:
    return InputError(
        f"A communication radius of {options.comm_radius:g} m is too small for links that may be out for "
        f"{options.budgeted_outage:g} s, even if the drones slow down. Make it "
        f"{math.ceil(needed * 100) / 100:g} m or more, or lower outage_budget."
    )
