"""A flight's record in its results folder: how it begins, and the entries that all flights share."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import yaml

from tlca_mpc.errors import InputError
from tlca_mpc.recording.goal_log import GoalLog, GoalReport
from tlca_mpc.recording.intruder_log import IntruderLog
from tlca_mpc.recording.journal import Entry, Journal, is_being_written, pack, read_journal, unpack
from tlca_mpc.report.outputs import EARLIER, FILES, RECORD, prepare_folder
from tlca_mpc.world.atomic import write_error
from tlca_mpc.world.flight import Event, Flight
from tlca_mpc.world.obstacle_changes import TimedChange
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, Sighting, State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import scenario_text
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array

FORMAT, VERSION = "tlca_mpc record", 1
PLAN_NUMBERS = "<f4"  # plans are most of a record, and this keeps 0.1 mm at 1 km from the origin


@dataclass(frozen=True)
class Header:
    """The first entry of a record."""

    scenario: Scenario
    options: Options
    standby: bool = False  # the drones' goals are those that they report, not the scenario's
    measured: bool = False  # real vehicles fly, and the states are their odometry
    roster: Sequence[str] = ()  # of a measured flight: the drones that must appear in it

    @classmethod
    def read(cls, entries: Iterator[Entry], path: Path) -> "Header":
        """Take the header off a record's entries. Raises InputError if it is missing or too new."""
        kind, *fields = next(entries, None) or Entry([""])
        if kind != FORMAT:
            raise InputError(
                f"{path} is cut off or damaged before the flight begins, so nothing is left of it."
            )
        version, about = fields
        if version != VERSION:
            raise InputError(
                f"{path} is a record of version {version}, and this tlca_mpc reads version {VERSION}. "
                "Upgrade tlca_mpc."
            )
        scenario = Scenario.model_validate(yaml.safe_load(about.pop("scenario")))
        return cls(scenario, Options.model_validate(about.pop("options")), **about)


class Record(Journal):
    """The journal of one flight. It replaces the results in `folder`, and its times are flight times."""

    def __init__(self, folder: Path, header: Header, warn: Callable[[str], object]) -> None:
        check_folder(folder)
        _make_room(folder)
        super().__init__(folder / RECORD, warn)
        self.folder, self._has_intruders = folder, False
        about = {
            "scenario": scenario_text(header.scenario),
            "options": header.options.model_dump(mode="json"),
        }
        self.add(FORMAT, VERSION, vars(header) | about)

    def add_event(self, event: Event) -> None:
        """Note that a trouble began or ended, or an incident."""
        self.add("event", event.time, event.name, event.code, event.text)

    def add_plan(self, name: str, plan: Plan) -> None:
        """Note a plan that a drone's vehicle was given."""
        self.add("plan", name, int(plan.first_step), pack(plan.states, PLAN_NUMBERS))

    def add_goal(self, now: float, report: GoalReport) -> None:
        """Note what a drone says of its goal."""
        self.add("goal", now, *report)

    def add_obstacle_change(self, change: TimedChange) -> None:
        """Note that an obstacle was set or removed."""
        self.add("obstacle", change.model_dump(mode="json"))

    def add_intruders(self, now: float, sightings: Iterable[Sighting]) -> None:
        """Note the intruders that other programs report, once a step."""
        rows = [
            (x.name, x.radius, (x.state.position + (now - x.state.time) * x.state.velocity).tolist())
            for x in sightings
        ]
        if rows or self._has_intruders:
            self.add("intruders", now, rows)
        self._has_intruders = bool(rows)


@dataclass
class SharedEntries:
    """Collects what `Record`'s own methods wrote."""

    events: list[Event] = field(default_factory=list)
    plans: dict[str, list[Plan]] = field(default_factory=dict)
    goals: list[tuple[float, GoalReport]] = field(default_factory=list)
    obstacle_changes: list[TimedChange] = field(default_factory=list)
    intruders: IntruderLog = field(default_factory=IntruderLog)

    def take(self, kind: str, fields: Entry) -> None:
        """Take an entry. One of another kind changes nothing."""
        match kind, fields:
            case "event", [now, name, code, text]:
                self.events.append(Event.of(now, name, Trouble.read(code, text)))
            case "plan", [name, first_step, states]:
                plan = Plan(first_step, unpack(states, PLAN_NUMBERS).reshape(-1, 6))
                self.plans.setdefault(name, []).append(plan)
            case "goal", [now, *report]:
                self.goals.append((now, GoalReport(*report)))
            case "obstacle", [change]:
                self.obstacle_changes.append(TimedChange.model_validate(change))
            case "intruders", [now, rows]:
                still = np.zeros(3)
                seen = [Sighting(name, radius, State(now, np.array(at), still)) for name, radius, at in rows]
                self.intruders.note(seen, now)

    def applied_to(self, flight: Flight, standby: bool) -> Flight:
        """The flight with these events, plans, intruders and obstacles, and on standby with these goals."""
        flight = replace(
            flight,
            events=tuple(sorted([*self.events, *flight.events], key=lambda event: event.time)),
            plans=tuple(tuple(self.plans.get(drone.name, ())) for drone in flight.scenario.drones),
            live_intruders=self.intruders.intruders(),
            obstacle_changes=tuple(self.obstacle_changes),
        )
        if not standby:
            return flight
        log = GoalLog(flight.scenario)
        for now, report in self.goals:
            log.note(report, now, _positions_at(flight, now))
        return log.applied_to(flight)


def _positions_at(flight: Flight, now: float) -> Array:
    return flight.positions[min(int(np.searchsorted(flight.times, now - 1e-6)), len(flight.times) - 1)]


def check_folder(folder: Path) -> None:
    """Raise InputError unless a flight can be recorded in `folder`, in place of nothing but results."""
    prepare_folder(folder)
    if is_being_written(folder / RECORD):
        raise InputError(f"{folder} is in use by a flight that still runs. Choose another folder, or end it.")


def _make_room(folder: Path) -> None:
    """Remove old results, which could be taken for this flight's. A real flight's go to `earlier`."""
    record = folder / RECORD
    try:
        if record.exists() and _may_be_real(record):
            stamp = time.strftime("%Y-%m-%d_%H-%M-%S", time.localtime(record.stat().st_mtime))
            while (shelf := folder / EARLIER / stamp).exists():
                stamp += "+"
            shelf.mkdir(parents=True)
            for name in FILES:
                if (folder / name).exists():
                    (folder / name).rename(shelf / name)
        for name in FILES:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise write_error(folder, error) from error


def _may_be_real(record: Path) -> bool:
    """Whether the record is a real flight's, or so damaged that nobody can tell."""
    try:
        return Header.read(read_journal(record), record).measured
    except (InputError, ValueError):
        return record.stat().st_size > 0
