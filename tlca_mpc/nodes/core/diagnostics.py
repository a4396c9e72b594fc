"""What a node says about itself on /diagnostics and in its log."""

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from tlca_mpc.nodes.core import topics
from tlca_mpc.world.flight import Status

PERIOD_S = 1.0  # the rate that ROS's diagnostic tools expect
WARNING_S = 5.0  # how long a dropped message or a refused goal stays on show


class Diagnostics:
    """Publishes a planner's trouble when it changes, and once a period."""

    def __init__(self, node: Node, name: str) -> None:
        self._node, self._name = node, name
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, topics.reliable())
        self._warning, self._warning_ends, self._warnings = "", 0.0, 0
        self._said, self._due = "", 0.0

    def warn(self, text: str) -> None:
        """Note an input that the node has refused."""
        self._warning, self._warning_ends = text, time.monotonic() + WARNING_S
        self._warnings += 1

    def update(self, status: Status, quietly: bool = False) -> None:
        """Publish if there is news, or if it is time. News goes to the log too, unless `quietly`."""
        now = time.monotonic()
        warning = self._warning if now < self._warning_ends else ""
        text = "; ".join(filter(None, (status.trouble, warning)))
        if text == self._said and now < self._due:
            return
        if text and text != self._said and not quietly:
            self._node.get_logger().warning(text, throttle_duration_sec=PERIOD_S)
        self._said, self._due = text, now + PERIOD_S
        level = DiagnosticStatus.WARN if text else DiagnosticStatus.OK
        values = {
            "cpu_ms": f"{status.cpu_ms:.3f}",
            "rounds": status.rounds,
            "refused_inputs": self._warnings,
        }
        level = DiagnosticStatus.ERROR if status.hopeless else level
        self._publisher.publish(report_of(self._node, [entry(self._name, level, text, values)]))


def entry(name: str, level: bytes, text: str, values: Mapping[str, object]) -> DiagnosticStatus:
    """One line of a report."""
    return DiagnosticStatus(
        level=level,
        name=f"tlca_mpc: {name}",
        hardware_id=name,
        message=text or "ok",
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def report_of(node: Node, entries: list[DiagnosticStatus]) -> DiagnosticArray:
    """A message for /diagnostics, stamped now."""
    report = DiagnosticArray(status=entries)
    report.header.stamp = node.get_clock().now().to_msg()
    return report
