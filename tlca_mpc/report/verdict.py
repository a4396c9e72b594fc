"""A flight's outcome in plain sentences."""

from tlca_mpc.report.audit import INCIDENT_CODES, Audit, Excess, Straggler
from tlca_mpc.report.margins import Encounter
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S

# More names than this no longer read as a sentence. The summary lists them all.
MAX_NAMED = 3
_ENDINGS = {
    "arrived": "The record ends at {:.1f} s",
    "timeout": "Time ran out at {:.1f} s",
    "impossible": "The flight was given up as impossible at {:.1f} s",
    "interrupted": "The flight was interrupted at {:.1f} s",
    "crashed": "The record ends at {:.1f} s",
}


def verdict(flight: Flight, audit: Audit) -> str:
    """Say whether the flight passed and what happened, with the most serious finding first."""
    sentences = ["Passed." if audit.passed else "Failed."]
    if audit.flaw:
        sentences.append(f"The record is flawed, and is checked only up to the flaw: {audit.flaw}.")
    if breaches := audit.breaches:
        count = "A zone was broken:" if len(breaches) == 1 else f"{len(breaches)} pairs broke a zone, worst"
        sentences.append(f"{count} {describe_encounter(breaches[0])}, by {-breaches[0].margin_m:.3f} m.")
        sentences += _absences(flight, breaches[0])
    if audit.incidents:
        more = len(audit.incidents) - 1
        sentences.append(audit.incidents[0] + (f" ({more} more like it)." if more else "."))
    if audit.excesses:
        more = len(audit.excesses) - 1
        sentences.append(describe_excess(audit.excesses[0]) + (f" ({more} more like it)." if more else "."))
    if audit.samples:
        sentences.append(_arrival(flight, audit))
    if audit.safe and audit.closest:
        margin = max(0.0, audit.min_margin_m)
        sentences.append(
            f"No zone was broken; the least margin was {margin:.3f} m, {describe_encounter(audit.closest)}."
        )
    if flight.measured:
        sentences.append("All of this is by the vehicles' own odometry.")
    return " ".join(sentences)


def describe_encounter(encounter: Encounter) -> str:
    """Say which drone came closest to what, and when."""
    other = {"walls": "the wall", "intruders": f"intruder {encounter.other}"}.get(
        encounter.kind, encounter.other
    )
    return f"{encounter.drone} against {other} at {encounter.time:.2f} s"


def describe_excess(excess: Excess) -> str:
    """Say which drone went past which limit, and when."""
    who, when = excess.drone, f"at {excess.time:.2f} s"
    if excess.quantity == "jump":
        return f"{who} moved {excess.value:.2f} m more than its velocity explains {when}"
    unit = "m/s" if excess.quantity == "speed" else "m/s²"
    return f"{who} reached {excess.value:.3f} {unit} {when}, over its limit of {excess.limit:g} {unit}"


def describe_straggler(straggler: Straggler) -> str:
    """Say what kept a drone from counting as arrived."""
    if left := straggler.waypoints_left:
        return f"{straggler.drone} has {left} waypoint{'s' * (left > 1)} left"
    if straggler.distance_m <= ARRIVAL_M:
        return f"{straggler.drone} still moves at {straggler.speed_m_s:.2f} m/s"
    return f"{straggler.drone} is {straggler.distance_m:.2f} m from its goal"


def _absences(flight: Flight, breach: Encounter) -> list[str]:
    """A sentence for each drone of the breach that the fault script had taken out of the swarm by then."""
    latest = {
        fault.names[0]: fault
        for fault in sorted(flight.options.faults, key=lambda fault: fault.at)
        if fault.kind in ("leave", "forget", "join", "restart") and fault.at <= breach.time
    }
    return [
        f"{name} {'had left' if fault.leave else 'was forgotten'} at {fault.at:g} s, "
        "but its vehicle was still there."
        for name, fault in latest.items()
        if breach.kind == "drones" and name in (breach.drone, breach.other) and (fault.leave or fault.forget)
    ]


def _arrival(flight: Flight, audit: Audit) -> str:
    drones = len(flight.scenario.drones)
    if audit.arrival_s is not None:
        return f"{'The drone' if drones == 1 else f'All {drones} drones'} arrived in {audit.arrival_s:.1f} s."
    latest = {x.name: x for x in flight.events if x.code not in INCIDENT_CODES}
    jammed = [name for name, x in latest.items() if x.code == "unsolvable_jam"]
    troubles = {name: latest[name].text.rstrip(".") for name in (*jammed, *latest)}
    # Those who can say what is wrong are named first, and a shared reason is given once.
    stragglers = sorted(
        audit.stragglers, key=lambda x: (x.drone not in jammed, not troubles.get(x.drone), -x.distance_m)
    )
    clauses, previous = [], ""
    for straggler in stragglers[:MAX_NAMED]:
        trouble = troubles.get(straggler.drone, "")
        reason = f" ({'likewise' if trouble == previous else trouble})" if trouble else ""
        clauses.append(describe_straggler(straggler) + reason)
        previous = trouble
    if len(stragglers) > MAX_NAMED:
        clauses.append(f"and {len(stragglers) - MAX_NAMED} more")
    # A coordinator is no drone, and an arrived drone may know why the others wait.
    missing = {straggler.drone for straggler in stragglers}
    others = [f" {name} reports: {text}." for name, text in troubles.items() if text and name not in missing]
    ending = _ENDINGS[flight.ending].format(flight.times[-1 if not audit.flaw else audit.samples - 1])
    if not stragglers:
        return f"{ending}, before the last fault had struck."
    is_under_way = not any(troubles.values()) and any(x.speed_m_s > ARRIVAL_M_S for x in stragglers)
    if flight.ending == "timeout" and is_under_way and not flight.measured:
        others.append(" No drone reports a trouble, so raise --max-time to let them fly on.")
    count = f"{len(stragglers)} of {drones} drone{'s' * (drones > 1)}"
    return f"{ending} with {count} missing: {'; '.join(clauses)}.{''.join(others[:1])}"
