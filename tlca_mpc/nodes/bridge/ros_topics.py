"""Lends a ROS node's topics and services to a link that runs over them."""

from collections import deque
from collections.abc import Callable
from contextlib import closing
from typing import Any

from rclpy.node import Node

from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.probe import Heard, probe
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node
from tlca_mpc.rosidl_loader import load_tf_message

MOST_PENDING = 32  # calls of one service whose replies are awaited; a server may never answer


class NodeService:
    """A `RosService` of a node."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._pending: deque[Any] = deque()

    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def call(self, request: Any, on_reply: Callable[[Any], None] | None = None) -> None:
        if not self.ready():
            return
        self._pending.append(future := self._client.call_async(request))
        if on_reply:
            future.add_done_callback(lambda done: on_reply(done.result()))
        if len(self._pending) > MOST_PENDING:
            self._client.remove_pending_request(self._pending.popleft())


class NodeTopics:
    """The `RosTopics` of a node. Topics are best effort by default: a setpoint sent again comes too late."""

    def __init__(self, node: Node, executor: DrainingExecutor) -> None:
        self._node, self._executor = node, executor

    def subscribe(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        self._executor.subscribe(kind, topic, callback, topics.best_effort())

    def subscribe_transforms(self, callback: Callable[[Any], None]) -> None:
        def on_message(message: Any) -> None:
            for transform in message.transforms:
                callback(transform)

        self._executor.subscribe(load_tf_message(), topics.TF, on_message, topics.best_effort(100))

    def publisher(self, kind: Any, topic: str, reliable: bool = False) -> Callable[[Any], None]:
        qos = topics.reliable(1) if reliable else topics.best_effort()
        return self._node.create_publisher(kind, topic, qos).publish

    def service(self, kind: Any, name: str) -> NodeService:
        return NodeService(self._node.create_client(kind, name))


def probe_over_ros(autopilot: Autopilot, address: str, system_id: int) -> Heard:
    """Start a node, and listen from it to an autopilot whose link needs ROS."""
    with running_node("tlca_doctor") as node:
        executor = DrainingExecutor(node, node.get_logger().warning)
        with closing(autopilot.open_link(address, system_id, NodeTopics(node, executor))) as link:
            return probe(link, autopilot, executor.wait)
