"""What a node says about itself on /diagnostics and in its log."""

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.console import Console
from tlca_mpc.nodes.core.namespace import swarm_namespace
from tlca_mpc.world.flight import Status
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

PERIOD_S = 1.0  # the rate that ROS's diagnostic tools expect
WARNING_S = 5.0  # how long a dropped message or a refused goal stays on show
START_UP_S = 15.0  # for which nodes may wait for each other before the wait is worth a line in the log


class Diagnostics:
    """Publishes a node's trouble when it changes, and once a period."""

    def __init__(self, node: Node, name: str) -> None:
        self._node, self._name = node, name
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.reliable())
        self._warning, self._warning_ends, self._refused_inputs = NO_TROUBLE, 0.0, 0
        self._published, self._due = NO_TROUBLE, 0.0
        self.standing = NO_TROUBLE  # a warning that is shown for as long as it is set
        self.values: Mapping[str, object] = {}  # shown beside those that every node has
        self._console, self._standing_console = (Console(node.get_logger().warning) for _ in range(2))
        self._started_at = time.monotonic()

    def warn(self, text: str) -> None:
        """Count an input that the node has refused, and show the reason for a while."""
        self._warning, self._warning_ends = Trouble("refused_input", text), time.monotonic() + WARNING_S
        self._refused_inputs += 1
        self._console.warn(text)

    def update(self, status: Status, starting: bool = False) -> None:
        """Publish if the trouble has changed or it is time, and log it. While `starting`, log it late."""
        now = time.monotonic()
        if not starting or now - self._started_at > START_UP_S:
            self._console.show(status.trouble)
        self._standing_console.show(self.standing)
        warning = self._warning if now < self._warning_ends else NO_TROUBLE
        trouble = Trouble.combine([status.coded_trouble, warning, self.standing])
        if trouble == self._published and now < self._due:
            return
        self._published, self._due = trouble, now + PERIOD_S
        level = DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK
        values = {
            "cpu_ms": f"{status.cpu_ms:.3f}",
            "rounds": status.rounds,
            "refused_inputs": self._refused_inputs,
            **self.values,
        }
        level = DiagnosticStatus.ERROR if status.hopeless else level
        self._publisher.publish(report_of(self._node, [entry(self._name, level, trouble, values)]))


def entry(name: str, level: bytes, trouble: Trouble, values: Mapping[str, object]) -> DiagnosticStatus:
    """One entry of a report. The trouble's code is its last value, and is absent when all is well."""
    values = {**values, "trouble_code": trouble.code} if trouble else values
    return DiagnosticStatus(
        level=level,
        name=f"tlca_mpc: {name}",
        hardware_id=name,
        message=trouble or "ok",
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def report_of(node: Node, entries: list[DiagnosticStatus]) -> DiagnosticArray:
    """A message for /diagnostics, stamped now. The swarm's namespace goes before each entry's name."""
    if namespace := swarm_namespace(node).removeprefix("/"):
        for each in entries:
            each.hardware_id = f"{namespace}/{each.hardware_id}"
            each.name = f"tlca_mpc: {each.hardware_id}"
    report = DiagnosticArray(status=entries)
    report.header.stamp = node.get_clock().now().to_msg()
    return report
