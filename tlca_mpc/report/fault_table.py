"""The rows in which the report shows a flight's fault script, and the obstacles that were set in flight."""

from tlca_mpc.world.fault_script import FaultScript
from tlca_mpc.world.faults import step_at
from tlca_mpc.world.flight import Flight


def obstacle_rows(flight: Flight) -> list[tuple[float, str]]:
    """For each change of an obstacle its time in s, and a sentence."""
    return [(change.time, change.describe()) for change in flight.obstacle_changes]


def fault_rows(flight: Flight) -> list[tuple[float, str, str]]:
    """For each fault its time in s, its kind and a sentence, which says so if the flight ended before it."""
    steps = len(flight.step_ms)
    return [
        (fault.at, fault.kind, fault.describe() + " (the flight ended before)" * (step_at(fault.at) >= steps))
        for fault in FaultScript(flight.scenario, flight.options.faults).faults
    ]
