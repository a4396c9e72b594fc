"""The simulator's node: the vehicles, /clock and the results."""

import math
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

import tlca_mpc.msg as msg
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.console import Console, say
from tlca_mpc.nodes.core.crash_notes import CrashNotes
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node
from tlca_mpc.nodes.core.fleet_tracker import goal_report
from tlca_mpc.nodes.core.frames import Frames
from tlca_mpc.nodes.core.intruder_tracker import IntruderTracker
from tlca_mpc.nodes.core.lockstep import LockstepBarrier
from tlca_mpc.nodes.core.namespace import drone_frame, drone_topic, in_swarm
from tlca_mpc.nodes.core.obstacle_topic import ObstacleTopic
from tlca_mpc.nodes.core.parameters import (
    declare,
    declare_options,
    declare_positive,
    declare_roster,
    declare_scenario,
    declare_standby,
)
from tlca_mpc.nodes.core.process import PEER_CRASHED, ShutdownSignal
from tlca_mpc.nodes.core.progress import progress_line
from tlca_mpc.nodes.simulator.cloud_output import CloudOutput
from tlca_mpc.recording.goal_log import GoalLog
from tlca_mpc.recording.intruder_log import IntruderLog
from tlca_mpc.recording.places import RESTARTED, SILENT, Report, has_restarted
from tlca_mpc.recording.record import Header
from tlca_mpc.recording.simulated import SimulationRecord
from tlca_mpc.report.outputs import REPORT
from tlca_mpc.report.verdict import verdict
from tlca_mpc.sim.simulation import Simulation
from tlca_mpc.world.fault_script import FaultScript
from tlca_mpc.world.flight import Ending, Flight, Status
from tlca_mpc.world.names import COORDINATOR, GROUND_STATION
from tlca_mpc.world.obstacle_changes import ObstacleNews
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.trouble import KILLED

# All in s of wall time.
REPEAT_S = 0.25  # /clock is best effort and nodes start late, so a step that stalls is announced again
MISCOUNT_TIMEOUT_S = (
    2.0  # if no planner waits, a count of messages that does not add up is ignored after this
)
PROGRESS_S = 0.5
LAST_WORD_S = 1.5  # a planner that has been silent for this long when the flight ends has died
# In real time, /clock ticks this often in a step. An even number, so that one tick falls on the half step.
CLOCK_TICKS = 4
# The default of max_time on standby, in s. The whole flight is kept in memory, so it cannot go on for ever.
STANDBY_TIME_S = 3600.0


