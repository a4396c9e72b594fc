"""The link to PX4 over uXRCE-DDS."""

import re
from collections import deque
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from tlca_mpc.autopilots.link import Report, Request, RosTopics
from tlca_mpc.autopilots.px4 import dds
from tlca_mpc.autopilots.px4.commands import check_system_id
from tlca_mpc.errors import InputError, SetupError

MOST_WAITING = 1000  # reports that are kept until `receive`; PX4 sends about 200 a second


class DdsLink:
    """A `Link` over the topics of `px4_msgs` in that namespace."""

    def __init__(self, topics: RosTopics, namespace: str, system_id: int) -> None:
        check_system_id(system_id)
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
        if missing := [name for name in dds.SUBSCRIPTIONS | dds.PUBLICATIONS if not hasattr(messages, name)]:
            raise SetupError(
                f"px4_msgs lacks {', '.join(missing)}. Build all of the firmware's release of it."
            )
        self._system_id = system_id
        self._kinds = {name: getattr(messages, name) for name in dds.SUBSCRIPTIONS | dds.PUBLICATIONS}
        self._reports: deque[Report] = deque(maxlen=MOST_WAITING)
        for name in dds.SUBSCRIPTIONS:
            topics.subscribe(self._kinds[name], dds.topic(namespace, self._kinds[name]), self._hear)
        self._publishers = {
            name: topics.publisher(
                self._kinds[name], dds.topic(namespace, self._kinds[name], dds.PUBLICATIONS)
            )
            for name in dds.PUBLICATIONS
        }

    def receive(self) -> list[Report]:
        return [self._reports.popleft() for _ in range(len(self._reports))]

    def send(self, requests: Sequence[Request], now: float) -> None:
        for name, fields in dds.publications(requests, self._system_id):
            self._publishers[name](self._kinds[name](**fields))

    def close(self) -> None:
        """Nothing is left to release: the topics end with their node."""

    def _hear(self, message: Any) -> None:
        if report := dds.report(message, self._system_id):
            self._reports.append(report)
