"""A drone's sketch from Python: its soft trajectory several seconds past the plan (`c/sketch.h`)."""

import ctypes
from array import array
from ctypes import c_double, c_longlong, c_void_p

import numpy as np

from tlca_mpc.planning.native.kernel import KNOTS, library
from tlca_mpc.planning.native.roadmap import Path, Roadmap
from tlca_mpc.world.types import Array, Point


class Fields(ctypes.Structure):
    """`Sketch` in `c/sketch.h`."""

    _fields_ = (
        *((name, c_void_p) for name in ("space", "path", "others")),
        *((name, c_longlong) for name in ("path_count", "other_count")),
        *((name, c_double) for name in ("step", "spacing", "u_max", "downwash", "eagerness")),
        ("now", c_double * 6),
        ("knots", c_double * (3 * (KNOTS + 1))),
        ("loads", c_double * KNOTS),
    )


class Sketch:
    """Knots `spacing` steps apart, the first at the drone."""

    def __init__(self, spacing: int, u_max: float, downwash: float) -> None:
        self.spacing = spacing
        self._fields = Fields(spacing=spacing, u_max=u_max, downwash=downwash)
        self._address = ctypes.addressof(self._fields)
        self.knots: Array = np.frombuffer(self._fields.knots).reshape(
            -1, 3
        )  # (KNOTS + 1, 3), changes in place
        self._end: Point | None = None
        self._relax = library().relax_sketch

    def relax(
        self, step: int, state: list[float], roadmap: Roadmap, path: Path, others: list[int], eagerness: float
    ) -> None:
        """Improve the sketch a little. `others` holds the addresses of the peers' tracks."""
        fields, addresses = self._fields, array("q", others)
        passed = min(path.passed, len(path.points) - 2)
        fields.space, fields.eagerness = roadmap.address, eagerness
        fields.path, fields.path_count = (
            path.address + passed * path.points.strides[0],
            len(path.points) - passed,
        )
        fields.others, fields.other_count = addresses.buffer_info()
        fields.now[:] = state
        self._relax(self._address, step, path.end != self._end)
        self._end = path.end

    def at(self, steps: float) -> Point:
        """Where the sketch is that many steps after its start."""
        index, share = divmod(steps / self.spacing, 1)
        x, y, z, x_next, y_next, z_next = self._fields.knots[3 * int(index) : 3 * int(index) + 6]
        return (x + share * (x_next - x), y + share * (y_next - y), z + share * (z_next - z))
