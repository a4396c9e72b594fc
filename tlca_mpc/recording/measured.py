"""The record of a real flight: the drones' messages, and the flight that they add up to."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, replace

import numpy as np
from transforms3d.quaternions import mat2quat

from tlca_mpc.recording.goal_log import GoalReport
from tlca_mpc.recording.journal import DAMAGE, Entry
from tlca_mpc.recording.odometry import LONGEST_GAP_S, Resampled, resample
from tlca_mpc.recording.places import Report, find_incidents, find_places
from tlca_mpc.recording.record import Header, Record, SharedEntries
from tlca_mpc.report.audit import find_arrival
from tlca_mpc.report.outputs import RECORD
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.flight import Event, Flight, Place, Status, is_same_hover
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.obstacle_changes import ObstacleTable
from tlca_mpc.world.obstacle_log import ObstacleLog
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import ground_height
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

ODOMETRY_PERIOD_S = 0.019  # faster odometry is thinned to 50 Hz
FOREIGN_CLOCK_S = 10.0  # a stamp that is further than this from the recorder's clock is by another clock
# The recorder's clock has been set if it goes back or forth by this much between two readings, in s.
CLOCK_SET_S = (-1.0, 60.0)


class MeasurementWriter:
    """Writes what the drones send to a record. Call `tick` often, and all else with what has come since.

    Flight time begins with the first odometry, on a control step of the swarm's clock.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._clock = 0.0  # s, the swarm's, at the last tick
        self._first_step: int | None = None  # of the swarm's clock, at flight time 0
        self._stamps: dict[str, float] = {}
        self._plans: dict[str, Plan] = {}
        self._reports: dict[str, tuple[str, str]] = {}
        self._troubles: dict[str, str] = {}
        self._goals: dict[str, GoalReport] = {}
        self._obstacles = ObstacleLog()

    def tick(self, clock: float) -> None:
        """Take the swarm's time in s. If that was set, flight time goes on after a gap."""
        elapsed, self._clock = clock - self._clock, clock
        if self._first_step is not None and not CLOCK_SET_S[0] < elapsed < CLOCK_SET_S[1]:
            self._first_step += round((elapsed - 2 * LONGEST_GAP_S) / STEP_S)

    def add_odometry(self, name: str, state: State, attitude: Array) -> None:
        """Note a vehicle's state and attitude, shape (3, 3), in `map`. One by another clock leaves a gap."""
        if abs(state.time - self._clock) > FOREIGN_CLOCK_S:
            return
        if self._first_step is None:
            self._first_step = math.ceil(state.time / STEP_S - 1e-5)
        stamp = self._flight_time(state.time)
        if stamp >= self._stamps.get(name, -math.inf) + ODOMETRY_PERIOD_S:
            self._stamps[name] = stamp
            numbers = np.concatenate([state.position, state.velocity, mat2quat(attitude)])
            self._record.add("odometry", name, stamp, *numbers.round(6).tolist())

    def add_plan(self, name: str, plan: Plan) -> None:
        """Note a plan that a drone has handed to its vehicle."""
        if self._first_step is None or abs(plan.first_step * STEP_S - self._clock) > FOREIGN_CLOCK_S:
            return
        if name not in self._plans or not is_same_hover(plan, self._plans[name]):
            self._plans[name] = plan
            self._record.add_plan(name, Plan(plan.first_step - self._first_step, plan.states))

    def add_status(self, tick: int, status: Status) -> None:
        """Note what one planner's step cost."""
        if self._first_step is not None:
            costs = status.cpu_ms, status.solver_ms, status.rounds, status.contraction
            self._record.add("cost", tick - self._first_step, *costs)

    def add_report(
        self, goal: GoalReport, limits: Limits, activity: str, phase: str, trouble: Trouble
    ) -> None:
        """Note what a drone says of itself, as far as it is news."""
        name = goal.name
        if name not in self._reports:
            self._record.add("limits", name, asdict(limits))
        if (activity, phase) != self._reports.get(name):
            self._reports[name] = activity, phase
            self._record.add("report", name, self._now, activity, phase)
        if goal != self._goals.get(name):
            self._goals[name] = goal
            self._record.add_goal(self._now, goal)
        if trouble != self._troubles.get(name, NO_TROUBLE):
            self._troubles[name] = trouble
            self.add_event(name, trouble)

    def add_event(self, name: str, trouble: Trouble) -> None:
        """Note something that happens now."""
        self._record.add_event(Event.of(self._now, name, trouble))

    def add_obstacles_version(self, version: int) -> None:
        """Note the version of the table of obstacles that a drone reports."""
        self._obstacles.note_version(version, self._now)

    def add_obstacles(self, table: ObstacleTable) -> None:
        """Note the changes in that table which are new."""
        for change in self._obstacles.add(table, self._now):
            self._record.add_obstacle_change(change)

    def add_intruders(self, sightings: Iterable[Sighting]) -> None:
        """Note the intruders that are seen, once a step."""
        if self._first_step is not None:
            moved = (
                replace(x, state=replace(x.state, time=self._flight_time(x.state.time))) for x in sightings
            )
            self._record.add_intruders(self._now, moved)

    def end(self) -> None:
        """Mark the record as whole."""
        self._record.add("end", self._now)

    @property
    def _now(self) -> float:
        return 0.0 if self._first_step is None else max(self._flight_time(self._clock), 0.0)

    def _flight_time(self, time: float) -> float:
        assert self._first_step is not None
        return round(time - self._first_step * STEP_S, 6)


