"""The simulated lidar, which casts rays against the true obstacles, the floor and other aircraft."""

import ctypes
import functools
import math
from pathlib import Path

import numpy as np

from tlca_mpc.planning.native import local_ocp
from tlca_mpc.planning.native.binding import COUNT, DOUBLE, INT, Function, Interface, Layout, pointer
from tlca_mpc.planning.native.build import build_solver, load_library
from tlca_mpc.planning.native.layouts import SOLID, VEC
from tlca_mpc.planning.native.obstacle_map import NO_BOXES, ObstacleMap
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scan import Points
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array

SOURCES = Path(__file__).parent / "c"
BODY_SHARE = 0.5  # of a drone's r_min: the radius of the ball that other lidars see it as

SWEEP = Layout(
    "Sweep",
    rows=COUNT,
    range=DOUBLE,
    noise=DOUBLE,
    half_width=DOUBLE,
    up=DOUBLE,
    down=DOUBLE,
    floor=DOUBLE,
    seed=COUNT,
    origin=VEC,
    forward=VEC,
    left=VEC,
    top=VEC,
    solids=pointer("const Solid"),
    solid_count=COUNT,
)
INTERFACE = Interface(
    header=SOURCES / "lidar.h",
    layouts=[SWEEP],
    functions={"cast_rays": Function(INT, sweep=pointer("const Sweep"), points=pointer("float"))},
)


@functools.cache
def library() -> ctypes.CDLL:
    """The C code, compiled if it is not in the cache yet."""
    return load_library(INTERFACE, [SOURCES / "lidar.c"], build_solver(local_ocp.__name__))


class Lidar:
    """The sensor that the options describe, on each drone of a scenario. The ground is the airspace's floor.

    Its rays lie on a level grid of azimuth and elevation, which is shifted at random for each scan.
    """

    def __init__(self, scenario: Scenario, options: Options) -> None:
        self._obstacles = ObstacleMap(
            scenario.obstacles, scenario.map.boxes if scenario.map else NO_BOXES
        ).fixed
        self._intruders, self._seed, self._cast = scenario.intruders, options.seed, library().cast_rays
        bodies = [BODY_SHARE * scenario.limits(drone).r_min for drone in scenario.drones]
        self._radii = np.array([*bodies, *(intruder.radius for intruder in scenario.intruders)])
        rows = math.ceil(180 / options.sensor_spacing - 1e-9)
        self._points = np.empty((2 * rows**2, 3), np.float32)
        self._sweep = SWEEP.structure(
            rows=rows,
            range=options.sensor_range,
            noise=options.sensor_noise,
            half_width=math.radians(options.sensor_width / 2),
            up=math.radians(options.sensor_up),
            down=math.radians(options.sensor_down),
            floor=scenario.airspace.bounds()[0, 2],
        )

    def scan(self, drone: int, positions: Array, attitude: Array, step: int) -> Points:
        """The returns (n, 3) of the drone with that index, in the frame of its body, as that step begins.

        `positions` (drones, 3) are the true ones, and `attitude` (3, 3) turns the body into the shared frame.
        """
        sweep, origin = self._sweep, positions[drone]
        centers = np.vstack([positions, *(intruder.position(step * STEP_S) for intruder in self._intruders)])
        is_near = np.linalg.norm(centers - origin, axis=1) - self._radii <= sweep.range
        is_near[drone] = False
        centers, radii = centers[is_near], self._radii[is_near]
        balls = SOLID.rows(len(radii), low=centers, high=centers, ball=radii, disc=0)
        solids = np.vstack([self._obstacles.near(origin - sweep.range, origin + sweep.range), balls])
        sweep.solids, sweep.solid_count = solids.ctypes.data, len(solids)
        sweep.seed, sweep.origin = hash((self._seed, drone, step)), tuple(origin)
        sweep.forward, sweep.left, sweep.top = map(tuple, attitude.T.tolist())
        return self._points[: self._cast(ctypes.byref(sweep), self._points.ctypes.data)].copy()
