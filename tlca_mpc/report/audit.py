"""Checks a finished flight, from nothing but the scenario and the true states."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from tlca_mpc.report.margins import Encounter, Margins, find_margins
from tlca_mpc.report.motion import DIVERGED, FleetLimits, length, valid_samples
from tlca_mpc.world.fault_script import FaultScript
from tlca_mpc.world.flight import Flight, Place
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import ARRIVAL_M, ARRIVAL_M_S, WAYPOINT_M
from tlca_mpc.world.trouble import IncidentCode
from tlca_mpc.world.types import Array

ROUNDING = 1.001  # times a limit that a point mass may reach, for rounding errors
QUADROTOR_OVERSHOOT = 1.15  # times its speed limit that a quadrotor may reach, as its controller overshoots
# m. A drone that moves this much further than its velocities explain has jumped: the record is wrong.
JUMP_M = 0.02
MEASURED_JUMP_M = 0.1  # the same for an estimate, which its sensors correct by some cm at a time
INCIDENT_CODES = get_args(IncidentCode)


@dataclass(frozen=True)
class Excess:
    """The worst moment of a drone that went past a limit."""

    quantity: str  # speed (m/s), acceleration (m/s²) or jump (m)
    drone: str
    time: float
    value: float
    limit: float


@dataclass(frozen=True)
class Straggler:
    """A drone that had not arrived when the flight ended."""

    drone: str
    distance_m: float  # from its goal
    speed_m_s: float
    waypoints_left: int


@dataclass(frozen=True, eq=False)
class Audit:
    """The findings about a flight: its margins, the limits it passed, and whether all drones arrived."""

    margins: dict[str, Margins]  # by kind: drones, walls, obstacles, intruders; only those that exist
    excesses: tuple[Excess, ...]
    arrival_s: float | None  # when all were first at their goals together
    stragglers: tuple[Straggler, ...]
    samples: int  # how many were checked: all, unless the record is flawed
    flaw: str  # why the record cannot be checked past `samples`; empty if it can
    incidents: tuple[str, ...] = ()  # a sentence for each node that crashed or fell silent, and each gap
    has_gaps: bool = False  # whether a vehicle's odometry was missing while it flew

    @property
    def closest(self) -> Encounter | None:
        """The encounter with the least margin of the flight; None if not even the first sample is valid."""
        return min((x.closest for x in self.margins.values()), key=lambda x: x.margin_m, default=None)

    @property
    def min_margin_m(self) -> float:
        """The least margin in m, negative if a zone was broken; NaN if nothing could be checked."""
        return self.closest.margin_m if self.closest else float("nan")

    @property
    def breaches(self) -> list[Encounter]:
        """The worst moment of each pair that broke a zone, deepest first."""
        return sorted((x for kind in self.margins.values() for x in kind.breaches), key=lambda x: x.margin_m)

    @property
    def safe(self) -> bool:
        """Whether the whole record is valid, and no zone was broken at any instant."""
        return not self.flaw and not self.has_gaps and not self.breaches

    @property
    def passed(self) -> bool:
        """Whether the flight was safe, kept within the limits, no node crashed, and all drones arrived."""
        return self.safe and not self.excesses and not self.incidents and self.arrival_s is not None


def audit(flight: Flight) -> Audit:
    """Check a flight's zones, limits, waypoints and arrival. Zones are checked between the samples too.

    Args:
        flight: A flight from `fly` or `load_flight`.

    Returns:
        The findings. A record with states that are not finite, or times that do not rise, is checked up to
        that sample and is never `safe`.
    """
    samples = valid_samples(flight)
    flaw = _flaw(flight, samples)
    incidents, has_gaps = _incidents(flight), any(event.code == "record_gap" for event in flight.events)
    if not samples:
        return Audit({}, (), None, (), 0, flaw, incidents, has_gaps)
    fleet = FleetLimits.of(flight)
    states = flight.times[:samples], flight.positions[:samples], flight.velocities[:samples]
    arrival_s, stragglers = find_arrival(flight, samples)
    margins = find_margins(flight, fleet, *states)
    excesses = _excesses(flight, fleet, *states)
    return Audit(margins, excesses, arrival_s, stragglers, samples, flaw, incidents, has_gaps)


def _incidents(flight: Flight) -> tuple[str, ...]:
    events = [event for event in flight.events if event.code in INCIDENT_CODES]
    sentences = [f"At {event.time:.1f} s, {event.name}: {event.text}" for event in events]
    if flight.ending == "crashed" and len(flight.times) and all(x.code != "node_crashed" for x in events):
        sentences.append(f"A process crashed at {flight.times[-1]:.1f} s")
    return tuple(sentences)


def _flaw(flight: Flight, sample: int) -> str:
    if sample == len(flight.times):
        return "" if sample else "it holds no sample"
    states = np.hstack([flight.positions[sample], flight.velocities[sample]])
    for drone, state in zip(flight.scenario.drones, states, strict=True):
        if not (np.abs(state) < DIVERGED).all():
            problem = "diverges" if np.isfinite(state).all() else "is not finite"
            return f"the state of {drone.name} {problem} at {flight.times[sample]:.2f} s"
    return f"its times do not rise at sample {sample}"


def _excesses(
    flight: Flight, fleet: FleetLimits, times: Array, positions: Array, velocities: Array
) -> tuple[Excess, ...]:
    quadrotor = flight.measured or flight.options.vehicle != "point-mass"
    aloft = flight.aloft[: len(times)]
    jump_m = MEASURED_JUMP_M + 2 * flight.options.budgeted_position_error if flight.measured else JUMP_M
    gaps = np.diff(times)[:, None]
    unexplained = np.diff(positions, axis=0) - gaps[..., None] * (velocities[1:] + velocities[:-1]) / 2
    jumps = length(unexplained) * (aloft[1:] & aloft[:-1])
    checks = [
        ("speed", length(velocities) * aloft, fleet.v_max, QUADROTOR_OVERSHOOT if quadrotor else ROUNDING),
        # Full thrust one way and then the other hides u dt²/4 from the velocities at the two samples.
        ("jump", jumps, jump_m + fleet.u_max * gaps.max(initial=0) ** 2 / 4, 1.0),
    ]
    if not quadrotor:
        # u_max bounds the thrust, and a gust adds to it.
        limit = fleet.u_max + flight.options.wind
        checks.append(("acceleration", length(np.diff(velocities, axis=0)) / gaps, limit, ROUNDING))
    found = []
    for quantity, values, limits, tolerance in checks:
        for index in np.flatnonzero(values.max(axis=0, initial=0) > limits * tolerance):
            row = values[:, index].argmax()
            figures = float(times[row]), float(values[row, index]), float(limits[index])
            found.append(Excess(quantity, flight.scenario.drones[index].name, *figures))
    return tuple(sorted(found, key=lambda excess: -excess.value / excess.limit))


def find_arrival(flight: Flight, samples: int) -> tuple[float | None, tuple[Straggler, ...]]:
    """When all drones had first arrived together within the first `samples`, or else which had not.

    With a fault script, they must be at their last goals together after the last fault has struck.
    """
    script = FaultScript(flight.scenario, flight.options.faults)
    scenario, times, positions = script.with_last_goals(), flight.times[:samples], flight.positions[:samples]
    distances = length(positions - [drone.goal for drone in scenario.drones])
    speeds = length(flight.velocities[:samples])
    there = (distances <= ARRIVAL_M) & (speeds <= ARRIVAL_M_S)
    if flight.places is not None:
        # A drone that lands from its goal stays arrived until it is aloft again.
        places, rows = flight.places[:samples], np.arange(1, samples + 1)[:, None]
        last_there = np.maximum.accumulate(rows * (there & (places <= Place.COLUMN)))
        there = last_there >= np.maximum.accumulate(rows * (places == Place.ALOFT)).clip(min=1)
    left = [len(drone.waypoints) for drone in scenario.drones]
    for index, drone in enumerate(scenario.drones):
        row = 0
        for waypoint in drone.waypoints:
            within = length(positions[row:, index] - waypoint) <= WAYPOINT_M
            if not within.any():
                row = len(times)
                break
            row += int(within.argmax())
            left[index] -= 1
        there[:row, index] = False
    together = np.asarray(there.all(axis=1))
    if (counted := together & (times > (script.last_step + 1) * STEP_S - 1e-6)).any():
        apart = np.flatnonzero(~together[: counted.argmax()])
        return float(times[apart[-1] + 1 if len(apart) else 0]), ()
    return None, tuple(
        Straggler(scenario.drones[i].name, float(distances[-1, i]), float(speeds[-1, i]), left[i])
        for i in np.flatnonzero(~there[-1])
    )
