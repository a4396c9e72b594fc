"""A node's main loop, which empties every queue each time it wakes.

An rclpy executor rebuilds its wait set for each message. With every drone hearing every other, that
alone would fill the processor. So this module, and no other, uses rclpy's private API: `WaitSet`,
`handle`, `take_message` and `wait_for_ready_callbacks`. It has been run on rclpy 7.1.6 (Jazzy) and
9.1.2 (Kilted). The sources of 3.3.15 (Humble) have the same calls, but it has not been run on them.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from tlca_mpc.nodes.core.conversions import MalformedError
from tlca_mpc.nodes.core.namespace import check_place, declare_namespace, prefer_own_clock, swarm_namespace
from tlca_mpc.nodes.core.parameters import ReloadableNode, declare_drone_name
from tlca_mpc.nodes.core.process import limit_teardown
from tlca_mpc.world.names import ros_name

# How often services and actions are served, in s. It is also the longest that a signal goes unnoticed.
SERVICE_PERIOD_S = 0.1
# Messages taken from one topic at a time, so that a flood cannot keep the node from its other work.
MOST_AT_ONCE = 2000


@contextmanager
def running_node(name: str, of_drone: bool = False) -> Iterator[Node]:
    """Start rclpy and one node, and shut both down on exit. The process must end soon after that.

    `process.ShutdownSignal` handles the signals. A node `of_drone` belongs in its drone's namespace, and
    any other in `/swarm`.
    """
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = ReloadableNode(name)
    try:
        declare_namespace(node)
        own = f"/{ros_name(declare_drone_name(node))}" if of_drone else "/swarm"
        if (outer := swarm_namespace(node)) and node.get_namespace() in ("/", outer):
            node.destroy_node()  # Only a node can read the parameters that say where it belongs.
            node = ReloadableNode(name, cli_args=["--ros-args", "-r", f"__ns:={outer}{own}"])
            declare_namespace(node)
        if not of_drone or declare_drone_name(node):
            check_place(node, own)
        prefer_own_clock(node)
        yield node
    finally:
        limit_teardown()
        node.destroy_node()
        rclpy.shutdown()


class DrainingExecutor:
    """Calls the callbacks of all the node's subscriptions, and serves its services and actions.

    `warn` is told of each dropped message. Services and actions are served every `period` seconds.
    """

    def __init__(self, node: Node, warn: Callable[[str], None], period: float = SERVICE_PERIOD_S) -> None:
        self.node, self.warn, self._period = node, warn, period
        self._subscriptions: list[Any] = []
        self._wait_set: Any = None
        self._rclpy_executor = SingleThreadedExecutor(context=node.context)
        self._rclpy_executor.add_node(node)
        self._services_due = 0.0

    def subscribe(self, kind: Any, topic: str, callback: Callable[[Any], None], qos: QoSProfile) -> None:
        """Subscribe to messages of type `kind`. A callback that raises MalformedError drops its message."""

        def handle_or_drop(message: Any) -> None:
            try:
                callback(message)
            except MalformedError as error:
                self.warn(f"dropped a message on {topic}: {error}")

        self.node.create_subscription(kind, topic, handle_or_drop, qos)

    def wait(self, timeout: float) -> None:
        """Wait for a message for `timeout` seconds or one period at most, then empty every queue."""
        if (subscriptions := list(self.node.subscriptions)) != self._subscriptions:
            self._subscriptions = subscriptions
            self._wait_set = rclpy_implementation.WaitSet(
                len(subscriptions), 0, 0, 0, 0, 0, self.node.context.handle
            )
        self._wait_set.clear_entities()
        for subscription in self._subscriptions:
            self._wait_set.add_subscription(subscription.handle)
        self._wait_set.wait(round(min(max(timeout, 0.0), self._period) * 1e9))
        ready = self._wait_set.get_ready_entities("subscription")
        for subscription in self._subscriptions:
            if subscription.handle.pointer in ready:
                self._drain(subscription)
        if time.monotonic() >= self._services_due:
            self._services_due = time.monotonic() + self._period
            self.spin_services()

    def spin_services(self) -> None:
        """Run every service, action and client callback that is ready. `spin_once` would run only one."""
        with suppress(TimeoutException):
            for _ in range(MOST_AT_ONCE):
                handler, _, _ = self._rclpy_executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                if handler.done():
                    handler.result()  # raises what the callback raised

    def _drain(self, subscription: Any) -> None:
        for _ in range(MOST_AT_ONCE):
            try:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            except (RuntimeError, UnicodeError) as error:
                self.warn(f"dropped a message on {subscription.topic_name}: {error}")
                continue
            if taken is None:
                return
            subscription.callback(taken[0])