class Simulator:
    """Steps the simulation in lockstep with the planners, or in real time."""

    def __init__(
        self, node: Node, scenario: Scenario, options: Options, standby: bool, shutdown: ShutdownSignal
    ) -> None:
        self._options, self._shutdown, self._log = options, shutdown, node.get_logger()
        self._timeout = declare_positive(
            node, "node_timeout", 120.0, "silence after which a node counts as crashed, in s"
        )
        self._simulation = Simulation(scenario, options)
        self.recorder = self._simulation.recorder
        self._drones = [drone.name for drone in scenario.drones]
        self._frames = [drone_frame(node, name) for name in self._drones]
        roster = declare_roster(node, scenario)
        if strangers := sorted(set(roster) - set(self._drones)):
            raise InputError(
                f"The roster names {', '.join(strangers)}. Add them to the scenario, or drop them."
            )
        self._planners = [*roster] + [COORDINATOR] * (options.architecture == "centralized")
        self._script = FaultScript(scenario, options.faults)
        self._heard_at: dict[str, float] = {}  # each planner that has not left, on the wall clock
        self._begin_step()
        self._last_news = time.monotonic()
        self._executor = DrainingExecutor(node, Console(self._log.warning).warn)
        self._clock = node.create_publisher(Clock, in_swarm(node, topics.CLOCK), topics.reliable())
        self._intruders = node.create_publisher(
            Odometry, in_swarm(node, topics.INTRUDERS), topics.reliable(topics.SHARED_DEPTH)
        )
        self._clouds = CloudOutput(self._executor, self._simulation, self._drones)
        self._odometry = []
        for index, name in enumerate(self._drones):
            self._odometry.append(
                node.create_publisher(Odometry, drone_topic(node, name, topics.ODOMETRY), topics.reliable())
            )
            on_plan = partial(self._on_plan, index)
            self._executor.subscribe(
                msg.Plan,
                drone_topic(node, name, topics.SETPOINTS),
                on_plan,
                topics.latched(topics.SENDER_DEPTH),
            )
            self._executor.subscribe(
                msg.YawPlan,
                drone_topic(node, name, topics.YAW_SETPOINTS),
                partial(self._on_yaw_plan, index),
                topics.latched(),
            )
        self._executor.subscribe(
            msg.Status, in_swarm(node, topics.STATUS), self._on_status, topics.latched(topics.SHARED_DEPTH)
        )
        self._tracker = IntruderTracker(
            self._executor, Frames(self._executor, lambda: self._simulation.time), {}
        )
        self._scripted, self._live = {each.name for each in scenario.intruders}, IntruderLog()
        self._goals = GoalLog(scenario) if standby else None
        self._executor.subscribe(
            msg.DroneState, in_swarm(node, topics.DRONES), self._on_drone, topics.latched(topics.SHARED_DEPTH)
        )
        self._sets_obstacles = any(fault.set_obstacle for fault in options.faults)
        self._obstacles = ObstacleTopic(self._executor, speaks=self._sets_obstacles)
        self._crashes = CrashNotes()
        self._reports: dict[str, Report] = {}
        out = declare(node, "out", "", "the folder for the results; none are written if it is empty")
        header = Header(scenario, options, standby)
        self.record = SimulationRecord(Path(out), header, self._log.warning) if out else None
        self._began = 0.0  # on the wall clock, when this step did

    def step(self) -> Ending | None:
        """Let the planners plan, fly one control step, and say whether the flight is over."""
        self._note_obstacles()
        self._announce()
        if not self._options.real_time or self._simulation.step == 0:
            if not self._wait_for_planners():
                return self._cut_short()
            self._keep_pace()
        if self._options.real_time:
            self._let_a_step_pass()
        self.recorder.add_step(self._statuses)
        self._simulation.advance()
        now = self._simulation.time
        live = [x for x in self._tracker.sightings(now) if x.name not in self._scripted]
        self._live.note(live, now)
        self._note_crashes()
        if self.record:
            self.record.add_intruders(now, live)
            self.record.copy(self.recorder)
        self._begin_step()
        over = self._simulation.time > self._options.max_time - STEP_S / 2
        ending = self.recorder.ending() if self._goals is None else "timeout" if over else None
        return ending or (self._cut_short() if self._shutdown.signal else None)

    def flight(self, ending: Ending) -> Flight:
        """The flight, once it is over. On standby it has the goals that the drones were given."""
        self._note_crashes()
        if ending != "crashed":
            late = time.monotonic() - LAST_WORD_S
            for name in self._planners if self._options.real_time else self._barrier.silent():
                if self._heard_at.get(name, math.inf) < late:
                    self.recorder.add_event(name, SILENT)
        if self.record:
            self.record.copy(self.recorder)
        flight = replace(
            self.recorder.flight(ending), live_intruders=self._live.intruders(), seen=self._clouds.seen
        )
        return flight if self._goals is None else self._goals.applied_to(flight)

    def _begin_step(self) -> None:
        """Await all planners but those that the fault script has killed."""
        step = self._simulation.step
        self._dead = self._script.dead(step)
        self._barrier = LockstepBarrier(step, [name for name in self._planners if name not in self._dead])
        self._statuses = {name: Status(trouble=KILLED) for name in self._dead}
        for fault in self._script.beginning_in(step):
            if name := fault.kill or fault.restart:
                self._heard_at.pop(name, None)

    def _note_obstacles(self) -> None:
        """Record the changes that it has heard. It makes those of the fault script, and repeats them."""
        topic = self._obstacles
        topic.table = self._script.obstacles_after(self._simulation.step, topic.table)
        self.recorder.add_obstacles(topic.table)
        if self._sets_obstacles and topic.table.changes:
            topic.send(ObstacleNews(GROUND_STATION, topic.table))

    def _note_crashes(self) -> None:
        for label, trouble in self._crashes.take():
            self.recorder.add_event(label, trouble)

    def _keep_pace(self) -> None:
        """On standby, keep a lockstep clock from outrunning real time, since people give commands."""
        while self._goals and (early := self._began + STEP_S - time.monotonic()) > 0:
            self._executor.wait(early)
        self._began = time.monotonic()

    def _cut_short(self) -> Ending:
        return "crashed" if self._shutdown.signal in (None, PEER_CRASHED) else "interrupted"

    def _announce(self) -> None:
        for sighting in self._simulation.sightings():
            self._intruders.publish(conversions.state_to_ros(sighting.state, sighting.name))
        self._clouds.publish()
        for index, state in enumerate(self._simulation.estimates()):
            attitude = self._simulation.attitude(index)
            self._odometry[index].publish(conversions.state_to_ros(state, self._frames[index], attitude))
        self._clock.publish(Clock(clock=conversions.stamp_to_ros(self._simulation.time)))

    def _wait_for_planners(self) -> bool:
        """Wait until all planners have finished the step. False after a signal, or if one is silent."""
        announced = self._last_news = time.monotonic()
        while not self._barrier.is_complete():
            if self._shutdown.signal:
                return False
            self._executor.wait(REPEAT_S)
            now = time.monotonic()
            silence, silent = now - self._last_news, self._barrier.silent()
            if silent and silence > self._timeout:
                self._log.error(f"No answer for {self._timeout:g} s from: {', '.join(silent)}")
                return False
            # Nodes still find each other during the first step, and their messages are only late.
            if silence > (
                MISCOUNT_TIMEOUT_S
                if self._simulation.step and self._barrier.none_waiting()
                else self._timeout
            ):
                break
            if silent and now - announced > REPEAT_S:
                announced = now
                self._announce()
        return True

    def _let_a_step_pass(self) -> None:
        # After a stall the clock goes on from where it was. Catching up would rob the planners of their time.
        self._began = max(self._began, time.monotonic() - STEP_S / CLOCK_TICKS)
        for tick in range(1, CLOCK_TICKS + 1):
            elapsed = tick * STEP_S / CLOCK_TICKS
            while True:
                self._executor.wait(self._began + elapsed - time.monotonic())
                if time.monotonic() >= self._began + elapsed:
                    break
            if tick < CLOCK_TICKS:
                self._clock.publish(Clock(clock=conversions.stamp_to_ros(self._simulation.time + elapsed)))
        self._began += STEP_S

    def _on_plan(self, drone: int, message: msg.Plan) -> None:
        self._barrier.note_setpoints(self._drones[drone])
        self._simulation.command(drone, conversions.plan_from_ros(message))

    def _on_yaw_plan(self, drone: int, message: msg.YawPlan) -> None:
        self._barrier.note_setpoints(self._drones[drone])
        self._simulation.turn(drone, conversions.yaw_plan_from_ros(message))

    def _on_drone(self, message: msg.DroneState) -> None:
        self.recorder.obstacles.note_version(message.obstacles_version, self.recorder.time)
        if self._goals is None:
            return
        name, now, goal = message.name, self._simulation.time, goal_report(message)
        self._goals.note(goal, now, self._simulation.vehicles.positions)
        if self.record:
            self.record.add_goal(now, goal)
        report = Report(now, message.activity, "")
        is_scripted = any(fault.restart == name and fault.at <= now for fault in self._script.faults)
        if has_restarted(self._reports.get(name, report), report) and not is_scripted:
            self.recorder.add_event(name, RESTARTED)
        self._reports[name] = report
        self._hear(name, message.activity == message.LEFT or name in self._dead)

    def _hear(self, name: str, has_left: bool) -> None:
        self._heard_at[name] = math.inf if has_left else time.monotonic()

    def _on_status(self, message: msg.Status) -> None:
        name, status, counts = conversions.status_from_ros(message)
        if name in self._drones and name not in self._planners:
            self._planners.append(name)  # It has joined. The next step waits for it too.
        if name in self._planners and name not in self._dead:
            self._statuses[name], self._last_news = status, time.monotonic()
            self._barrier.note(name, counts)
            self._hear(name, status.trouble_code == "left")


