"""The record of a simulated flight. The simulation has all of it in memory, so this is only for a crash."""

from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np

from tlca_mpc.recording.journal import DAMAGE, Entry, pack, unpack
from tlca_mpc.recording.record import Header, Record, SharedEntries
from tlca_mpc.report.audit import Audit
from tlca_mpc.report.outputs import FILES, RECORD, write_outputs
from tlca_mpc.world.atomic import sync
from tlca_mpc.world.flight import Ending, Flight, Recorder

Item = TypeVar("Item")


class SimulationRecord(Record):
    """A record that copies what a simulation's `Recorder` collects."""

    def __init__(self, folder: Path, header: Header, warn: Callable[[str], object]) -> None:
        super().__init__(folder, header, warn)
        self._names = [drone.name for drone in header.scenario.drones]
        self._copied: Counter[object] = Counter()

    def copy(self, recorder: Recorder) -> None:
        """Write what is new since the last call. Only the first call waits for the disk."""
        is_first = not self._copied
        for index, name in enumerate(self._names):
            for plan in self._new(index, recorder.plans[index]):
                self.add_plan(name, plan)
        for event in self._new("events", recorder.events):
            self.add_event(event)
        for change in self._new("obstacles", recorder.obstacle_changes):
            self.add_obstacle_change(change)
        for step in self._new("steps", recorder.steps):
            self.add("step", *map(float, step))
        # Ctrl-C may have come between a sample and its attitudes, and then ends the flight.
        for (time, *states), attitudes in zip(
            self._new("samples", recorder.samples), self._new("attitudes", recorder.attitudes), strict=False
        ):
            rows = np.column_stack([*states, attitudes.reshape(-1, 9)])
            self.add("sample", time, recorder.has_headings, pack(rows))
        if is_first:
            self.flush()

    def finish(self, flight: Flight) -> Audit:
        """Write the flight's results, and then remove the record, which holds nothing more."""
        self.add("end", flight.ending)
        self.close()
        findings = write_outputs(flight, self.folder)
        for name in (*FILES, "."):
            sync(self.folder / name)
        (self.folder / RECORD).unlink(missing_ok=True)
        return findings

    def _new(self, key: object, items: list[Item]) -> list[Item]:
        new, self._copied[key] = items[self._copied[key] :], len(items)
        return new


def simulated_flight(header: Header, entries: Iterable[Entry]) -> Flight | None:
    """The flight up to the end of its record, or to the first damage. None if that holds no sample."""
    recorder, shared = Recorder(header.scenario, header.options), SharedEntries()
    ending: Ending = "crashed"
    for kind, *fields in entries:
        if kind == DAMAGE:
            break
        if kind == "sample":
            time, recorder.has_headings, numbers = fields
            rows = unpack(numbers).reshape(len(header.scenario.drones), 16)
            recorder.add_sample(time, rows[:, :3], rows[:, 3:6], rows[:, 6])
            recorder.add_attitudes(rows[:, 7:].reshape(-1, 3, 3))
        elif kind == "step":
            recorder.steps.append(tuple(fields))
        elif kind == "end":
            (ending,) = fields
        shared.take(kind, fields)
    return shared.applied_to(recorder.flight(ending), header.standby) if recorder.samples else None
