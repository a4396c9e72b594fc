"""What the drone's node and the coordinator's share: the main loop, the step clock, the radio and reports."""

import time
from collections import deque
from dataclasses import replace
from typing import Any

from rclpy.node import Node

import tlca_mpc.msg as msg
import tlca_mpc.srv as srv
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import broadcast_codec, conversions, topics
from tlca_mpc.nodes.core.diagnostics import Diagnostics
from tlca_mpc.nodes.core.executor import SERVICE_PERIOD_S, DrainingExecutor
from tlca_mpc.nodes.core.lockstep import MessageCounts
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.core.step_clock import ROUNDING_S, StepClock
from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.planner import Planner
from tlca_mpc.sim.network import Inbox
from tlca_mpc.world.flight import Status
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# The message counts are sent after this much silence, in s, so that one report covers a burst of messages.
COUNTS_AFTER_S = 0.003
WAITING_COUNTS_AFTER_S = 0.02  # for a planner that is waiting, and so expects more messages
# How finely a simulated delay is resolved on the wall clock, in s.
DELAY_RESOLUTION_S = 0.01
# In lockstep, inputs are missing for a moment in each step. After this many s, that is a trouble.
INPUT_TIMEOUT_S = 5.0


class PlannerNode:
    """Runs a `Planner` on ROS. A subclass creates `planner`, and a drone's also connects its vehicle."""

    planner: Planner

    def __init__(self, node: Node, name: str, options: Options) -> None:
        self.name, self.options = name, options
        self.simulated = bool(node.get_parameter("use_sim_time").value)
        lead_steps = declare(
            node, "lead_steps", 0, "steps of 0.1 s by which plans must reach the vehicle early"
        )
        if lead_steps < 0:
            raise InputError(f"The parameter lead_steps is {lead_steps}. Make it 0 or more.")
        self.step_clock = StepClock(not options.real_time, lead_steps)
        self.diagnostics = Diagnostics(node, name)
        self.executor = DrainingExecutor(node, self.diagnostics.warn)
        self.counts: MessageCounts | None = None
        self._clock = node.get_clock()
        self._inbox = Inbox(name, options, self.now())
        self._arrivals: deque[Message] = deque(maxlen=2 * topics.SHARED_DEPTH)
        self._reported: MessageCounts | None = None
        self._last_counted_at = 0.0
        self._identities: set[tuple[str, int]] = set()
        # A simulated radio must lose only what it is told to. On a real one, a repeat would come too late.
        radio = topics.latched if self.simulated else topics.best_effort
        self._broadcasts = node.create_publisher(
            msg.Broadcast, in_swarm(node, topics.BROADCASTS), radio(topics.SENDER_DEPTH)
        )
        self.executor.subscribe(
            msg.Broadcast, in_swarm(node, topics.BROADCASTS), self._on_broadcast, radio(topics.SHARED_DEPTH)
        )
        if options.architecture == "centralized":
            self._assignments = node.create_publisher(
                msg.Assignment, in_swarm(node, topics.ASSIGNMENTS), radio()
            )
            self.executor.subscribe(
                msg.Assignment, in_swarm(node, topics.ASSIGNMENTS), self._on_assignment, radio()
            )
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

    def in_range(self, message: Message, now: float) -> bool:
        """Whether the message would reach this planner."""
        return True

    def run(self, shutdown: ShutdownSignal) -> int:
        """Plan until a signal comes."""
        complete_at = time.monotonic()
        while shutdown.signal is None:
            self.executor.wait(self._wait_time())
            now = self.now()
            self.poll(now)
            missing = self.missing_input(now)
            tick = self.step_clock.tick(now)
            if not missing and (self.counts is None or tick > self.counts.tick):
                self._begin(tick, now)
            starting = self.simulated and tick == 0  # Nodes wait for each other then, which is no news.
            if self.counts is None:
                self.diagnostics.update(Status(trouble=missing), starting)
                continue
            self._exchange(self.counts.tick * STEP_S if self.step_clock.waits else now)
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
        self.counts = replace(
            counts,
            sent=counts.sent + sent,
            received=counts.received + received,
            setpoints=counts.setpoints + setpoints,
        )
        self._last_counted_at = time.monotonic()

    def _on_broadcast(self, message: msg.Broadcast) -> None:
        # Its own come back too. One with its name but not its instance is for the planner to report.
        if (message.sender, message.instance) in self._identities:
            return
        try:
            self._arrivals.append(broadcast_codec.broadcast_from_ros(message))
        except conversions.MalformedError:
            # Its sender may be flying anywhere, so the planner must learn of it, and hold.
            self._arrivals.append(broadcast_codec.unreadable(message.sender, self.now()))
            raise

    def _on_assignment(self, message: msg.Assignment) -> None:
        if message.sender != self.name:
            self._arrivals.append(broadcast_codec.assignment_from_ros(message))

    def _begin(self, tick: int, now: float) -> None:
        if not self.step_clock.waits and self.counts is not None:
            self._listen(now)
            self._report()
        self.counts = MessageCounts(tick)
        self.before_step()
        self.planner.receive(self._inbox.take(now), now)
        self.planner.begin(tick + self.step_clock.lead_steps, now)
        self._respond(now)

    def _exchange(self, now: float) -> None:
        self._listen(now)
        if messages := self._inbox.take(now):
            self.planner.receive(messages, now)
        if messages or not self.step_clock.waits:
            self._respond(now)

    def _listen(self, now: float) -> None:
        """Pass the arrivals to the simulated radio."""
        for _ in range(len(self._arrivals)):
            message = self._arrivals.popleft()
            ahead = message.sent_at - now
            if self.step_clock.waits and abs(ahead - STEP_S) < ROUNDING_S:
                self._arrivals.append(message)  # Its sender has heard of the next step sooner.
                continue
            if abs(ahead) < ROUNDING_S:
                self.count(received=1)
            if self.in_range(message, now):
                self.overhear(message)
                self._inbox.put([message], now)

    def _respond(self, now: float) -> None:
        messages = self.planner.respond(now)
        self.after_response()
        for message in messages:
            if isinstance(message, Broadcast):
                self._identities.add((message.sender, message.instance))
                self._broadcasts.publish(broadcast_codec.broadcast_to_ros(message))
            else:
                self._assignments.publish(broadcast_codec.assignment_to_ros(message))
            self.count(sent=1)

    def _owes_counts(self) -> bool:
        """Whether the simulator awaits new counts. In real time it does so only while the nodes start."""
        held = self.step_clock.waits or (self.simulated and self.counts is not None and self.counts.tick == 0)
        return held and self.counts != self._reported

    def _wait_time(self) -> float:
        """How long to wait for messages before there is something to do without them, in s."""
        if self._owes_counts():
            silence = WAITING_COUNTS_AFTER_S if self.planner.waiting else COUNTS_AFTER_S
            return self._last_counted_at + silence - time.monotonic()
        if self.simulated:
            return SERVICE_PERIOD_S
        delayed = self.options.delay or self.options.jitter
        return min(self.step_clock.until_next_tick(self.now()), DELAY_RESOLUTION_S if delayed else STEP_S)

    def _on_forget(self, request: Any, _response: Any) -> Any:
        refusal = self.planner.forget(request.name, self.now())
        return srv.Forget.Response(success=not refusal, message=str(refusal))

    def _report(self) -> None:
        assert self.counts is not None
        self._reported, counts = self.counts, replace(self.counts, waiting=self.planner.waiting)
        self._statuses.publish(conversions.status_to_ros(self.name, self.planner.status, counts))