def run(shutdown: ShutdownSignal) -> int:
    """Fly the scenario and write the results, however the flight ends. 0 if it passed, else 1."""
    with running_node("simulator") as node:
        scenario, standby = declare_scenario(node), declare_standby(node)
        options = declare_options(node, max_time=STANDBY_TIME_S) if standby else declare_options(node)
        simulator = Simulator(node, scenario, options, standby, shutdown)
        ending: Ending = "crashed"
        try:
            ending = _fly(simulator, standby)
        finally:
            flight = simulator.flight(ending)
            audit = simulator.record.finish(flight) if simulator.record else None
    if audit is None or simulator.record is None:
        return int(flight.ending != "arrived")
    say(f"{verdict(flight, audit)}\nReport: {simulator.record.folder.absolute() / REPORT}")
    return int(not audit.passed)


def _fly(simulator: Simulator, standby: bool) -> Ending:
    recorder, progress_due = simulator.recorder, 0.0
    while (ending := simulator.step()) is None:
        now = time.monotonic()
        if standby and not progress_due:
            progress_due = math.inf
            say("The swarm waits for commands. Ctrl-C ends the flight and writes the results.")
        if now >= progress_due:
            progress_due = now + PROGRESS_S
            say(progress_line(recorder.time, int(recorder.arrived.sum()), len(recorder.arrived)))
    return ending
