"""The service `/swarm/forget`, which takes a silent drone out of the swarm."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

import tlca_mpc.msg as msg
import tlca_mpc.srv as srv
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.fleet_tracker import FleetTracker
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.ground_station.bridge_clients import BridgeClients
from tlca_mpc.text import format_names
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.names import COORDINATOR
from tlca_mpc.world.trouble import FORGOTTEN

ANSWER_S = 10.0  # of wall time, for a planner's service to be found and to answer
_Request = Iterator[list[str]]  # yields what it waits for, until it ends or raises InputError


class Forgetting:
    """Asks each running planner to forget a drone, and then tells the ground's nodes and clients.

    Planners are asked by a service, so that one which starts later is never told what may no longer be true.
    """

    def __init__(self, node: Node, fleet: FleetTracker, bridges: BridgeClients) -> None:
        self._node, self._fleet, self._bridges = node, fleet, bridges
        self._clients: dict[str, Any] = {}
        self._requests: dict[Future, tuple[str, _Request]] = {}  # by their replies, each with its drone
        self._notices: dict[str, Any] = {}  # the publisher that speaks for each forgotten drone
        service = in_swarm(node, topics.FORGET)
        node.create_service(srv.Forget, service, self._serve, callback_group=ReentrantCallbackGroup())

    def advance(self) -> None:
        """Go on with the requests, and stop speaking for the drones that are heard again."""
        for reply, (name, request) in list(self._requests.items()):
            try:
                if next(request, None) is None:
                    self._reply(
                        reply, True, f"{name} is forgotten. Nobody waits for it or keeps clear of it now."
                    )
            except InputError as error:
                self._reply(reply, False, str(error))
        for name in [name for name in self._notices if self._fleet.records[name].is_heard]:
            self._node.destroy_publisher(self._notices.pop(name))

    async def _serve(self, request: Any, _response: Any) -> Any:
        self._requests[reply := Future()] = request.name, self._forget(request.name)
        return await reply

    def _reply(self, reply: Future, success: bool, text: str) -> None:
        del self._requests[reply]
        self._node.get_logger().info(text)
        reply.set_result(srv.Forget.Response(success=success, message=text))

    def _forget(self, name: str) -> _Request:
        yield from self.ask_planners(name)
        self._announce(name)

    def ask_planners(self, name: str) -> _Request:
        """Have every planner forget a drone. Raises InputError if it is heard, or if one does not answer."""
        self._check_silent(name)
        clients, calls, deadline = self._planners(), {}, time.monotonic() + ANSWER_S
        while True:
            for planner, client in clients.items():
                if planner not in calls and client.service_is_ready():
                    calls[planner] = client.call_async(srv.Forget.Request(name=name))
            answers = {planner: call.result() for planner, call in calls.items() if call.done()}
            if len(answers) == len(clients) or time.monotonic() > deadline:
                break
            yield [f"the planners have yet to forget {name}"]
            self._check_silent(name)
        if hearing := [planner for planner, answer in answers.items() if not answer.success]:
            raise InputError(f"{name} is still heard by {format_names(hearing)}. Switch it off first.")
        if missing := [planner for planner in clients if planner not in answers]:
            raise InputError(
                f"{format_names(missing)} did not answer, and may still wait for {name}. Try again."
            )

    def _check_silent(self, name: str) -> None:
        records = self._fleet.records
        if name not in records:
            raise InputError(f"There is no drone {name!r}. Name one of: {', '.join(records)}.")
        if records[name].is_heard:
            raise InputError(f"{name} is still heard. Let it leave, or switch it off and wait a few seconds.")
        presence = self._bridges.presences().get(name)
        if presence and presence.phase not in ("grounded", "pilot"):
            raise InputError(
                f"The bridge of {name} is still heard, and its phase is {presence.phase}. Land first."
            )

    def _planners(self) -> dict[str, Any]:
        """A client for each drone that is heard, and for the coordinator if there is one."""
        services = {x.name: x.topic(topics.FORGET_BY_DRONE) for x in self._fleet.present() if x.is_heard}
        if ("coordinator", self._node.get_namespace()) in self._node.get_node_names_and_namespaces():
            services[COORDINATOR] = in_swarm(self._node, topics.FORGET_BY_COORDINATOR)
        for planner in services.keys() - self._clients.keys():
            self._clients[planner] = self._node.create_client(srv.Forget, services[planner])
        return {planner: self._clients[planner] for planner in services}

    def _announce(self, name: str) -> None:
        """Publish a last DroneState in the drone's place, which even a later fleet tracker hears."""
        record = self._fleet.records[name]
        record.report = msg.DroneState(
            name=name,
            sent_at=self._node.get_clock().now().nanoseconds / 1e9,
            activity=msg.DroneState.LEFT,
            trouble=str(FORGOTTEN),
            trouble_code=FORGOTTEN.code,
            goal=np.full(3, math.nan),
            limits=conversions.limits_to_ros(record.limits or Limits()),
        )
        if name not in self._notices:
            topic = in_swarm(self._node, topics.DRONES)
            self._notices[name] = self._node.create_publisher(msg.DroneState, topic, topics.latched(1))
        self._notices[name].publish(record.report)
