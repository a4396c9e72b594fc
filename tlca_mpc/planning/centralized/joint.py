"""The joint problem from Python: one solver a drone, and the multipliers that tie them together."""

import ctypes
import functools
import math
import weakref
import zlib
from collections.abc import Sequence
from ctypes import POINTER, c_double, c_int, c_uint, c_void_p
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.centralized import block_ocp
from tlca_mpc.planning.local_mpc import CONTROL_WEIGHT, VELOCITY_WEIGHT
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.build import HEADERS, build_solver, load_library
from tlca_mpc.planning.native.local_ocp import MAX_HORIZON
from tlca_mpc.planning.native.solids import pack_solid, pack_solids
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.shapes import Airspace, Obstacle

SOURCES = Path(__file__).parent / "c"
# A step's budget of block solves: one round, and another for the drones under the most strain. The next step
# goes on from there, and more would hardly shorten a flight.
SOLVES_PER_DRONE = 1.25
LEAST_SOLVES = 10  # a few drones can afford more rounds


@dataclass(frozen=True)
class Solution:
    """What one step's rounds came to."""

    plans: Sequence[Plan]
    rounds: int
    failures: int  # block solves that acados gave up
    solver_ms: float


class _Member(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("block", "plan", "states")),
        *((name, c_int) for name in ("horizon", "holding")),
        *((name, c_double) for name in ("v_max", "u_max", "descent_max", "weight", "damping")),
        *((name, c_double * 3) for name in ("near", "far")),
    )


class _Joint(ctypes.Structure):
    _fields_ = (
        ("members", POINTER(_Member)),
        *((name, c_void_p) for name in ("solids", "multipliers")),
        *((name, c_int) for name in ("member_count", "solid_count", "stages")),
        *((name, c_int) for name in ("in_turn", "most_rounds", "most_solves")),
        ("seed", c_uint),
        *((name, c_double) for name in ("step", "tolerance", "velocity_weight", "control_weight")),
        ("airspace", c_double * 8),
        *((name, c_int) for name in ("rounds", "failures")),
        ("solver_ms", c_double),
    )


@functools.cache
def library() -> ctypes.CDLL:
    """The coordinator's C code, compiled if it is not in the cache yet."""
    # The checksum makes the cache notice a change in this package's own header.
    header = zlib.crc32((SOURCES / "joint.h").read_bytes())
    defines = [f"STEP={STEP_S}", f"ROWS={block_ocp.ROWS}", f"MAX_HORIZON={MAX_HORIZON}", f"JOINT_H={header}"]
    sources = [*sorted(SOURCES.glob("*.c")), HEADERS / "feasible.c"]
    code = load_library(sources, build_solver(block_ocp.__name__), defines)
    code.block_create.restype, code.block_create.argtypes = c_void_p, (POINTER(_Member), c_double)
    code.block_free.restype, code.block_free.argtypes = None, (c_void_p,)
    code.solve_joint.restype, code.solve_joint.argtypes = None, (POINTER(_Joint), c_void_p)
    return code


class JointSolver:
    """Solves the joint problem of one set of drones step after step, each time from the last solution."""

    def __init__(
        self,
        fleet_limits: Sequence[PlanningLimits],
        airspace: Airspace,
        obstacles: Sequence[Obstacle],
        options: Options,
        most_solves: int | None = None,
    ) -> None:
        self._library, self._seed = library(), options.seed
        count, stages = (
            len(fleet_limits),
            max(planning_limits.horizon for planning_limits in fleet_limits) + 1,
        )
        self._members = (_Member * count)()
        self._states = np.zeros((count, stages, 6))
        self._multipliers = np.zeros((count, count, stages))
        self._solids = pack_solids(obstacles)
        self._step: int | None = None
        for member, planning_limits, states in zip(self._members, fleet_limits, self._states, strict=True):
            member.horizon, member.states = planning_limits.horizon, states.ctypes.data
            member.v_max, member.u_max, member.descent_max = (
                planning_limits.v_max,
                planning_limits.u_max,
                planning_limits.descent_max,
            )
            member.block = self._library.block_create(member, options.tolerance)
            if not member.block:
                raise SetupError(
                    "acados could not create a solver. Free some memory, then run `tlca doctor`."
                )
            weakref.finalize(self, self._library.block_free, member.block)
        self._joint = _Joint(
            members=self._members,
            solids=self._solids.ctypes.data,
            multipliers=self._multipliers.ctypes.data,
            member_count=count,
            solid_count=len(self._solids),
            stages=stages,
            in_turn=options.update == "gauss-seidel",
            most_rounds=options.rounds,
            most_solves=most_solves or max(math.ceil(SOLVES_PER_DRONE * count), LEAST_SOLVES),
            tolerance=options.tolerance,
            velocity_weight=VELOCITY_WEIGHT,
            control_weight=CONTROL_WEIGHT,
            airspace=pack_solid(airspace),
        )

    def suits(self, fleet_limits: Sequence[PlanningLimits]) -> bool:
        """Whether it was made for drones with these limits, in this order. Zones come with each broadcast."""
        return [_limits(member) for member in self._members] == [_limits(each) for each in fleet_limits]

    def solve(self, step: int, broadcasts: Sequence[Broadcast], holding: Sequence[bool]) -> Solution:
        """A plan from `step` on for each of these well-formed broadcasts, in the order of the envelopes.

        The others go round the committed plan of a drone that is `holding`, and ask nothing of it.
        """
        joint, stages = self._joint, self._states.shape[1]
        committed = np.array([broadcast.plan.window(step, stages - 1) for broadcast in broadcasts])
        if step - 1 == self._step:
            self._states[:, :-1] = self._states[:, 1:]
            self._states[:, 0] = committed[:, 0]
            self._multipliers[..., :-1] = self._multipliers[..., 1:]
        else:
            self._states[:], self._multipliers[:] = committed, 0
        for member, broadcast, holds in zip(self._members, broadcasts, holding, strict=True):
            is_sound = broadcast.check()
            assert is_sound
            intent, member.plan, member.holding = broadcast.intent, broadcast.address, holds
            member.near, member.far, member.weight = tuple(intent.near), tuple(intent.far), intent.weight
        self._step = joint.step = step
        joint.seed = zlib.crc32(f"{self._seed} {step}".encode())
        feasible, plans = np.empty_like(self._states), []
        self._library.solve_joint(joint, feasible.ctypes.data)
        for member, states, iterate in zip(self._members, feasible, self._states, strict=True):
            plans.append(Plan(step, states[: member.horizon + 1]))
            iterate[member.horizon + 1 :] = iterate[member.horizon]
        return Solution(plans, joint.rounds, joint.failures, joint.solver_ms)


def _limits(drone: _Member | PlanningLimits) -> tuple[float, ...]:
    return drone.horizon, drone.v_max, drone.u_max, drone.descent_max
