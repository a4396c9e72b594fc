"""A node's main loop, which empties every queue each time it wakes.

An rclpy executor rebuilds its wait set for each message. With every drone hearing every other, that
alone would fill the processor.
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

# How often services and actions get their turn, and the longest that a signal goes unnoticed, in s.
SERVICE_PERIOD_S = 0.1
# A flood on one topic must not keep the node from its other work.
MOST_AT_ONCE = 2000


@contextmanager
def running_node(name: str) -> Iterator[Node]:
    """A node that is shut down in good order, and leaves the signals to `process.ShutdownSignal`."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = Node(name)
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()


class DrainingExecutor:
    """Calls the callbacks of all the node's subscriptions, and serves its services and actions."""

    def __init__(self, node: Node, warn: Callable[[str], None], period: float = SERVICE_PERIOD_S) -> None:
        self._node, self._warn, self._period = node, warn, period
        self._subscriptions: list[Any] = []
        self._wait_set: Any = None
        self._rclpy_executor = SingleThreadedExecutor(context=node.context)
        self._rclpy_executor.add_node(node)
        self._services_due = 0.0

    def subscribe(self, kind: Any, topic: str, callback: Callable[[Any], None], qos: QoSProfile) -> None:
        """Subscribe with a callback that may raise MalformedError. The message is then dropped."""

        def guarded(message: Any) -> None:
            try:
                callback(message)
            except MalformedError as error:
                self._warn(f"dropped a message on {topic}: {error}")

        self._node.create_subscription(kind, topic, guarded, qos)

    def wait(self, timeout: float) -> None:
        """Handle all messages that are there, or that are the first to come within `timeout` seconds."""
        if (subscriptions := list(self._node.subscriptions)) != self._subscriptions:
            self._subscriptions = subscriptions
            self._wait_set = rclpy_implementation.WaitSet(
                len(subscriptions), 0, 0, 0, 0, 0, self._node.context.handle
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
        """Give each service, action and client one turn. `spin_once` would give a turn to only one."""
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self._rclpy_executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                if handler.done():
                    handler.result()  # raises what the callback raised

    def _drain(self, subscription: Any) -> None:
        for _ in range(MOST_AT_ONCE):
            try:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            except (RuntimeError, UnicodeError) as error:
                self._warn(f"dropped a message on {subscription.topic_name}: {error}")
                continue
            if taken is None:
                return
            subscription.callback(taken[0])
