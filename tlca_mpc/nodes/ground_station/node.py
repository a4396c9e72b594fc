"""The operator's node: orders to the whole swarm, and the picture for RViz."""

import time
from dataclasses import dataclass, field
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core.console import Console
from tlca_mpc.nodes.core.emergency_stop import StopPublisher
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node
from tlca_mpc.nodes.core.fleet_tracker import DroneRecord, FleetTracker
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.parameters import declare, declare_positive, declare_roster, declare_scenario
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.nodes.ground_station.bridge_clients import BridgeClients
from tlca_mpc.nodes.ground_station.forgetting import Forgetting
from tlca_mpc.nodes.ground_station.markers import MarkerPublisher
from tlca_mpc.nodes.ground_station.obstacle_services import ObstacleServices
from tlca_mpc.nodes.ground_station.procedures import Procedure, Procedures
from tlca_mpc.nodes.ground_station.tf_output import TfOutput

PERIOD_S = 0.03  # the longest that an order to stop waits in this node
# The services, each named after its procedure, and what they reply when it is done.
DONE = {
    "take_off": "All drones are in the air, and take goals.",
    "stop": "All drones are at rest.",
    "resume": "All drones take goals again.",
    "land": "All drones have landed.",
}


@dataclass
class _Order:
    name: str
    procedure: Procedure
    deadline: float
    reply: Future = field(default_factory=Future)


class GroundStation:
    """Carries out one order at a time. A new one ends the one before."""

    def __init__(self, node: Node) -> None:
        scenario, self._log = declare_scenario(node), node.get_logger()
        self._timeout = declare_positive(
            node, "order_timeout", 120.0, "after which an order has failed, in s"
        )
        self._executor = executor = DrainingExecutor(node, Console(self._log.warning).warn, PERIOD_S)
        self._bridges = BridgeClients(node, executor)
        self._fleet = FleetTracker(executor, self._meet)
        self._markers = MarkerPublisher(node, executor, self._fleet.frames, scenario)
        self._tf = TfOutput(executor)
        self._fleet.expect(declare_roster(node, scenario))
        self._forgetting, stops = Forgetting(node, self._fleet, self._bridges), StopPublisher(node, executor)
        method = declare(node, "method", "safe", "the drones' method; with paper no obstacle can be set")
        self._obstacles = obstacles = ObstacleServices(executor, self._fleet, scenario, method)
        self._procedures = Procedures(
            self._fleet, self._bridges, stops, scenario, self._forgetting, lambda: obstacles.table.in_force
        )
        self._order: _Order | None = None
        group = ReentrantCallbackGroup()  # or a stop would wait for the take-off
        for name in DONE:
            node.create_service(
                Trigger, in_swarm(node, f"/swarm/{name}"), self._serving(name), callback_group=group
            )

    def run(self, shutdown: ShutdownSignal) -> int:
        """Serve until a signal comes."""
        due = 0.0
        while shutdown.signal is None:
            self._executor.wait(PERIOD_S)
            if time.monotonic() >= due:
                due = time.monotonic() + PERIOD_S
                self._forgetting.advance()
                self._obstacles.advance()
                self._advance()
                self._markers.publish(self._fleet.present(), self._obstacles.table.in_force)
                self._tf.publish(self._fleet.present())
        self._fail("the ground station was shut down")
        self._executor.spin_services()
        return 0

    def _meet(self, record: DroneRecord) -> None:
        self._bridges.add(record)
        self._markers.add(record)

    def _serving(self, name: str) -> Any:
        async def serve(_request: Any, _response: Any) -> Any:
            self._fail(f"the order {name} came after it")
            order = self._order = _Order(
                name, getattr(self._procedures, name)(), time.monotonic() + self._timeout
            )
            self._advance()
            return await order.reply

        return serve

    def _advance(self) -> None:
        if (order := self._order) is None:
            return
        try:
            waiting = next(order.procedure, None)
        except InputError as error:
            self._fail(str(error))
            return
        if waiting is None:
            self._reply(order, True, DONE[order.name])
        elif time.monotonic() > order.deadline:
            self._fail(f"after {self._timeout:g} s, {'; '.join(dict.fromkeys(waiting))}")

    def _fail(self, cause: str) -> None:
        if order := self._order:
            self._reply(order, False, f"The order {order.name} failed: {cause}.")

    def _reply(self, order: _Order, success: bool, text: str) -> None:
        self._order = None
        self._log.info(text)
        order.reply.set_result(Trigger.Response(success=success, message=text))


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes."""
    with running_node("ground_station") as node:
        return GroundStation(node).run(shutdown)
