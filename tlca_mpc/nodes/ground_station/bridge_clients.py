"""The ground station's subscriptions and clients for the drones whose vehicles have bridges."""

import math
import time
from collections.abc import Mapping
from typing import Any

from rclpy.action.client import ActionClient
from rclpy.node import Node

import tlca_mpc.action as action
import tlca_mpc.msg as msg
import tlca_mpc.srv as srv
from tlca_mpc.autopilots.presence import Order, Presence
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord
from tlca_mpc.nodes.core.goal_handle import GoalHandle
from tlca_mpc.nodes.core.presence_codec import presence_from_ros
from tlca_mpc.world.types import Point

MOVING_ASIDE_S = 45.0  # of flight, after which those that can land do so
# All in s of wall time.
GOAL_TIMEOUT_S = 10.0  # with a drone that has been sent off and says nothing
RECENT_S = 1.0  # an older presence says too little about where a vehicle is
REPEAT_S = 0.5  # between two orders of the same kind to one bridge


class BridgeClients:
    """Receives each bridge's presence, and sends it orders."""

    def __init__(self, node: Node, executor: DrainingExecutor) -> None:
        self._node, self._executor = node, executor
        self._clients: dict[str, Any] = {}
        self._actions: dict[str, ActionClient] = {}
        self._heard: dict[str, tuple[float, Presence]] = {}
        self._sent: dict[str, tuple[float, Order, Any]] = {}
        self._take_offs: dict[str, float] = {}  # when each bridge was last sent that order

    def add(self, record: DroneRecord) -> None:
        """Listen for this drone's bridge, in case it has one."""

        def note(message: msg.Presence) -> None:
            self._heard[record.name] = time.monotonic(), presence_from_ros(message)

        self._executor.subscribe(msg.Presence, record.topic(topics.PRESENCE), note, topics.best_effort(1))
        self._clients[record.name] = self._node.create_client(srv.Order, record.topic(topics.ORDER))
        self._actions[record.name] = ActionClient(self._node, action.GoTo, record.topic(topics.GO_TO))

    def send_goal(self, record: DroneRecord, goal: Point) -> GoalHandle:
        """Have a drone fly to where it can land."""
        request = action.GoTo.Goal(goal=goal, timeout=MOVING_ASIDE_S)
        return GoalHandle(record, self._actions[record.name], request, GOAL_TIMEOUT_S)

    def knows(self, name: str) -> bool:
        """Whether that drone's bridge was ever heard."""
        return name in self._heard

    def unreachable(self, names: list[str]) -> list[str]:
        """A sentence for each of these bridges that an order would not reach."""
        return [
            f"{name}: its bridge takes no orders yet"
            for name in names
            if not self._clients[name].service_is_ready()
        ]

    def presences(self) -> dict[str, Presence]:
        """The presences that are recent enough to act on, by name."""
        oldest = time.monotonic() - RECENT_S
        return {name: presence for name, (heard_at, presence) in self._heard.items() if heard_at > oldest}

    def switched_off(self) -> dict[str, Presence]:
        """The last presence of each vehicle that fell silent on the ground, with no order to take off."""
        oldest = time.monotonic() - RECENT_S
        return {
            name: presence
            for name, (heard_at, presence) in self._heard.items()
            if heard_at <= oldest
            and presence.phase == "grounded"
            and heard_at > self._take_offs.get(name, -math.inf) + RECENT_S
        }

    @property
    def refusals(self) -> list[str]:
        """Why bridges have refused their latest orders."""
        replies = [future.result() for _, _, future in self._sent.values() if future.done()]
        return [reply.message.rstrip(".") for reply in replies if not reply.accepted]

    def send(self, orders: Mapping[str, Order]) -> None:
        """Send each named bridge its order, unless the same one has only just been sent."""
        now = time.monotonic()
        for name, order in orders.items():
            client = self._clients[name]
            if name in self._sent:
                sent_at, last, future = self._sent[name]
                if last == order and now - sent_at < REPEAT_S:
                    continue
                client.remove_pending_request(future)
            if order == "take_off":
                self._take_offs[name] = now
            self._sent[name] = now, order, client.call_async(srv.Order.Request(order=order))
