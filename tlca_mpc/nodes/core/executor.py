"""A node's main loop, which empties every queue each time it wakes.

An rclpy executor rebuilds its wait set for each message. With every drone hearing every other, that
alone would fill the processor. So this module, and no other, uses rclpy's private API: `WaitSet`,
`handle`, `take_message` and `wait_for_ready_callbacks`. It has been run on rclpy 7.1.6 (Jazzy) and
9.1.2 (Kilted). The sources of 3.3.15 (Humble) have the same calls, but it has not been run on them.
"""

import os
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import rclpy
from rclpy.action.client import ActionClient
from rclpy.action.server import ActionServer
from rclpy.callback_groups import CallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core.namespace import check_place, declare_namespace, prefer_own_clock, swarm_namespace
from tlca_mpc.nodes.core.parameters import ReloadableNode, declare_drone_name
from tlca_mpc.nodes.core.process import tear_down
from tlca_mpc.world.names import ros_name

# How often services and actions are served, in s. It is also the longest that a signal goes unnoticed.
SERVICE_PERIOD_S = 0.1
EARLY_SHARE = 0.8  # of that period is enough, or a node that wakes once in each would skip every other turn
# How often an executor that is `lazy` serves what no request announces, such as warnings about QoS, in s.
IDLE_PERIOD_S = 2.0
# Messages taken from one topic at a time, so that a flood cannot keep the node from its other work.
MOST_AT_ONCE = 2000


@contextmanager
def running_node(name: str, of_drone: bool = False) -> Iterator[Node]:
    """Start rclpy and one node, and shut both down on exit, or in a node's process when that ends.

    `process.ShutdownSignal` handles the signals. A node `of_drone` belongs in its drone's namespace, and
    any other in `/swarm`.
    """
    # Shared memory has locks between processes. One that dies holding a lock stalls the others for seconds.
    os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    # The process is in the DDS domain for as long as it has a node, and Fast DDS can crash if it leaves amid
    # discovery. So this node keeps it there between the probe and the real one.
    holder = _bare_node("_starting", use_global_arguments=False)
    node = ReloadableNode(name, cli_args=_remapping(name, of_drone))
    holder.destroy_node()
    try:
        declare_namespace(node)
        own = _own_namespace(node, of_drone)
        if not of_drone or declare_drone_name(node):
            check_place(node, own)
        prefer_own_clock(node)
        yield node
    finally:
        tear_down(lambda: _shut_down(node))


def _bare_node(name: str, use_global_arguments: bool = True) -> Node:
    """A node without services. One for type descriptions would outlive it, since rclpy never frees that."""
    return Node(
        name,
        use_global_arguments=use_global_arguments,
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[
            Parameter(x, value=False) for x in ("start_type_description_service", "use_sim_time")
        ],
    )


def _own_namespace(node: Node, of_drone: bool) -> str:
    return f"/{ros_name(declare_drone_name(node))}" if of_drone else "/swarm"


def _remapping(name: str, of_drone: bool) -> list[str] | None:
    """The arguments that move a node to its place in its swarm's namespace, if it was started outside."""
    probe = _bare_node(name)  # Only a node can read the parameters that say where it belongs.
    try:
        with suppress(InputError):  # The real node reports it.
            declare_namespace(probe)
            if (outer := swarm_namespace(probe)) and probe.get_namespace() in ("/", outer):
                return ["--ros-args", "-r", f"__ns:={outer}{_own_namespace(probe, of_drone)}"]
        return None
    finally:
        probe.destroy_node()


def _shut_down(node: Node) -> None:
    """Leave the DDS domain, which tells the peers and frees the shared memory."""
    for waitable in list(node.waitables):
        if isinstance(waitable, ActionServer | ActionClient):
            waitable.destroy()  # `destroy_node` leaves these, and each keeps the node in the domain.
    node.destroy_node()
    rclpy.shutdown()


class _Unserved(CallbackGroup):
    """Keeps rclpy's executor away from a subscription."""

    def can_execute(self, _entity: Any) -> bool:
        return False


def _unheard(_message: Any) -> None:
    """The callback of a mailbox, which is never called."""


