"""Stops of the whole swarm. They go straight to the drones, from the ground station or the monitor."""

import secrets
from array import array
from collections.abc import Iterable

from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.namespace import in_swarm


class StopListener:
    """Keeps the stops that are in force, in whatever order their messages arrive."""

    def __init__(self, executor: DrainingExecutor) -> None:
        self.in_force: dict[int, str] = {}  # the reasons, by id
        self._lifted: set[int] = set()
        executor.subscribe(
            msg.Stop, in_swarm(executor.node, topics.STOPS), self._note, topics.latched(topics.SHARED_DEPTH)
        )

    def _note(self, message: msg.Stop) -> None:
        self._lifted.update(message.lifted)
        if message.id:
            self.in_force[message.id] = message.reason
        self.in_force = {key: reason for key, reason in self.in_force.items() if key not in self._lifted}


class StopPublisher(StopListener):
    """Gives and lifts stops, and hears those of other nodes too."""

    def __init__(self, node: Node, executor: DrainingExecutor) -> None:
        super().__init__(executor)
        self._publisher = node.create_publisher(
            msg.Stop, in_swarm(node, topics.STOPS), topics.latched(topics.SENDER_DEPTH)
        )

    def stop(self, reason: str) -> int:
        """Order all drones to stop. Returns the stop's id."""
        message = msg.Stop(id=1 + secrets.randbits(62), reason=reason)
        self._send(message)
        return message.id

    def lift(self, ids: Iterable[int]) -> None:
        """End these stops."""
        self._send(msg.Stop(lifted=array("q", ids)))

    def _send(self, message: msg.Stop) -> None:
        self._note(message)
        self._publisher.publish(message)
