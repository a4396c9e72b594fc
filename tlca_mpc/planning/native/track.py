"""A plan and its zone law in one block of memory, as the kernel reads them (`Track` in `c/track.h`)."""

from array import array
from collections.abc import Sequence

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan


class Track:
    """Keeps the memory alive for as long as its `address` is in use."""

    __slots__ = ("_memory", "address")

    def __init__(self, plan: Plan, limits: Limits, push: Sequence[float] = (0.0, 0.0, 0.0)) -> None:
        law = (limits.r_min, limits.growth, limits.downwash)
        self._memory = array("d", (plan.first_step, len(plan.states), *law, *push))
        self._memory.frombytes(plan.states.astype(float, copy=False).tobytes())
        self.address = self._memory.buffer_info()[0]

    def is_sound(self) -> bool:
        """Whether the plan is finite, moves as its velocities say, and ends at rest."""
        return bool(library().track_is_sound(self.address))
