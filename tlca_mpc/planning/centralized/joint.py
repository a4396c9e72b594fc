"""Solves the joint problem of all drones: one acados solver a drone, tied together by ADMM multipliers."""

import ctypes
import functools
import math
import weakref
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.centralized import block_ocp
from tlca_mpc.planning.local_mpc import CONTROL_WEIGHT, VELOCITY_WEIGHT
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.binding import BOOL, COUNT, DOUBLE, VOID, Function, Interface, Layout, pointer
from tlca_mpc.planning.native.build import HEADERS, build_solver, load_library
from tlca_mpc.planning.native.kernel import check_horizon
from tlca_mpc.planning.native.layouts import BALL, LEAF_SOLIDS, PACKED_PLAN, SOLID, STATE, VEC
from tlca_mpc.planning.native.obstacle_map import Solids
from tlca_mpc.planning.native.solids import pack_solid
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import LATTICE_POINTS, MAX_HORIZON, STEP_S, Plan
from tlca_mpc.world.shapes import Airspace

SOURCES = Path(__file__).parent / "c"
# A step's budget of block solves: one round, and another for the drones under the most strain. The next step
# goes on from there, and more would hardly shorten a flight.
SOLVES_PER_DRONE = 1.25
MIN_SOLVES = 10  # in a step's budget, since a few drones can afford more rounds

# `c/joint.h` says what each field means.
DRONE = Layout(
    "Drone",
    block=pointer("Block"),
    plan=pointer("const PackedPlan"),
    states=pointer("State"),
    horizon=COUNT,
    holding=COUNT,
    v_max=DOUBLE,
    u_max=DOUBLE,
    descent_max=DOUBLE,
    climb_max=DOUBLE,
    weight=DOUBLE,
    damping=DOUBLE,
    near=VEC,
    far=VEC,
)
JOINT = Layout(
    "Joint",
    drones=pointer("Drone"),
    map=pointer("Map"),
    multipliers=pointer("double"),
    drone_count=COUNT,
    stages=COUNT,
    in_turn=COUNT,
    max_rounds=COUNT,
    max_solves=COUNT,
    seed=COUNT,
    step=DOUBLE,
    tolerance=DOUBLE,
    velocity_weight=DOUBLE,
    control_weight=DOUBLE,
    airspace=SOLID,
    rounds=COUNT,
    failures=COUNT,
    solver_ms=DOUBLE,
)
INTERFACE = Interface(
    header=SOURCES / "joint.h",
    layouts=[VEC, STATE, BALL, SOLID, PACKED_PLAN, DRONE, JOINT, block_ocp.ROW, block_ocp.PARAMETERS],
    functions={
        "block_create": Function(pointer("Block"), drone=pointer("const Drone"), tolerance=DOUBLE),
        "block_free": Function(VOID, block=pointer("Block")),
        "solve_joint": Function(BOOL, joint=pointer("Joint"), plans=pointer("State")),
    },
    constants={
        "STEP": STEP_S,
        "MAX_HORIZON": MAX_HORIZON,
        "LATTICE_POINTS": LATTICE_POINTS,
        "ROWS": block_ocp.ROWS,
        "LEAF_SOLIDS": LEAF_SOLIDS,
    },
)


@dataclass(frozen=True)
class Solution:
    """The plans that one step's rounds have found, and what they cost."""

    plans: Sequence[Plan]
    rounds: int
    failures: int  # block solves that acados gave up
    solver_ms: float  # CPU time in acados


@functools.cache
def library() -> ctypes.CDLL:
    """The coordinator's C code, compiled if it is not in the cache yet."""
    sources = [*sorted(SOURCES.glob("*.c")), HEADERS / "feasible.c", HEADERS / "obstacle_map.c"]
    return load_library(INTERFACE, sources, build_solver(block_ocp.__name__))


