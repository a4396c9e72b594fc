"""The operator's node: orders to the whole swarm, and the picture for RViz."""

import time
from dataclasses import dataclass, field
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bridges import Bridges
from tlca_mpc.nodes.markers import Painter
from tlca_mpc.nodes.parameters import declare_positive, declare_roster, declare_scenario
from tlca_mpc.nodes.procedures import Procedure, Procedures
from tlca_mpc.nodes.process import Stop
from tlca_mpc.nodes.receiver import Receiver, running_node
from tlca_mpc.nodes.roll_call import Member, RollCall
from tlca_mpc.nodes.stops import StopGiver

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
        self._receiver = receiver = Receiver(
            node, lambda text: self._log.warning(text, throttle_duration_sec=1.0), PERIOD_S
        )
        self._bridges = Bridges(node, receiver)
        self._painter = Painter(node, receiver, scenario)
        self._roll = RollCall(receiver, self._meet)
        self._roll.expect(declare_roster(node, scenario))
        self._procedures = Procedures(self._roll, self._bridges, StopGiver(node, receiver), scenario)
        self._order: _Order | None = None
        group = ReentrantCallbackGroup()  # or a stop would wait for the take-off
        for name in DONE:
            node.create_service(Trigger, f"/swarm/{name}", self._serving(name), callback_group=group)

    def run(self, stop: Stop) -> int:
        """Serve until a signal comes."""
        due = 0.0
        while stop.signal is None:
            self._receiver.wait(PERIOD_S)
            if time.monotonic() >= due:
                due = time.monotonic() + PERIOD_S
                self._advance()
                self._painter.paint(self._roll.present())
        self._fail("the ground station was shut down")
        self._receiver.do_chores()
        return 0

    def _meet(self, member: Member) -> None:
        self._bridges.add(member)
        self._painter.add(member)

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


def run(stop: Stop) -> int:
    """Run the node until a signal comes."""
    with running_node("ground_station") as node:
        return GroundStation(node).run(stop)
