"""A drone's sketch: a coarse, soft trajectory that reaches several seconds past its plan (`c/sketch.h`)."""

import ctypes

import numpy as np

from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.native.kernel import INTERFACE, library
from tlca_mpc.planning.native.layouts import MAX_SPACING, SKETCH, VEC, WEAVE
from tlca_mpc.planning.native.pairs import WORD
from tlca_mpc.world.types import Array, Point

_GIVEN, _GIVEN_AT = SKETCH.packer(
    "space", "path", "path_count", "other_count", "redraw", "new_step", "gain", "now"
)
_AIMS, _AIMS_AT = SKETCH.packer("aims")


class Sketch:
    """A chain of knots `spacing` steps apart, the first at the drone, improved a little every step."""

    def __init__(
        self, spacing: int, u_max: float, downwash: float, leads: tuple[float, float], stopping_s: float = 0.0
    ) -> None:
        """`u_max` is in m/s². `relax` returns the points that lie `leads` steps after the first knot."""
        self.spacing = spacing
        self._fields = SKETCH.structure(
            spacing=spacing, u_max=u_max, downwash=downwash, leads=leads, stopping_s=stopping_s
        )
        self._memory = memoryview(self._fields).cast("B")
        # (KNOTS + 1, 3), changes in place
        self.knots: Array = np.frombuffer(self._fields.knots).reshape(-1, VEC.width)
        self._end: Point | None = None
        self._relax = INTERFACE.bind(library(), "relax_sketch", sketch=ctypes.addressof(self._fields))

    def discard(self) -> None:
        """Have the next `relax` start afresh from the path."""
        self._end = None

    def relax(
        self, step: int, state: list[float], grid: SearchGrid, path: Path, others: bytes, gain: float
    ) -> tuple[Point, Point]:
        """Improve the sketch a little, and return where it is `leads` steps on.

        `state` is the drone's position and velocity at `step`, `others` the packed addresses of the peers'
        plans, and `gain` the weight of the drone's own progress.
        """
        (ahead, count), redraw = path.ahead(), path.end != self._end
        _GIVEN.pack_into(
            self._memory,
            _GIVEN_AT,
            grid.address,
            ahead,
            count,
            len(others) // WORD.size,
            redraw,
            step,
            gain,
            *state,
        )
        if not self._relax(others):
            raise ValueError(
                f"A sketch's spacing must be from 1 to {MAX_SPACING} steps, and is {self.spacing}; "
                "or a count of plans is out of range."
            )
        self._end = path.end
        aims = _AIMS.unpack_from(self._memory, _AIMS_AT)
        return aims[:3], aims[3:]


class Weave(Sketch):
    """A sketch that spans a whole trip through a packed airspace (`c/weave.h`).

    Before each `relax`, set `crowd.peer_count`. Afterwards `crowd.pace` and `crowd.to_go` are up to date.
    """

    def __init__(self, spacing: int, u_max: float, downwash: float, leads: tuple[float, float]) -> None:
        super().__init__(spacing, u_max, downwash, leads)
        self.crowd = WEAVE.structure(pace=1.0)
        self._relax = INTERFACE.bind(
            library(),
            "relax_weave",
            sketch=ctypes.addressof(self._fields),
            weave=ctypes.addressof(self.crowd),
        )
