"""What the drones of a jam tell one another. It affects how soon they arrive, never whether they are safe."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.view import LARGEST
from tlca_mpc.world.scenario import MAX_DRONES
from tlca_mpc.world.types import Array, Point

NO_ROUTE: Array = np.empty((0, 3))
MAX_ROUTE_POINTS = 32  # of a route or a permit
MAX_CALLS = 2**31


class Answer(NamedTuple):
    """A drone's word that it takes part in a call."""

    dispatcher: str
    number: int  # of the call
    radius: float  # m, of its zone at rest
    route: Array = NO_ROUTE  # (points, 3), from the drone toward its goal; only while the call is open
    flies_on: bool = False  # the route does not end at its goal
    has_permit: bool = False  # of this call
    has_new_goal: bool = False  # since it answered, so it no longer takes part


class Call(NamedTuple):
    """A dispatcher's message to all drones in a box."""

    number: int  # rises with each search
    low: Point  # the corners of the box, in m
    high: Point
    is_open: bool  # it collects routes
    # For some of the drones, the path (points, 3) that each may fly now. An empty one frees the drone.
    permits: Mapping[str, Array] = MappingProxyType({})
    unsolvable: tuple[str, ...] = ()  # drones that cannot all reach their goals

    def covers(self, point: Point) -> bool:
        """Whether the point lies in the box."""
        return all(low <= at <= high for low, at, high in zip(self.low, point, self.high, strict=True))


class Jam(NamedTuple):
    """A drone's part in a jam."""

    is_stuck: bool = False  # it asks for a search
    answer: Answer | None = None
    call: Call | None = None  # if it is a dispatcher

    def is_well_formed(self) -> bool:
        """Whether its sizes are bounded, and its numbers finite and in range."""
        answer, call = self.answer, self.call
        if answer and not (0 <= answer.number < MAX_CALLS and 0 < answer.radius < LARGEST):
            return False
        if call and not (
            0 <= call.number < MAX_CALLS
            and len(call.low) == len(call.high) == 3
            and math.hypot(*call.low, *call.high) < LARGEST
            and max(len(call.permits), len(call.unsolvable)) <= MAX_DRONES
        ):
            return False
        lines = [*([answer.route] if answer else []), *(call.permits.values() if call else [])]
        return all(line.shape[1:] == (3,) and len(line) <= MAX_ROUTE_POINTS for line in lines) and (
            not any(map(len, lines)) or bool(abs(np.concatenate(lines)).max() < LARGEST)
        )


NO_JAM = Jam()
