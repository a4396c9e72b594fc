"""Lends a ROS node's topics to a link that runs over them."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from rclpy.node import Node

from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.probe import Heard, probe
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node


class NodeTopics:
    """The `RosTopics` of a node. All are best effort: a setpoint that is sent again comes too late."""

    def __init__(self, node: Node, executor: DrainingExecutor) -> None:
        self._node, self._executor = node, executor

    def subscribe(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        self._executor.subscribe(kind, topic, callback, topics.best_effort())

    def publisher(self, kind: Any, topic: str) -> Callable[[Any], None]:
        return self._node.create_publisher(kind, topic, topics.best_effort()).publish


def probe_over_ros(autopilot: Autopilot, address: str, system_id: int) -> Heard:
    """Start a node, and listen from it to an autopilot whose link needs ROS."""
    with running_node("tlca_doctor") as node:
        executor = DrainingExecutor(node, node.get_logger().warning)
        with closing(autopilot.open_link(address, system_id, NodeTopics(node, executor))) as link:
            return probe(link, autopilot.parameter_names, executor.wait)
