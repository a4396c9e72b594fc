"""A drone's sketch from Python: its soft trajectory several seconds past the plan (`c/sketch.h`)."""

import ctypes
from ctypes import c_double, c_longlong, c_void_p
from functools import partial
from struct import Struct

import numpy as np

from tlca_mpc.planning.native.grid_search import Path, SearchGrid
from tlca_mpc.planning.native.kernel import KNOTS, library
from tlca_mpc.planning.native.pairs import WORD
from tlca_mpc.world.types import Array, Point


class Fields(ctypes.Structure):
    """`Sketch` in `c/sketch.h`."""

    _fields_ = (
        *((name, c_void_p) for name in ("space", "path")),
        *((name, c_longlong) for name in ("path_count", "other_count", "redraw")),
        *((name, c_double) for name in ("new_step", "gain")),
        ("now", c_double * 6),
        *((name, c_double) for name in ("step", "spacing", "u_max", "downwash")),
        ("leads", c_double * 2),
        ("aims", c_double * 6),
        ("knots", c_double * (3 * (KNOTS + 1))),
        ("loads", c_double * KNOTS),
    )


# Runs of those fields. ctypes takes several times as long to convert them one by one.
GIVEN = Struct("5n8d")
AIMS, AIMS_AT = Struct("6d"), Fields.aims.offset


class Sketch:
    """Knots `spacing` steps apart, the first at the drone."""

    def __init__(self, spacing: int, u_max: float, downwash: float, leads: tuple[float, float]) -> None:
        self.spacing = spacing
        self._fields = Fields(spacing=spacing, u_max=u_max, downwash=downwash, leads=leads)
        self._memory = memoryview(self._fields).cast("B")
        # (KNOTS + 1, 3), changes in place
        self.knots: Array = np.frombuffer(self._fields.knots).reshape(-1, 3)
        self._end: Point | None = None
        self._relax = partial(library().relax_sketch, c_void_p(ctypes.addressof(self._fields)))

    def discard(self) -> None:
        """Have the next `relax` start afresh from the path."""
        self._end = None

    def relax(
        self, step: int, state: list[float], grid: SearchGrid, path: Path, others: bytes, gain: float
    ) -> tuple[Point, Point]:
        """Improve the sketch a little, and return where it is `leads` steps on.

        `others` holds the addresses of the peers' tracks.
        """
        (ahead, count), redraw = path.ahead(), path.end != self._end
        GIVEN.pack_into(
            self._memory,
            0,
            grid.address,
            ahead,
            count,
            len(others) // WORD.size,
            redraw,
            step,
            gain,
            *state,
        )
        self._relax(others)
        self._end = path.end
        aims = AIMS.unpack_from(self._memory, AIMS_AT)
        return aims[:3], aims[3:]
