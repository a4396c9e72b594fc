"""What the drone's node and the coordinator's share: the main loop, the step clock, the radio and reports."""

import gc
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rclpy.node import Node

import tlca_mpc.msg as msg
import tlca_mpc.srv as srv
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.diagnostics import Diagnostics
from tlca_mpc.nodes.core.executor import SERVICE_PERIOD_S, DrainingExecutor
from tlca_mpc.nodes.core.lockstep import MessageCounts
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.packet_topic import declare_channel
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.core.step_clock import ROUNDING_S, JumpDetector, StepClock
from tlca_mpc.nodes.planner.radio import Radio
from tlca_mpc.nodes.planner.scripted_faults import ScriptedFaults
from tlca_mpc.planning.messages import Assignment, Broadcast, Message
from tlca_mpc.planning.planner import Planner
from tlca_mpc.radio.fields import checked_name
from tlca_mpc.sim.network import Inbox
from tlca_mpc.world.faults import Fault
from tlca_mpc.world.flight import Status
from tlca_mpc.world.obstacle_changes import ObstacleNews
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# The message counts are sent after this much silence, in s, so that one report covers a burst of messages.
COUNTS_AFTER_S = 0.003
WAITING_COUNTS_AFTER_S = 0.02  # for a planner that is waiting, and so expects more messages
# In lockstep a node sleeps this long for each packet that it still expects, in s, and so wakes seldom.
NAP_S = 0.0015
# On a simulator's running clock it ignores the ticks for this share of the wall time that the last step took.
UNDISTURBED_SHARE = 0.8
# How finely a simulated delay is resolved on the wall clock, in s.
DELAY_RESOLUTION_S = 0.01
# In lockstep, inputs are missing for a moment in each step. After this many s, that is a trouble.
INPUT_TIMEOUT_S = 5.0


