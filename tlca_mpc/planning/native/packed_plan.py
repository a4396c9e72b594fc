"""A plan and its zone law in one block of memory, as the C code reads them (`c/packed_plan.h`)."""

import math
from array import array

import numpy as np

from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.layouts import BALL, PACKED_PLAN, STATE, VEC
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.stopping import NO_STOPPING, StoppingLaw
from tlca_mpc.world.types import Array, Point

NO_KNOTS = np.empty((0, 3))
_HEADER = PACKED_PLAN.whole_packer(
    *("first_step", "count", "r_min", "growth", "downwash", "claim", "push"),
    *("sketch_step", "sketch_spacing", "knot_count", "stopping_s", "lead_s", "bound", "states"),
)
_EVERYWHERE = BALL.rows(1, center=0.0, radius=math.inf)[0].tolist()
_STATE_BYTES, _KNOT_BYTES = STATE.size, VEC.size
_FLOAT = np.dtype(float)


class PackedPlan:
    """A copy of a plan for the C code. Its `address` is valid for as long as this object lives."""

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
        stopping: StoppingLaw = NO_STOPPING,
    ) -> None:
        """`claim` is in m. The knots of `sketch` (n, 3) lie `spacing` steps apart, from `step` on."""
        states = plan.states
        if states.dtype is not _FLOAT or sketch.dtype is not _FLOAT:
            states, sketch = states.astype(_FLOAT), sketch.astype(_FLOAT)
        count, knots, (x, y, z) = len(states), len(sketch), push
        if not count or states.nbytes != count * _STATE_BYTES or sketch.nbytes != knots * _KNOT_BYTES:
            raise ValueError(
                "A plan needs states (n, 6) with n at least 1 and a sketch (m, 3), "
                f"not {states.shape} and {sketch.shape}."
            )
        header = _HEADER.pack(
            plan.first_step,
            count,
            limits.r_min,
            limits.growth,
            limits.downwash,
            claim,
            x,
            y,
            z,
            step,
            spacing,
            knots,
            *stopping,
            *_EVERYWHERE,
        )
        memory = array("d", header + states.tobytes() + sketch.tobytes())
        self._memory, self.address = memory, memory.buffer_info()[0]

    def room_extent(self) -> float:
        """How far the plan's stopping room reaches from its end, in m."""
        return float(library().room_extent(self.address))

    def check(self) -> bool:
        """Whether the plan is within the size limits, finite, true to its velocities and ends at rest.

        Its zone law must be valid too. It then gets a bounding ball, by which distant peers skip it.
        """
        return bool(library().check_plan(self.address))
