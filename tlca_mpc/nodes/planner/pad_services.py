"""The services with which one drone returns to its pad and takes off again, and its orders to its bridge."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

import tlca_mpc.srv as srv
from tlca_mpc.autopilots.presence import Order
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import topics
from tlca_mpc.operations.outcome import Outcome
from tlca_mpc.operations.pad_return import PadReturn

REPEAT_S = 0.5  # of wall time, between two orders of the same kind


class OrderClient:
    """Sends orders to the drone's own bridge. The bridge's presence shows what comes of them."""

    def __init__(self, node: Node) -> None:
        self._client = node.create_client(srv.Order, topics.ORDER)
        self._last: tuple[Order | None, float, Any] = (None, -math.inf, None)

    def send(self, order: Order) -> None:
        """Send that order, unless the same one has only just been sent."""
        last, sent_at, future = self._last
        if last != order or time.monotonic() - sent_at >= REPEAT_S:
            if future is not None:
                self._client.remove_pending_request(future)
            self._last = order, time.monotonic(), self._client.call_async(srv.Order.Request(order=order))


def serve_pad_return(node: Node, pad_return: PadReturn) -> None:
    """Create both services. Each replies when the drone has finished, or has failed."""
    group = ReentrantCallbackGroup()  # or other services would wait for the reply

    def serving(begin: Callable[[Callable[[Outcome], None]], None]) -> Any:
        async def serve(_request: Any, _response: Any) -> Any:
            done = Future()
            try:
                begin(lambda outcome: done.set_result((bool(outcome), str(outcome))))
            except InputError as error:
                return Trigger.Response(message=str(error))
            success, message = await done
            return Trigger.Response(success=success, message=message)

        return serve

    node.create_service(Trigger, topics.RETURN_TO_PAD, serving(pad_return.go_home), callback_group=group)
    node.create_service(Trigger, topics.TAKE_OFF, serving(pad_return.take_off), callback_group=group)