class Mailbox:
    """A subscription whose messages wait in DDS, serialized, until they are asked for."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: QoSProfile) -> None:
        self._node, self._kind = node, kind
        self.subscription = node.create_subscription(kind, topic, _unheard, qos, callback_group=_Unserved())

    def take(self) -> list[tuple[bytes, float]]:
        """Each waiting message, with its arrival in s on the wall clock, or 0 if DDS does not tell."""
        take = self.subscription.handle.take_message
        messages: list[tuple[bytes, float]] = []
        while len(messages) < MOST_AT_ONCE and (taken := take(self._kind, True)):
            messages.append((taken[0], taken[1]["received_timestamp"] / 1e9))
        return messages

    def close(self) -> None:
        """End the subscription."""
        self._node.destroy_subscription(self.subscription)


class DrainingExecutor:
    """Calls the callbacks of all the node's subscriptions, and serves its services and actions.

    `warn` is told of each dropped message. Services and actions are served every `period` seconds. A `lazy`
    executor first looks whether a request has come, which costs far less. It suits a node that has no clients
    or timers, and that calls `spin_services` when it has finished an action's goal.
    """

    def __init__(
        self, node: Node, warn: Callable[[str], None], period: float = SERVICE_PERIOD_S, lazy: bool = False
    ) -> None:
        self.node, self.warn, self._period, self._lazy = node, warn, period, lazy
        self._known: list[Any] = []  # all subscriptions, and of those the ones that have callbacks
        self._subscriptions: list[Any] = []
        self._wait_set: Any = None
        self._requests: Any = None
        self._servers: tuple[list[Any], list[Any]] = [], []
        self._rclpy_executor = SingleThreadedExecutor(context=node.context)
        self._rclpy_executor.add_node(node)
        self._services_due = self._idle_due = 0.0

    def mailbox(self, kind: Any, topic: str, qos: QoSProfile) -> Mailbox:
        """Subscribe to messages of type `kind` that have no callback, and wake the node only if it asks."""
        return Mailbox(self.node, kind, topic, qos)

    def subscribe(self, kind: Any, topic: str, callback: Callable[[Any], None], qos: QoSProfile) -> None:
        """Subscribe to messages of type `kind`. A callback that raises MalformedError drops its message."""
        self.node.create_subscription(kind, topic, callback, qos, callback_group=_Unserved())

    def wait(self, timeout: float, mailbox: Mailbox | None = None, quiet: Container[str] = ()) -> None:
        """Wait for a message for `timeout` seconds or one period at most, then empty every queue.

        A message in that `mailbox` ends the wait too, and stays there. One on a `quiet` topic does not.
        """
        if (known := list(self.node.subscriptions)) != self._known:
            self._known = known
            self._subscriptions = [each for each in known if each.callback is not _unheard]
            for each in known:  # rclpy's executor would end the node with a message that it cannot read.
                each.callback_group = _Unserved()
            self._wait_set = rclpy_implementation.WaitSet(len(known), 0, 0, 0, 0, 0, self.node.context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            if subscription.topic not in quiet:
                wait_set.add_subscription(subscription.handle)
        if mailbox:
            wait_set.add_subscription(mailbox.subscription.handle)
        wait_set.wait(round(min(max(timeout, 0.0), self._period) * 1e9))
        ready = wait_set.get_ready_entities("subscription")
        for subscription in self._subscriptions:
            if subscription.topic in quiet or (ready and subscription.handle.pointer in ready):
                self._drain(subscription)
        if (now := time.monotonic()) >= self._services_due:
            self._services_due = now + EARLY_SHARE * self._period
            if not self._lazy or now >= self._idle_due or self._has_request():
                self._idle_due = now + IDLE_PERIOD_S
                self._requests = None  # There may be new servers by then.
                self.spin_services()

    def spin_services(self) -> None:
        """Run every service, action and client callback that is ready. `spin_once` would run only one."""
        with suppress(TimeoutException):
            for _ in range(MOST_AT_ONCE):
                handler, _, _ = self._rclpy_executor.wait_for_ready_callbacks(timeout_sec=0)
                self._idle_due = 0.0  # One callback may lead to another, which no request announces.
                handler()
                if handler.done():
                    handler.result()  # raises what the callback raised

    def _has_request(self) -> bool:
        if self._requests is None:
            actions = [each for each in self.node.waitables if isinstance(each, ActionServer)]
            self._servers = list(self.node.services), actions
            # An action server has three services and a timer.
            sizes = (0, 0, len(actions), 0, len(self._servers[0]) + 3 * len(actions), 0)
            self._requests = rclpy_implementation.WaitSet(*sizes, self.node.context.handle)
        self._requests.clear_entities()
        for service in self._servers[0]:
            self._requests.add_service(service.handle)
        for action in self._servers[1]:
            action.add_to_wait_set(self._requests)
        self._requests.wait(0)
        return bool(self._requests.get_ready_entities("service"))

    def _drain(self, subscription: Any) -> None:
        for _ in range(MOST_AT_ONCE):
            try:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            except (RuntimeError, UnicodeError) as error:
                self.warn(f"dropped a message on {subscription.topic_name}: {error}")
                continue
            if taken is None:
                return
            try:
                subscription.callback(taken[0])
            except (ValueError, ArithmeticError) as error:  # as from rclpy's clock, for a time before 0
                self.warn(f"dropped a message on {subscription.topic}: {error}")
