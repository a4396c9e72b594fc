"""A plan and its zone law in one block of memory, as the C code reads them (`c/packed_plan.h`)."""

import math
from array import array
from struct import Struct

import numpy as np

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array, Point

NO_KNOTS = np.empty((0, 3))
HEADER = Struct("12d24xd")
FLOAT = np.dtype(float)


class PackedPlan:
    """Keeps the memory alive for as long as its `address` is in use."""

    __slots__ = ("_memory", "address")

    def __init__(
        self,
        plan: Plan,
        limits: Limits,
        claim: float = 0.0,
        push: Point = (0.0, 0.0, 0.0),
        sketch: Array = NO_KNOTS,
        step: int = 0,
        spacing: int = 1,
    ) -> None:
        states = plan.states
        if states.dtype is not FLOAT or sketch.dtype is not FLOAT:
            states, sketch = states.astype(FLOAT), sketch.astype(FLOAT)
        r_min, growth, downwash, (x, y, z) = limits.r_min, limits.growth, limits.downwash, push
        header = HEADER.pack(
            plan.first_step,
            len(states),
            r_min,
            growth,
            downwash,
            claim,
            x,
            y,
            z,
            step,
            spacing,
            len(sketch),
            math.inf,
        )
        memory = array("d", header + states.tobytes() + sketch.tobytes())
        self._memory, self.address = memory, memory.buffer_info()[0]

    def check(self) -> bool:
        """Whether the plan is finite, has a zone, moves as its velocities say, and ends at rest.

        If so the track also gets its `bound`, by which the kernel skips distant peers.
        """
        return bool(library().check_plan(self.address))
