"""The part of a fault script that concerns one planner node. The simulator's clock is the flight time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

import rclpy
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.core.respawn import kill_this_node
from tlca_mpc.nodes.core.step_clock import ROUNDING_S, StepClock
from tlca_mpc.operations.fault_checks import check_faults
from tlca_mpc.planning.messages import Assignment, Broadcast, Message
from tlca_mpc.planning.planner import Planner
from tlca_mpc.sim.wrong_clock import CLOCK_STEP_S, plan_as_flown, sightings_as_seen, state_as_seen
from tlca_mpc.world.fault_script import FORGET_S, FaultScript
from tlca_mpc.world.faults import Fault, step_at
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Point

AnyPlanner = TypeVar("AnyPlanner", bound=Planner)


class ScriptedFaults:
    """Kills its node's process, cuts its links and sets its clock as `options.faults` says."""

    def __init__(self, name: str, scenario: Scenario, options: Options) -> None:
        check_faults(scenario, options)
        self._name, self._options, self._script = name, options, FaultScript(scenario, options.faults)
        self._ahead = list(self._script.faults)  # those that have not struck in this process's life
        self._step = -1
        self._cut: set[tuple[str, str]] = set()
        self._forgets: dict[str, float] = {}  # until when in s the planner is told that each drone is gone
        self.offset = 0.0  # s by which the planner's clock is ahead
        self.goal: Point | None = None  # the latest that the script gave before this life

    def wait_for_life(self, node: Node, shutdown: ShutdownSignal) -> bool:
        """Wait while the script has this planner dead, and skip its earlier lives. False after a signal."""
        if not self._ahead:
            return True
        if not node.get_parameter("use_sim_time").value:
            raise InputError("A fault script needs the simulator's clock. Leave out the parameter faults.")
        step_clock = StepClock(not self._options.real_time, 0)
        steps: list[int] = []  # the latest, once the clock is heard

        def note(message: Any) -> None:
            steps[:] = [step_clock.tick(conversions.stamp_from_ros(message.clock))]

        clock = node.create_subscription(Clock, in_swarm(node, topics.CLOCK), note, topics.best_effort(1))
        while not steps or self._name in self._script.dead(steps[-1]):
            if shutdown.signal:
                return False
            rclpy.spin_once(node, timeout_sec=STEP_S)
        node.destroy_subscription(clock)
        struck = [fault for fault in self._ahead if step_at(fault.at) <= steps[-1]]
        past = max(
            (index + 1 for index, fault in enumerate(struck) if fault.restart == self._name), default=0
        )
        self.goal = next((x.to for x in reversed(struck[:past]) if x.goal == self._name), None)
        self._ahead = self._ahead[past:]
        self._step, self.offset = steps[-1] - 1, self._script.clock_offset(self._name, steps[-1])
        return True

    def on_its_clock(self, planner: AnyPlanner) -> AnyPlanner:
        """The planner, which reads the script's clock for it while its node keeps the true one."""
        if all(fault.clock != self._name for fault in self._script.faults):
            return planner
        return cast(AnyPlanner, _OnWrongClock(planner, lambda: self.offset))

    def strike(self, step: int) -> Iterator[Fault]:
        """Go on to that control step. Yields the faults that a drone must carry out: leave, join and goal."""
        if step <= self._step or not self._script.faults:
            return
        self._step, self._cut = step, self._script.cut_links(step)
        self.offset = self._script.clock_offset(self._name, step)
        while self._ahead and step_at(self._ahead[0].at) <= step:
            fault = self._ahead.pop(0)
            if self._name in (fault.kill, fault.restart):
                kill_this_node()
            self._forgets.pop(fault.restart or fault.join or "", None)
            if fault.forget not in (None, self._name) and not self._script.hearer(fault, self._options):
                self._forgets[fault.names[0]] = fault.at + self._options.delay + FORGET_S
            if self._name in (fault.leave, fault.join, fault.goal):
                yield fault

    def repeat_forgets(self, planner: Planner, now: float, warn: Callable[[str], None]) -> None:
        """Tell the planner of the drones that the script has forgotten, until it takes that or time is up."""
        for name, until in list(self._forgets.items()):
            if not (refusal := planner.forget(name, now)) or now >= until:
                del self._forgets[name]
                if refusal:
                    warn(refusal)

    def is_cut(self, sender: str) -> bool:
        """Whether that sender's messages are lost in this step."""
        return (sender, self._name) in self._cut

    def true_time(self, message: Broadcast | Assignment) -> float:
        """When a message of this step or the next was sent by the true clock, in s."""
        if not self._script.faults:
            return message.sent_at
        next_step = message.sent_at - self._script.clock_offset(message.sender, self._step + 1)
        if abs(next_step - (self._step + 1) * STEP_S) < ROUNDING_S:
            return next_step
        return message.sent_at - self._script.clock_offset(message.sender, self._step)


class _OnWrongClock:
    """Converts all times on the way to a planner whose clock is `offset()` s ahead, and its plans back."""

    def __init__(self, planner: Any, offset: Callable[[], float]) -> None:
        self._planner, self._offset, self._observed_with = planner, offset, offset()
        self._flown: tuple[Plan, Plan] | None = None  # the planner's latest plan, and that in true time

    def __getattr__(self, name: str) -> Any:
        return getattr(self._planner, name)

    @property
    def plan(self) -> Plan:
        if self._flown is None or self._flown[0] is not self._planner.plan:
            self._flown = self._planner.plan, plan_as_flown(self._planner.plan, self._offset())
        return self._flown[1]

    def observe(self, state: State, sightings: Sequence[Sighting] = ()) -> None:
        before, offset = self._observed_with, self._offset()
        self._observed_with = offset
        if abs(offset - before) > CLOCK_STEP_S:
            self._planner.note_clock_step()
        self._planner.observe(state_as_seen(state, offset), sightings_as_seen(list(sightings), offset))

    def observe_scan(self, scan: Scan) -> None:
        self._planner.observe_scan(replace(scan, time=scan.time + self._offset()))

    def receive(self, messages: Sequence[Message], now: float) -> None:
        self._planner.receive(messages, now + self._offset())

    def begin(self, step: int, now: float) -> None:
        self._planner.begin(step + step_at(self._offset()), now + self._offset())

    def respond(self, now: float) -> list[Message]:
        return list(self._planner.respond(now + self._offset()))

    def forget(self, name: str, now: float) -> Trouble:
        return cast(Trouble, self._planner.forget(name, now + self._offset()))

    def report(self, trouble: Trouble, now: float) -> None:
        self._planner.report(trouble, now + self._offset())
