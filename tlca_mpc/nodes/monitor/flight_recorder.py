"""Records a real flight in the monitor, which hears most of it anyway, and writes the results at its end."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import tlca_mpc.msg as msg
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.crash_notes import CrashNotes
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord, goal_report
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.recording.measured import MeasurementWriter
from tlca_mpc.recording.reading import read_record
from tlca_mpc.recording.record import Header, Record
from tlca_mpc.report.outputs import REPORT, write_outputs
from tlca_mpc.report.verdict import verdict
from tlca_mpc.world.names import COORDINATOR
from tlca_mpc.world.obstacle_changes import ObstacleTable
from tlca_mpc.world.plan import STEP_S, Sighting
from tlca_mpc.world.trouble import Trouble

PLANS_DEPTH = 100  # ten seconds of one drone's plans, in case the node stalls


class FlightRecorder:
    """Writes the drones' odometry, plans and reports to the record in `folder` as they come."""

    def __init__(self, executor: DrainingExecutor, folder: Path, header: Header) -> None:
        self._executor, self._record = executor, Record(folder, header, executor.warn)
        self._writer, self._crashes = MeasurementWriter(self._record), CrashNotes()
        self._clock, self._step = executor.node.get_clock(), 0
        self._coordinator_trouble = ""
        self._tick()
        # Best effort, so that recording never makes a drone send anything twice.
        executor.subscribe(
            msg.Status,
            in_swarm(executor.node, topics.STATUS),
            self._on_status,
            topics.best_effort(topics.SHARED_DEPTH),
        )

    def add(self, drone: DroneRecord) -> None:
        """Listen for this drone's plans."""
        on_plan = partial(self._on_plan, drone.name)
        self._executor.subscribe(
            msg.Plan, drone.topic(topics.SETPOINTS), on_plan, topics.best_effort(PLANS_DEPTH)
        )

    def note_odometry(self, drone: DroneRecord) -> None:
        """Record the state that has just come from this drone's vehicle."""
        self._tick()
        self._writer.add_odometry(drone.name, drone.odometry_history[-1], drone.attitude)

    def note_report(self, drone: DroneRecord) -> None:
        """Record what this drone last said of itself, or that it is no longer heard."""
        if (report := drone.report) is not None and (limits := drone.limits):
            self._tick()
            activity = report.activity if drone.is_heard or drone.has_left else "silent"
            trouble = Trouble.read(report.trouble_code, report.trouble)
            self._writer.add_report(goal_report(report), limits, activity, report.phase, trouble)
            self._writer.add_obstacles_version(report.obstacles_version)

    def look(
        self, drones: Iterable[DroneRecord], intruders: Sequence[Sighting], obstacles: ObstacleTable
    ) -> None:
        """Record silent drones, crashes, intruders and obstacles. Call it often, with the queues empty."""
        now = self._tick()
        self._writer.add_obstacles(obstacles)
        for drone in drones:
            if not drone.is_heard:
                self.note_report(drone)
        if (step := math.floor(now / STEP_S)) != self._step:
            self._step = step
            self._writer.add_intruders(intruders)
            self._note_crashes()

    def close(self, is_whole: bool) -> None:
        """End the record. One that is not whole reads as cut off."""
        self._note_crashes()
        if is_whole:
            self._writer.end()
        self._record.close()

    def write_results(self) -> str:
        """Write the results of the closed record, and return the verdict, or why there is none."""
        folder = self._record.folder
        try:
            flight = read_record(folder)
        except InputError as error:
            return str(error)
        return f"{verdict(flight, write_outputs(flight, folder))}\nReport: {folder.absolute() / REPORT}"

    def _tick(self) -> float:
        now: float = self._clock.now().nanoseconds / 1e9
        self._writer.tick(now)
        return now

    def _note_crashes(self) -> None:
        for label, trouble in self._crashes.take():
            self._writer.add_event(label, trouble)

    def _on_plan(self, name: str, message: msg.Plan) -> None:
        self._writer.add_plan(name, conversions.plan_from_ros(message))

    def _on_status(self, message: msg.Status) -> None:
        name, status, counts = conversions.status_from_ros(message)
        self._writer.add_status(counts.tick, status)
        if name == COORDINATOR and status.trouble != self._coordinator_trouble:
            self._coordinator_trouble = status.trouble
            self._writer.add_event(name, status.coded_trouble)
