"""The monitor's node. It checks margins, links and the age of inputs, and uses no planning code."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_srvs.srv import Trigger

from tlca_mpc.autopilots.presence import MEASURED
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, diagnostics, topics
from tlca_mpc.nodes.core.console import Console, say
from tlca_mpc.nodes.core.emergency_stop import StopPublisher
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord, FleetTracker
from tlca_mpc.nodes.core.intruder_tracker import IntruderTracker
from tlca_mpc.nodes.core.obstacle_topic import ObstacleTopic
from tlca_mpc.nodes.core.packet_topic import PacketTopic, declare_channel, unframed
from tlca_mpc.nodes.core.parameters import (
    declare,
    declare_planner_options,
    declare_positive,
    declare_roster,
    declare_scenario,
    declare_standby,
)
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.monitor.clearance import Clearance, clearances, state_at
from tlca_mpc.nodes.monitor.flight_recorder import FlightRecorder
from tlca_mpc.nodes.monitor.link_quality import Sender, pairs
from tlca_mpc.radio.header import HeaderReader, UnreadableError, other_version
from tlca_mpc.recording.record import Header
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble, TroubleCode

PERIOD_S = STEP_S / 2
INTERPOLATION_M = 0.01  # the error of a margin between two measurements
POOR_LOSS = 0.2  # from here on, a swarm is noticeably slower
# All nodes of a simulation share one clock, but its ticks reach them up to a step apart, in s.
TICK_SKEW_S = 1.5 * STEP_S
# For each input, the codes for one that has never come, is too old, or is stamped in the future.
_AGE_CODES: dict[str, tuple[TroubleCode, TroubleCode, TroubleCode]] = {
    "odometry": ("waiting_for_odometry", "stale_odometry", "future_odometry"),
    "broadcast": ("waiting_for_broadcast", "stale_broadcast", "clock_skew"),
}


@dataclass(frozen=True)
class Finding:
    """Something amiss with one drone."""

    drone: str
    subject: str  # what it is about; a finding is new if its drone had none on this subject
    code: TroubleCode
    text: str
    grave: bool  # a reason for an automatic stop


class Monitor:
    """Checks every drone twice a step, reports on /diagnostics, may stop the swarm, and may record it."""

    def __init__(self, node: Node) -> None:
        self._node, self._log = node, node.get_logger()
        self._scenario, options = declare_scenario(node), declare_planner_options(node)
        self._limits = {d.name: options.zone_limits(self._scenario.limits(d)) for d in self._scenario.drones}
        self._has_vehicles = options.real_time and options.vehicle == "quadrotor"
        self._skew_budget = options.clock_skew or TICK_SKEW_S
        self._auto_stop = declare(node, "auto_stop", False, "stop the swarm when a margin or input goes bad")
        self._least_margin = declare(node, "least_margin", 0.0, "below which a margin is bad, in m")
        if not math.isfinite(self._least_margin):
            raise InputError(f"The parameter least_margin is {self._least_margin}. Give a length in m.")
        self._stale_s = declare_positive(node, "stale_after", 0.5, "age at which an input is stale, in s")
        self._executor = executor = DrainingExecutor(node, Console(self._log.warning).warn, PERIOD_S)
        out = declare(
            node, "out", "", "the folder for the record of a real flight; none is kept if it is empty"
        )
        roster = declare_roster(node, self._scenario)
        header = Header(self._scenario, options, declare_standby(node), measured=True, roster=roster)
        self.recorder = FlightRecorder(executor, Path(out).expanduser(), header) if out else None
        self._fleet = FleetTracker(executor, self.recorder.add) if self.recorder else FleetTracker(executor)
        if self.recorder:
            self._fleet.on_report, self._fleet.on_odometry = (
                self.recorder.note_report,
                self.recorder.note_odometry,
            )
        self._fleet.expect(roster)
        radii = {intruder.name: intruder.radius for intruder in self._scenario.intruders}
        self._intruders = IntruderTracker(executor, self._fleet.frames, radii)
        self._senders: dict[str, Sender] = defaultdict(Sender)
        channel = declare_channel(node, [drone.name for drone in self._scenario.drones])
        # It sends nothing, but must offer what every receiver asks for, or they warn of a mismatch.
        self._radio = PacketTopic(executor, topics.latched(), topics.best_effort(topics.SHARED_DEPTH))
        self._headers = HeaderReader(channel)
        self._obstacles = ObstacleTopic(executor)
        self._stops = StopPublisher(node, executor)
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.reliable())
        node.create_service(Trigger, "~/stop", self._on_stop)
        self._known: set[tuple[str, str, bool]] = set()
        self._least_seen, self._report_due = math.inf, 0.0

    def run(self, shutdown: ShutdownSignal) -> None:
        """Watch until a signal comes."""
        due = 0.0
        while shutdown.signal is None:
            # Read before the messages, so that a stall of this node makes no input look stale.
            now = self._now()
            self._executor.wait(due - time.monotonic())
            if time.monotonic() >= due:
                due = time.monotonic() + PERIOD_S
                self._look(now)

    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _look(self, now: float) -> None:
        self._listen()
        records = self._fleet.present()
        if self.recorder:
            self.recorder.look(records, self._intruders.sightings(now), self._obstacles.table)
        margins = self._margins(records, now)
        self._least_seen = min([self._least_seen, *(each.margin_m for each in margins)])
        findings = [each for record in records for each in self._check_inputs(record, now)]
        findings += [_low_margin(x) for x in margins if x.margin_m < self._least_margin - INTERPOLATION_M]
        before, self._known = self._known, {(x.drone, x.subject, x.grave) for x in findings}
        # Only what is new, so that an operator who resumes can fly out of a bad spot.
        if news := [x for x in findings if x.grave and (x.drone, x.subject, True) not in before]:
            causes = [f"{each.drone}: {each.text}" for each in news]
            self._log.error("; ".join(causes))
            if self._auto_stop:
                self._stops.stop(f"by the monitor ({causes[0]})")
        if self._known != before or time.monotonic() >= self._report_due:
            self._report_due = time.monotonic() + diagnostics.PERIOD_S
            self._report(records, margins, findings, now)

    def _margins(self, records: list[DroneRecord], now: float) -> list[Clearance]:
        """The margins at the latest time that all fresh odometry has reached. Stale odometry stands still."""
        limits = {
            m.name: own for m in records if m.odometry_history and (own := self._limits.get(m.name, m.limits))
        }
        tracks = {record.name: record.odometry_history for record in records if record.name in limits}
        moment = min((t[-1].time for t in tracks.values() if now - t[-1].time <= self._stale_s), default=now)
        states = {name: state_at(odometry_history, moment) for name, odometry_history in tracks.items()}
        in_column = {record.name for record in records if self._may_be_in_column(record)}
        intruders, obstacles = self._intruders.sightings(now), self._obstacles.table
        found = clearances(states, limits, self._scenario, intruders, in_column, obstacles)
        return [each for each in found if each.kind != "walls" or each.drone not in in_column]

    def _may_be_in_column(self, record: DroneRecord) -> bool:
        """Whether a vehicle may stand, climb or descend, and so has its zone in the floor by right."""
        if record.report is None:
            return self._has_vehicles
        return bool(record.report.bridged) and record.report.phase not in MEASURED

    def _check_inputs(self, record: DroneRecord, now: float) -> Iterator[Finding]:
        """Findings on one drone's inputs. One that has never come is not grave: nodes start in any order."""
        name, sender = record.name, self._senders[record.name]
        if trouble := record.frame_trouble:
            yield Finding(name, "frame", trouble.code, trouble, bool(record.odometry_history))
        # `now` was read before the messages. What came during a stall of this node is not ahead of the clock.
        since = max(self._now() - now, 0.0)
        for subject, age in self._ages(record, now).items():
            absent, stale, early = _AGE_CODES[subject]
            if math.isinf(age):
                yield Finding(name, subject, absent, f"waiting for its {subject}", False)
            elif age > self._stale_s:
                yield Finding(name, subject, stale, f"its last {subject} is {age:.1f} s old", True)
            elif (ahead := -age - since) > self._stale_s:
                yield Finding(name, subject, early, f"its {subject} is stamped {ahead:.1f} s ahead", True)
        if math.isfinite(sender.heard_at) and sender.loss > POOR_LOSS:
            yield Finding(name, "loss", "high_loss", f"{sender.loss:.0%} of its broadcasts are lost", False)
        if sender.lost:
            text = f"it has given up waiting for {', '.join(sender.lost)}"
            yield Finding(name, "peers", "peer_lost", text, False)
        worst = max(pairs(name, self._senders), key=lambda pair: abs(pair.skew_s), default=None)
        if worst and abs(worst.skew_s) > self._skew_budget:
            text = f"its clock is {worst.skew_s:+.3f} s from that of {worst.peer}"
            text += f", and the budget is {self._skew_budget:g} s"
            yield Finding(name, "clock", "clock_skew", text, True)

    def _ages(self, record: DroneRecord, now: float) -> dict[str, float]:
        measured_at = (
            conversions.stamp_from_ros(record.odometry.header.stamp) if record.odometry else -math.inf
        )
        return {"odometry": now - measured_at, "broadcast": now - self._senders[record.name].heard_at}

    def _report(
        self, records: list[DroneRecord], margins: list[Clearance], findings: list[Finding], now: float
    ) -> None:
        least = min((each.margin_m for each in margins), default=math.inf)
        summary = {
            "drones": len(records),
            "margin_m": f"{least:.3f}",
            "least_margin_m": f"{self._least_seen:.3f}",
        }
        summary["stops"] = "; ".join(self._stops.in_force.values())
        troubled = list(dict.fromkeys(each.drone for each in findings))
        entries = [_entry("(monitor)", findings, f"see {', '.join(troubled)}", summary)]
        for record in records:
            name, links = record.name, list(pairs(record.name, self._senders))
            figures = {f"margin_{x.kind}_m": x.margin_m for x in margins if x.drone == name}
            figures |= {f"{subject}_age_s": max(age, 0.0) for subject, age in self._ages(record, now).items()}
            figures["loss"] = self._senders[name].loss
            if links:
                figures["lag_s"] = max(pair.lag_s for pair in links)
                figures["skew_s"] = max((pair.skew_s for pair in links), key=abs)
            own = [each for each in findings if each.drone == name]
            values = {key: f"{figure:.3f}" for key, figure in figures.items()}
            entries.append(_entry(f"{name} (monitor)", own, "; ".join(x.text for x in own), values))
        self._publisher.publish(diagnostics.report_of(self._node, entries))

    def _listen(self) -> None:
        """Note the packets that have come, and warn of the nodes that cannot be read."""
        for sender in self._radio.old_senders():
            self._executor.warn(other_version(sender, 1).trouble)
        for serialized, _ in self._radio.mailbox.take():
            try:
                header, sequence, lags = self._headers.read(unframed(serialized))
            except UnreadableError as error:
                self._executor.warn(f"dropped a message on {topics.PACKETS}: {error.trouble}")
                continue
            if header.sender in self._fleet.records:
                lost = (*header.lost, *header.evicted)
                self._senders[header.sender].note(header.instance, sequence, lags, lost, self._now())

    def _on_stop(self, _request: Any, _response: Any) -> Any:
        self._stops.stop("by the monitor, on request")
        return Trigger.Response(success=True, message="All drones have been ordered to stop.")


def _low_margin(clearance: Clearance) -> Finding:
    """A drone that is stopped neither dodges nor leaves an obstacle, so those are no reason to stop."""
    text = f"its margin to {clearance.other} is {clearance.margin_m:.2f} m"
    is_grave = clearance.kind not in ("intruders", "set_obstacles")
    return Finding(clearance.drone, clearance.kind, "low_margin", text, is_grave)


def _entry(name: str, findings: list[Finding], text: str, values: Mapping[str, object]) -> DiagnosticStatus:
    """An entry for /diagnostics with the level and the code of the gravest finding."""
    if not findings:
        return diagnostics.entry(name, DiagnosticStatus.OK, NO_TROUBLE, values)
    worst = max(findings, key=lambda finding: finding.grave)
    level = DiagnosticStatus.ERROR if worst.grave else DiagnosticStatus.WARN
    return diagnostics.entry(name, level, Trouble(worst.code, text), values)


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes, and then write the results of a recorded flight."""
    with running_node("monitor") as node:
        monitor = Monitor(node)
        try:
            monitor.run(shutdown)
        finally:
            if monitor.recorder:
                monitor.recorder.close(is_whole=shutdown.signal is not None)
        if monitor.recorder:
            say(monitor.recorder.write_results())
    return 0