class PlannerNode:
    """Runs a `Planner` on ROS. A subclass creates `planner`, and a drone's also connects its vehicle."""

    planner: Planner

    def __init__(
        self, node: Node, name: str, options: Options, drones: Iterable[str], faults: ScriptedFaults
    ) -> None:
        """`drones` names all drones of the scenario."""
        self.name, self.options, self.faults = name, options, faults
        self.simulated = bool(node.get_parameter("use_sim_time").value)
        lead_steps = declare(
            node, "lead_steps", 0, "steps of 0.1 s by which plans must reach the vehicle early"
        )
        if lead_steps < 0:
            raise InputError(f"The parameter lead_steps is {lead_steps}. Make it 0 or more.")
        self.step_clock = StepClock(not options.real_time, lead_steps)
        self.diagnostics = Diagnostics(node, name)
        self.executor = DrainingExecutor(node, self.diagnostics.warn, lazy=True)
        self.counts: MessageCounts | None = None
        self._clock = node.get_clock()
        self._inbox = Inbox(name, options, 0.0 if self.simulated else self.now())
        self._radio = Radio(self.executor, declare_channel(node, drones), name, options, self.simulated)
        self._early: list[Broadcast | Assignment] = []  # from senders that have heard of the next step sooner
        self._reported: MessageCounts | None = None
        self._last_counted_at = 0.0
        self._began_at = self._undisturbed_until = 0.0  # s of wall time
        self._clock_topics = topics.CLOCK, in_swarm(node, topics.CLOCK)
        self._expected = 0  # messages in this step, going by the last
        # Otherwise no message can change anything before the next step.
        self._takes_turns = options.architecture == "centralized" or options.update == "gauss-seidel"
        self._statuses = node.create_publisher(msg.Status, in_swarm(node, topics.STATUS), topics.latched())
        node.create_service(srv.Forget, "~/forget", self._on_forget)

    def now(self) -> float:
        """The shared time in s."""
        return self._clock.now().nanoseconds / 1e9

    def missing_input(self, now: float) -> Trouble:
        """Names the input that must arrive before the next step can begin, if any."""
        return NO_TROUBLE

    def poll(self, now: float) -> None:
        """Do what cannot wait for the next step. It is called each time that the loop wakes."""

    def overhear(self, message: Message) -> None:
        """Note a message that is on its way to the planner."""

    def before_step(self) -> None:
        """Give the planner what it should know when the step begins."""

    def after_response(self) -> None:
        """Act on what the planner has decided."""

    def on_clock_jump(self) -> None:
        """Give up what was timed by the wall clock before it was set."""

    def obey(self, fault: Fault) -> None:
        """Leave, join or take a goal, as a fault script says."""

    def in_range(self, message: Message, now: float) -> bool:
        """Whether the message would reach this planner."""
        return True

    def run(self, shutdown: ShutdownSignal) -> int:
        """Plan until a signal comes."""
        gc.freeze()  # A full collection would otherwise search all that start-up has loaded, and miss a step.
        complete_at, missing = time.monotonic(), NO_TROUBLE
        jumps = None if self.simulated else JumpDetector(self.now)
        while shutdown.signal is None:
            self._sleep(has_inputs=not missing)
            now = self.now()
            if jumps and jumps.has_jumped():
                self.diagnostics.warn("its clock has jumped, so it starts again")
                self.counts = None  # It ticks on from the new time.
                self.on_clock_jump()
                continue
            tick = self.step_clock.tick(now)
            for fault in self.faults.strike(tick):
                self.obey(fault)
            self.poll(now)
            missing = self.missing_input(now)
            if not missing and (self.counts is None or tick > self.counts.tick):
                self._begin(tick, now)
            starting = self.simulated and tick == 0  # Nodes wait for each other then, which is no news.
            if self.counts is None:
                self.diagnostics.update(Status(trouble=missing), starting)
                continue
            if self._is_attentive():
                self._exchange(self.counts.tick * STEP_S if self.step_clock.waits else now)
            elif self.simulated and time.monotonic() >= self._undisturbed_until:
                self._finish_step(now)  # Nodes that share a machine all plan at once, and are idle now.
            if self._owes_counts() and self._wait_time() <= 0:
                self._report()
            if not missing:
                complete_at = time.monotonic()
            overdue = time.monotonic() - complete_at > INPUT_TIMEOUT_S
            self.diagnostics.update(Status(trouble=missing) if overdue else self.planner.status, starting)
        return 0

    def count(self, sent: int = 0, received: int = 0, setpoints: int = 0) -> None:
        """Add to this step's message counts."""
        assert self.counts is not None
        counts = self.counts
        self.counts = MessageCounts(
            counts.tick, False, counts.sent + sent, counts.received + received, counts.setpoints + setpoints
        )
        self._last_counted_at = time.monotonic()

    def _sleep(self, has_inputs: bool) -> None:
        """Wait until there is something to do. Waking costs more than planning, so wake for little else."""
        timeout, quiet = self._wait_time(), (topics.ODOMETRY,) if has_inputs and self.counts else ()
        if self._is_attentive():
            self.executor.wait(timeout, self._radio.mailbox, quiet)
        elif self.simulated and (undisturbed := self._undisturbed_until - time.monotonic()) > 0:
            self.executor.wait(undisturbed, quiet=(*quiet, *self._clock_topics))
        else:
            self.executor.wait(timeout, quiet=quiet)

    def _is_held(self) -> bool:
        """Whether the simulator's clock waits for this node. In real time it does only while nodes start."""
        return self.step_clock.waits or (self.simulated and self.counts is not None and self.counts.tick == 0)

    def _is_attentive(self) -> bool:
        """Whether messages are taken as they come. Else they wait for the next step, which saves most CPU."""
        is_delayed = bool(self.options.delay or self.options.jitter)
        return self.counts is not None and (self._takes_turns or is_delayed or self._is_held())

    def _begin(self, tick: int, now: float) -> None:
        before, self._began_at = self._began_at, time.monotonic()
        steps = tick - self.counts.tick if self.counts else 1
        self._undisturbed_until = self._began_at + UNDISTURBED_SHARE * min(
            (self._began_at - before) / steps, STEP_S
        )
        if self.counts is not None:
            self._expected = self.counts.received
            if not self.step_clock.waits:
                self._finish_step(now)
        self.counts = MessageCounts(tick)
        self._listen_for_obstacles(now)
        self.before_step()
        self.faults.repeat_forgets(self.planner, now, self.diagnostics.warn)
        self.planner.receive(self._inbox.take(now), now)
        if trouble := self._radio.trouble(now):
            self.planner.report(trouble, now)
        self.planner.begin(tick + self.step_clock.lead_steps, now)
        self._respond(now)
        if self.step_clock.waits and not self._takes_turns:
            self._await_packets()

    def _finish_step(self, now: float) -> None:
        """In real time, read the packets that have come, and report on the step unless that is done."""
        assert self.counts is not None
        self._listen(now)
        is_reported = self._reported is not None and self._reported.tick == self.counts.tick
        if not is_reported and self._statuses.get_subscription_count():
            self._report()

    def _await_packets(self) -> None:
        """Sleep until as many packets have come as in the last step, or until they stop coming."""
        deadline = time.monotonic() + WAITING_COUNTS_AFTER_S
        missing = self._expected - len(self._early) - self._radio.collect()
        while missing > 0 and time.monotonic() < deadline:
            time.sleep(min(NAP_S * missing, WAITING_COUNTS_AFTER_S))
            before, missing = missing, self._expected - len(self._early) - self._radio.collect()
            if missing < before:
                deadline = time.monotonic() + WAITING_COUNTS_AFTER_S

    def _exchange(self, now: float) -> None:
        self._listen(now)
        if messages := self._inbox.take(now):
            self.planner.receive(messages, now)
        if messages or not self.step_clock.waits:
            self._respond(now)

    def _listen(self, now: float) -> None:
        """Pass the arrivals to the simulated radio."""
        arrivals, self._early, heard, received = self._early + self._radio.take(now), [], [], 0
        for message in arrivals:
            ahead = self.faults.true_time(message) - now
            if self.step_clock.waits and abs(ahead - STEP_S) < ROUNDING_S:
                self._early.append(message)
                continue
            received += abs(ahead) < ROUNDING_S
            if self.in_range(message, now) and not self.faults.is_cut(message.sender):
                self.overhear(message)
                heard.append(message)
        self._inbox.put(heard, now)
        if received:
            self.count(received=received)

    def _listen_for_obstacles(self, now: float) -> None:
        """Pass the tables of obstacles to the simulated radio. No step waits for them or counts them."""
        if news := self._radio.take_news():
            self._inbox.put([each for each in news if not self.faults.is_cut(each.sender)], now)

    def _respond(self, now: float) -> None:
        messages = self.planner.respond(now)
        self.after_response()
        for message in messages:
            self._radio.send(message)
            if not isinstance(message, ObstacleNews):
                self.count(sent=1)

    def _owes_counts(self) -> bool:
        """Whether the simulator awaits new counts."""
        return self._is_held() and self.counts != self._reported

    def _wait_time(self) -> float:
        """How long to wait for messages before there is something to do without them, in s."""
        if self._owes_counts():
            assert self.counts is not None
            if not self._takes_turns and 0 < self._expected == self.counts.received:
                return 0.0
            silence = WAITING_COUNTS_AFTER_S if self.planner.waiting else COUNTS_AFTER_S
            return self._last_counted_at + silence - time.monotonic()
        if self.simulated:
            return SERVICE_PERIOD_S
        delayed = self.options.delay or self.options.jitter
        return min(self.step_clock.until_next_tick(self.now()), DELAY_RESOLUTION_S if delayed else STEP_S)

    def _on_forget(self, request: Any, _response: Any) -> Any:
        try:
            name = checked_name(request.name.encode())  # It goes into packets, which the peers must read.
        except ValueError:
            return srv.Forget.Response(success=False, message=f"No drone can be called {request.name!r}.")
        refusal = self.planner.forget(name, self.now())
        return srv.Forget.Response(success=not refusal, message=str(refusal))

    def _report(self) -> None:
        assert self.counts is not None
        self._reported, counts = self.counts, replace(self.counts, waiting=self.planner.waiting)
        self._statuses.publish(conversions.status_to_ros(self.name, self.planner.status, counts))
