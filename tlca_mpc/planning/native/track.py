"""A plan and its zone law in one block of memory, as the kernel reads them (`Track` in `c/track.h`)."""

from array import array

import numpy as np

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array, Point

NO_KNOTS = np.empty((0, 3))


class Track:
    """Keeps the memory alive for as long as its `address` is in use."""

    __slots__ = ("_memory", "address")

    def __init__(
        self,
        plan: Plan,
        limits: Limits,
        push: Point = (0.0, 0.0, 0.0),
        sketch: Array = NO_KNOTS,
        step: int = 0,
        spacing: int = 1,
    ) -> None:
        law = (limits.r_min, limits.growth, limits.downwash)
        memory = array("d", (plan.first_step, len(plan.states), *law, *push, step, spacing, len(sketch)))
        memory.frombytes(
            plan.states.astype(float, copy=False).tobytes() + sketch.astype(float, copy=False).tobytes()
        )
        self._memory, self.address = memory, memory.buffer_info()[0]

    def is_sound(self) -> bool:
        """Whether the plan is finite, moves as its velocities say, and ends at rest."""
        return bool(library().track_is_sound(self.address))