class JointSolver:
    """Solves the joint problem of one set of drones step after step, each time from the last solution."""

    def __init__(
        self,
        fleet_limits: Sequence[PlanningLimits],
        airspace: Airspace,
        solids: Solids,
        options: Options,
        most_solves: int | None = None,
    ) -> None:
        self._library, self._seed = library(), options.seed
        for limits in fleet_limits:
            check_horizon(limits.horizon)
        count, stages = len(fleet_limits), max(limits.horizon for limits in fleet_limits) + 1
        self._drones = (DRONE.structure * count)()
        self._states = np.zeros((count, stages, STATE.width))
        self._multipliers = np.zeros((count, count, stages))
        self._solids = solids  # C reads them through a pointer
        self._step: int | None = None
        for drone, limits, states in zip(self._drones, fleet_limits, self._states, strict=True):
            drone.horizon, drone.states = limits.horizon, states.ctypes.data
            drone.v_max, drone.u_max, drone.descent_max = limits.v_max, limits.u_max, limits.descent_max
            drone.climb_max = limits.climb_max
            drone.block = self._library.block_create(ctypes.byref(drone), options.tolerance)
            if not drone.block:
                raise SetupError(
                    "acados could not create a solver. Free some memory, then run `tlca doctor`."
                )
            weakref.finalize(self, self._library.block_free, drone.block)
        self._joint = JOINT.structure(
            drones=ctypes.addressof(self._drones),
            map=solids.address,
            multipliers=self._multipliers.ctypes.data,
            drone_count=count,
            stages=stages,
            in_turn=options.update == "gauss-seidel",
            max_rounds=options.rounds,
            max_solves=most_solves or max(math.ceil(SOLVES_PER_DRONE * count), MIN_SOLVES),
            tolerance=options.tolerance,
            velocity_weight=VELOCITY_WEIGHT,
            control_weight=CONTROL_WEIGHT,
            airspace=pack_solid(airspace),
        )

    def suits(self, fleet_limits: Sequence[PlanningLimits]) -> bool:
        """Whether it was made for drones with these limits, in this order. Zones come with each broadcast."""
        return [_limits(drone) for drone in self._drones] == [_limits(each) for each in fleet_limits]

    def solve(self, step: int, broadcasts: Sequence[Broadcast], holding: Sequence[bool]) -> Solution:
        """A plan from `step` on for each of these well-formed broadcasts, in the order of `fleet_limits`.

        The others go round the committed plan of a drone that is `holding`, and ask nothing of it.
        """
        for broadcast in broadcasts:
            if not broadcast.check():
                raise ValueError(f"The broadcast of {broadcast.sender} is malformed.")
        joint, stages = self._joint, self._states.shape[1]
        committed = np.array([broadcast.plan.window(step, stages - 1) for broadcast in broadcasts])
        if step - 1 == self._step:
            self._states[:, :-1] = self._states[:, 1:]
            self._states[:, 0] = committed[:, 0]
            self._multipliers[..., :-1] = self._multipliers[..., 1:]
        else:
            self._states[:], self._multipliers[:] = committed, 0
        for drone, broadcast, holds in zip(self._drones, broadcasts, holding, strict=True):
            intent, drone.plan, drone.holding = broadcast.intent, broadcast.address, holds
            drone.near, drone.far, drone.weight = tuple(intent.near), tuple(intent.far), intent.weight
        self._step = joint.step = step
        joint.seed = zlib.crc32(f"{self._seed} {step}".encode())
        feasible, plans = np.empty_like(self._states), []
        if not self._library.solve_joint(ctypes.byref(joint), feasible.ctypes.data):
            raise ValueError("A horizon or the budget of solves of the joint problem is out of range.")
        for drone, states, iterate in zip(self._drones, feasible, self._states, strict=True):
            plans.append(Plan(step, states[: drone.horizon + 1]))
            iterate[drone.horizon + 1 :] = iterate[drone.horizon]
        return Solution(plans, joint.rounds, joint.failures, joint.solver_ms)


def _limits(drone: Any) -> tuple[float, ...]:
    """The limits that a block's solver is made for, of a `DRONE` structure or of `PlanningLimits`."""
    return drone.horizon, drone.v_max, drone.u_max, drone.descent_max, drone.climb_max
