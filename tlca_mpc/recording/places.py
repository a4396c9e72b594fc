"""Tells where a real vehicle was at each moment, and when it went unwatched, from what its drone reported."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.autopilots.presence import ALOFT, ON_GROUND
from tlca_mpc.world.flight import Event, Place
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array

PHASE_LAG_S = 0.3  # from a bridge's change of phase to its drone's report of it, at most
STANDING_M = 0.3  # a vehicle without a bridge stands on the ground if its centre is lower than this
SILENT = Trouble("node_silent", "its planner is no longer heard")
RESTARTED = Trouble("node_crashed", "one of its nodes has started again")
_UNCHANGED = (
    "failsafe",
    "pilot",
    "",
)  # the ground station reports no phase for a drone that it has forgotten


class Report(NamedTuple):
    """What a drone says of itself from `time` on."""

    time: float  # s of flight
    activity: str  # as in DroneState, or `silent` while its node is not heard
    phase: str  # its bridge's; empty if it has none


def find_places(times: Array, heights: Array, radius: float, reports: Sequence[Report]) -> NDArray[np.int8]:
    """The `Place` at each of `times`, for a vehicle whose zone has that `radius` at most, in m.

    `heights` are above the floor, in m. They count only if no bridge reports the vehicle's phase.
    """
    latest = _latest(times, reports)
    if any(report.phase for report in reports):
        by_report = [Place.GROUND]
        for phase in (report.phase for report in reports):
            # A vehicle that is taken over aloft has not been cleared to come down.
            by_report.append(by_report[-1] if phase in _UNCHANGED else _place_in(phase))
        places, soon = (
            np.array(by_report[1:], np.int8)[x] for x in (latest, _latest(times + PHASE_LAG_S, reports))
        )
        return np.where(soon == Place.COLUMN, soon, places)
    # Its own software takes off before it first flies, and may land while its planner is out of the way.
    is_low = heights < radius
    released = np.array([x.activity in ("stopped", "left") for x in reports] or [False])[latest]
    under_way = np.array([x.activity == "flying" for x in reports] or [False])[latest]
    in_column = is_low & (released | np.logical_and.accumulate(is_low & ~under_way))
    near_ground = np.where(heights < min(STANDING_M, radius / 4), Place.GROUND, Place.COLUMN)
    return np.where(in_column, near_ground, Place.ALOFT).astype(np.int8)


def find_incidents(
    name: str, times: Array, known: NDArray[np.bool_], places: NDArray[np.int8], reports: Sequence[Report]
) -> Iterator[Event]:
    """Yield an event for each gap in the odometry and each failure of a node while the vehicle was flying."""
    # A vehicle that is arming owns its column, but it still stands on its pad.
    is_out = [report.activity == "left" or report.phase == "arming" for report in reports] or [False]
    flying = (places != Place.GROUND) & ~np.array(is_out)[_latest(times, reports)]
    if any(report.phase for report in reports):
        if reports[0].phase not in (*ON_GROUND, "arming"):
            yield Event.of(0.0, name, Trouble("record_gap", "it took off before the record began"))
    else:
        flying &= np.logical_or.accumulate(known)  # Nodes start in any order.
    edges = np.flatnonzero(np.diff(flying & ~known, prepend=False, append=False)).reshape(-1, 2)
    for first, end in edges:
        began, ended = times[max(first - 1, 0)], times[min(end, len(times) - 1)]
        text = f"its odometry is missing for {ended - began:.1f} s, so its zone cannot be checked"
        yield Event.of(float(began), name, Trouble("record_gap", text))
    for before, report in pairwise(reports):
        row = max(int(np.searchsorted(times, report.time - PHASE_LAG_S - 1e-6)) - 1, 0)
        if not flying[row] or before.activity == "silent":
            continue
        if report.activity == "silent":
            yield Event.of(report.time, name, SILENT)
        elif has_restarted(before, report):
            yield Event.of(report.time, name, RESTARTED)


def has_restarted(before: Report, after: Report) -> bool:
    """Whether a drone's planner or bridge must have been started again between these two reports."""
    planner = after.activity == "starting" and before.activity in ("idle", "flying")
    return planner or (after.phase == "connecting" and before.phase not in ON_GROUND)


def _place_in(phase: str) -> Place:
    return Place.GROUND if phase in ON_GROUND else Place.ALOFT if phase in ALOFT else Place.COLUMN


def _latest(times: Array, reports: Sequence[Report]) -> NDArray[np.intp]:
    """For each time, the index of the report that holds. The first one also holds before its time."""
    return (np.searchsorted([report.time for report in reports], times, side="right") - 1).clip(min=0)
