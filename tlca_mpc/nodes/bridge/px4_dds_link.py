"""The links to PX4 by their addresses, and the ROS half of the one over uXRCE-DDS."""

import re
from collections import deque
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from rclpy.node import Node

from tlca_mpc.autopilots.link import Link, Report, Request, check_system_id
from tlca_mpc.autopilots.probe import Heard, probe
from tlca_mpc.autopilots.px4 import dds
from tlca_mpc.autopilots.px4.addresses import DDS_SCHEME, open_mavlink
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node

MOST_WAITING = 1000  # reports; PX4 sends about 100 a second


class DdsLink:
    """A `Link` over the topics of `px4_msgs`. It hears only while the receiver waits."""

    def __init__(self, node: Node, executor: DrainingExecutor, namespace: str, system_id: int) -> None:
        if not re.fullmatch(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?/?", namespace, re.ASCII):
            raise InputError(
                f"{namespace!r} is no ROS namespace. Write the link like dds://px4_1, or dds://."
            )
        try:
            messages = import_module("px4_msgs.msg")
        except ImportError as error:
            raise SetupError(
                f"px4_msgs was not found ({error}). Build and source the firmware's release of it."
            ) from error
        self._system_id = system_id
        self._kinds = {name: getattr(messages, name) for name in dds.SUBSCRIPTIONS | dds.PUBLICATIONS}
        self._reports: deque[Report] = deque(maxlen=MOST_WAITING)
        names = {name: dds.topic(namespace, kind) for name, kind in self._kinds.items()}
        for name in dds.SUBSCRIPTIONS:
            executor.subscribe(self._kinds[name], names[name], self._hear, topics.best_effort())
        # PX4 reads best effort and volatile. A setpoint that had to be sent again would come too late anyway.
        self._publishers = {
            name: node.create_publisher(self._kinds[name], names[name], topics.best_effort())
            for name in dds.PUBLICATIONS
        }

    def receive(self) -> list[Report]:
        return [self._reports.popleft() for _ in range(len(self._reports))]

    def send(self, requests: Sequence[Request], now: float) -> None:
        for name, fields in dds.publications(requests, self._system_id, now):
            self._publishers[name].publish(self._kinds[name](**fields))

    def close(self) -> None:
        """The topics end with the node."""

    def _hear(self, message: Any) -> None:
        if report := dds.report(message, self._system_id):
            self._reports.append(report)


def open_link(node: Node, executor: DrainingExecutor, address: str, system_id: int) -> Link:
    """Open `dds://NAMESPACE`, or a MAVLink address."""
    if not address.startswith(DDS_SCHEME):
        return open_mavlink(address, system_id)
    check_system_id(system_id)
    return DdsLink(node, executor, address.removeprefix(DDS_SCHEME), system_id)


def probe_dds(address: str, system_id: int) -> Heard:
    """Listen to an autopilot from a node of its own."""
    with running_node("tlca_doctor") as node:
        executor = DrainingExecutor(node, node.get_logger().warning)
        return probe(open_link(node, executor, address, system_id), executor.wait)
