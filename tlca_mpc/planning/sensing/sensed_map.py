"""The voxels that one drone has seen to be free or occupied (`c/sensed_map.c`)."""

import ctypes
import functools
import math
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np

from tlca_mpc.planning.native import local_ocp
from tlca_mpc.planning.native.binding import (
    BOOL,
    COUNT,
    DOUBLE,
    INT,
    VOID,
    Function,
    Interface,
    Layout,
    pointer,
)
from tlca_mpc.planning.native.build import build_solver, load_library
from tlca_mpc.planning.native.kernel import INTERFACE as KERNEL
from tlca_mpc.planning.native.layouts import BALL, SOLID, VEC
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.planning.sensing.geometry import MAX_SIGHT_VOXELS, MapGeometry
from tlca_mpc.world.options import Options
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.types import Array, Point

SOURCES = Path(__file__).parent / "c"
MAX_CHUNKS = 4096  # of 16³ voxels and 1.4 kB each; beyond them the furthest are forgotten
Occupancy = Literal["unknown", "free", "occupied"]
_OCCUPANCIES: tuple[Occupancy, ...] = ("unknown", "free", "occupied")

SENSOR = Layout(
    "Sensor",
    airspace=SOLID,
    voxel=DOUBLE,
    range=DOUBLE,
    noise=DOUBLE,
    spacing=DOUBLE,
    half_width=DOUBLE,
    up=DOUBLE,
    down=DOUBLE,
    sight=DOUBLE,
    reach=DOUBLE,
    start=VEC,
    start_radius=DOUBLE,
    start_height=DOUBLE,
    body=DOUBLE,
    close=DOUBLE,
    is_miss_free=COUNT,
)
SCAN = Layout(
    "Scan",
    points=pointer("const float"),
    count=COUNT,
    origin=VEC,
    forward=VEC,
    left=VEC,
    up=VEC,
    aircraft=pointer("const Ball"),
    aircraft_count=COUNT,
)
_MAP, _CONST_MAP, _BALL = pointer("SensedMap"), pointer("const SensedMap"), pointer("const Ball")
INTERFACE = Interface(
    header=SOURCES / "sensed_map.h",
    layouts=[SENSOR, SCAN],
    functions={
        "map_create": Function(_MAP, sensor=pointer("const Sensor")),
        "map_free": Function(VOID, map=_MAP),
        "map_seen_space": Function(pointer("const SeenSpace"), map=_CONST_MAP),
        "map_add_scan": Function(BOOL, map=_MAP, scan=pointer("const Scan")),
        "map_touches_unknown": Function(BOOL, map=_CONST_MAP, ball=_BALL),
        "map_block_unknown": Function(VOID, map=_MAP, ball=_BALL),
        "map_reopen_passed": Function(VOID, map=_MAP, clear=DOUBLE),
        "map_forget_outside": Function(VOID, map=_MAP, ball=_BALL),
        "map_state_at": Function(INT, map=_CONST_MAP, point=pointer("const Vec")),
        "map_boxes": Function(INT, map=_MAP, boxes=pointer("Solid"), capacity=INT),
        "map_points": Function(INT, map=_CONST_MAP, points=pointer("Vec"), capacity=INT),
    },
    constants={**KERNEL.constants, "MAX_CHUNKS": MAX_CHUNKS, "MAX_SIGHT_VOXELS": MAX_SIGHT_VOXELS},
)


@functools.cache
def library() -> ctypes.CDLL:
    """The C code, compiled if it is not in the cache yet."""
    return load_library(INTERFACE, sorted(SOURCES.glob("*.c")), build_solver(local_ocp.__name__))


class SensedMap:
    """Free voxels within a plan's reach, and occupied ones as far as memory lasts.

    Returns within `body` m of the sensor are from the drone itself. The disc that is taken to be free
    where it is out of view lies round `start`, wherever the drone is.
    """

    def __init__(
        self, airspace: Airspace, geometry: MapGeometry, options: Options, body: float, start: Point | None
    ) -> None:
        sensor = SENSOR.structure(
            airspace=pack_solid(airspace),
            voxel=geometry.voxel,
            range=options.sensor_range,
            noise=options.sensor_noise,
            spacing=math.radians(options.sensor_spacing),
            half_width=math.radians(options.sensor_width / 2),
            up=math.radians(options.sensor_up),
            down=math.radians(options.sensor_down),
            sight=geometry.sight,
            reach=geometry.reach,
            start=start or (0.0, 0.0, 0.0),
            start_radius=geometry.start_radius if start else -1.0,
            start_height=geometry.start_height,
            body=body,
            close=geometry.close,
            is_miss_free=options.missing_return == "free",
        )
        self._code = library()
        self._map = self._code.map_create(ctypes.byref(sensor))
        if not self._map:
            raise ValueError(f"A sensed map cannot have these sizes: {geometry}.")
        weakref.finalize(self, self._code.map_free, self._map)
        self.seen_space: int = self._code.map_seen_space(
            self._map
        )  # the address that the safety filter reads
        self._box_count = 0

    def add(self, scan: Scan, aircraft: Array) -> bool:
        """Take a scan, unless it is empty where the last one was not. Returns whether it was taken.

        Returns within the balls `aircraft` (n, 4) hide what is behind them, but occupy nothing.
        """
        if scan.points.shape[1:] != (3,):
            raise ValueError(f"A scan's points must have the shape (n, 3), not {scan.points.shape}.")
        points, aircraft = np.ascontiguousarray(scan.points, np.float32), BALL.checked(aircraft)
        axes = map(tuple, scan.attitude.T.tolist())
        fields = SCAN.structure(
            points.ctypes.data, len(points), tuple(scan.origin), *axes, aircraft.ctypes.data, len(aircraft)
        )
        return bool(self._code.map_add_scan(self._map, ctypes.byref(fields)))

    def touches_unknown(self, center: Point, radius: float) -> bool:
        """Whether that ball touches a voxel that is neither free nor occupied."""
        return bool(self._code.map_touches_unknown(self._map, BALL.ctype(*center, radius)))

    def block_unknown(self, center: Point, radius: float) -> None:
        """Take the unknown voxels within that ball as occupied, until they are seen through."""
        self._code.map_block_unknown(self._map, BALL.ctype(*center, radius))

    def reopen_passed(self, clear: float) -> None:
        """Until the next scan, free the close voxels that were free when the drone was close to them before.

        It does nothing if the latest scan had a return within `clear` m.
        """
        self._code.map_reopen_passed(self._map, clear)

    def forget_outside(self, center: Point, radius: float) -> None:
        """Forget what is occupied well outside that ball."""
        self._code.map_forget_outside(self._map, BALL.ctype(*center, radius))

    def occupancy(self, point: Point) -> Occupancy:
        """What is known of the voxel at that point."""
        return _OCCUPANCIES[int(self._code.map_state_at(self._map, VEC.ctype(*point)))]

    def boxes(self) -> Array:
        """Boxes (n, 2, 3), low corner first, that cover the occupied voxels and their narrowest gaps."""
        rows = self._rows(self._code.map_boxes, SOLID.width, 2 * self._box_count)
        self._box_count = len(rows)
        return rows[:, :6].reshape(-1, 2, 3)

    def points(self) -> Array:
        """Points (n, 3) on what is occupied, about four voxels apart."""
        return self._rows(self._code.map_points, VEC.width, 0)

    def _rows(self, write: Callable[[int, int, int], int], width: int, expected: int) -> Array:
        rows = np.empty((expected, width))
        if (count := write(self._map, rows.ctypes.data, expected)) > expected:
            return self._rows(write, width, count)
        return rows[:count]