class _Measurements:
    """The entries of a real flight's record, sorted by kind."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.shared = SharedEntries()
        self.odometry: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self.reports: dict[str, list[Report]] = defaultdict(list)
        self.limits: dict[str, dict[str, float]] = {}
        self.costs: array[float] = array("d")
        self.ended_at: float | None = None
        stamp = 0.0
        for kind, *fields in entries:
            if kind == "odometry":
                self.odometry[fields[0]].extend(fields[1:])
                stamp = max(stamp, fields[1])
            elif kind == "cost":
                self.costs.extend(fields)
            elif kind == "report":
                self.reports[fields[0]].append(Report(*fields[1:]))
            elif kind == "limits":
                self.limits[fields[0]] = fields[1]
            elif kind == "end":
                (self.ended_at,) = fields
            elif kind == DAMAGE:
                self.shared.events.append(
                    Event.of(stamp, RECORD, Trouble("record_gap", "a part is unreadable"))
                )
            self.shared.take(kind, fields)
        if self.ended_at is None:
            cut = Trouble("node_crashed", "it is cut off, so the monitor or its computer has died")
            self.shared.events.append(Event.of(stamp, RECORD, cut))


def measured_flight(header: Header, entries: Iterable[Entry]) -> Flight | None:
    """The flight in these entries, with a sample each control step. None if they hold no odometry."""
    found = _Measurements(entries)
    tracks = {name: np.reshape(rows, (-1, 11)) for name, rows in found.odometry.items()}
    if not tracks:
        return None
    scenario, times = _scenario(header, found, tracks), _times(tracks.values(), found.ended_at)
    states, places = [], []
    events: list[Event] = []
    for drone in scenario.drones:
        own = resample(tracks[drone.name], times) if drone.name in tracks else _unheard(drone, len(times))
        reports, heights = found.reports[drone.name], own.positions[:, 2] - ground_height(scenario.airspace)
        place = find_places(times, heights, scenario.limits(drone).r_static, reports)
        events += find_incidents(drone.name, times, own.known, place, reports)
        states.append(own)
        places.append(np.where(own.known, place, Place.UNKNOWN).astype(np.int8))
    positions, velocities, attitudes = (
        np.stack([getattr(own, key) for own in states], axis=1)
        for key in ("positions", "velocities", "attitudes")
    )
    flight = Flight(
        scenario, header.options, "crashed" if found.ended_at is None else "interrupted", times, positions,
        velocities, np.zeros(positions.shape[:2]), *_costs(found.costs, len(times) - 1), tuple(events),
        attitudes=attitudes, places=np.stack(places, axis=1),
    )  # fmt: skip
    flight = found.shared.applied_to(flight, header.standby)
    has_arrived = found.ended_at is not None and find_arrival(flight, len(times))[0] is not None
    return replace(
        flight, ending="arrived" if has_arrived else flight.ending, tracking_errors=_tracking_errors(flight)
    )


def _scenario(header: Header, found: _Measurements, tracks: dict[str, Array]) -> Scenario:
    """The scenario with the drones that took part, and without its intruders, whose paths are scripts."""
    drones = {x.name: x for x in header.scenario.drones if x.name in tracks or x.name in header.roster}
    goals = {report.name: report.goal for _, report in found.shared.goals if report.goal}
    for name in (name for name in tracks if name not in drones):
        start = tuple(tracks[name][0, 1:4].tolist())
        own = {"name": name, "start": start, "goal": goals.get(name, start), **found.limits.get(name, {})}
        drones[name] = Drone.model_validate(own)
    return header.scenario.model_copy(update={"drones": tuple(drones.values()), "intruders": ()})


def _times(tracks: Iterable[Array], ended_at: float | None) -> Array:
    """The common times. They end with the first odometry that ends, unless that leaves out a gap."""
    lasts = [float(track[-1, 0]) for track in tracks]
    end = max(*lasts, ended_at or 0.0)
    end = min((last for last in lasts if last >= end - LONGEST_GAP_S), default=end)
    return np.round(np.arange(max(math.floor(end / STEP_S + 1e-5), 0) + 1) * STEP_S, 6)


def _unheard(drone: Drone, samples: int) -> Resampled:
    start, level = np.tile(drone.start, (samples, 1)), np.tile([1.0, 0, 0, 0], (samples, 1))
    return Resampled(start, np.zeros((samples, 3)), level, np.zeros(samples, bool))


def _costs(numbers: "array[float]", steps: int) -> tuple[Array, Array, Array, Array]:
    """The four costs of each step, as a `Flight` has them. CPU times are NaN where no planner was heard."""
    rows = np.reshape(numbers, (-1, 5))
    rows = rows[(rows[:, 0] >= 0) & (rows[:, 0] < steps)]
    ticks, sums, peaks = rows[:, 0].astype(int), np.full((steps, 2), np.nan), np.zeros((steps, 2))
    sums[ticks] = 0.0
    np.add.at(sums, ticks, rows[:, 1:3])
    np.maximum.at(peaks, ticks, rows[:, 3:])
    return sums[:, 0], sums[:, 1], peaks[:, 0], peaks[:, 1]


def _tracking_errors(flight: Flight) -> Array:
    """Each drone's distance from its plans while aloft, else 0. It is NaN for one whose plans never came."""
    errors = np.full(flight.positions.shape[:2], np.nan)
    for index in (index for index, plans in enumerate(flight.plans) if plans):
        planned = flight.commanded(index).window(0, len(flight.times) - 1)[:, :3]
        errors[:, index] = np.linalg.norm(flight.positions[:, index] - planned, axis=1)
    return np.where(flight.aloft, errors, 0.0)
