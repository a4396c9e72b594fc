"""The C kernel from Python: collect the planes, solve, and admit only what is safe."""

import ctypes
import weakref
from ctypes import c_bool, c_double, c_int, c_void_p
from functools import cache, partial
from struct import Struct

import numpy as np

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.native import local_ocp
from tlca_mpc.planning.native.build import HEADERS, build_solver, load_library
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array

Vec = c_double * 3
KNOTS = 24  # of a sketch, after the first
# An assigned plan is only a wish, and the next step brings another. So this share of the way to it will do.
FOLLOW_SHARE = 0.5
SITUATION = Struct("3d2n")


class Problem(ctypes.Structure):
    """One drone's planning problem. `c/problem.h` documents the fields."""

    _fields_ = (
        *((name, c_int) for name in ("horizon", "solid_count", "soft_count")),
        *((name, c_double) for name in ("step", "r_min", "growth", "v_max", "u_max", "descent_max")),
        *((name, c_double) for name in ("velocity_weight", "control_weight")),
        *((name, c_double) for name in ("band", "agility", "position_weight")),
        ("target", Vec),
        ("far_target", Vec),
        ("airspace", c_double * 8),
        *((name, c_void_p) for name in ("situation", "solids", "soft_constraints", "reference")),
        *((name, c_double) for name in ("solver_ms", "contraction")),
        ("pushed", Vec),
        ("obstruction", c_double),
        ("change", c_double),
    )


@cache
def library() -> ctypes.CDLL:
    """The kernel, compiled if it is not in the cache yet."""
    defines = [
        f"KNOTS={KNOTS}",
        f"FOLLOW_SHARE={FOLLOW_SHARE}",
        f"STEP={STEP_S}",
        f"ROWS={local_ocp.ROWS}",
        f"MAX_HORIZON={local_ocp.MAX_HORIZON}",
    ]
    kernel = load_library(sorted(HEADERS.glob("*.c")), build_solver(local_ocp.__name__), defines)
    signatures = {
        "constraints_create": (c_void_p,),
        "constraints_free": (None, c_void_p),
        "check_plan": (c_bool, c_void_p),
        "clearance_at_rest": (c_double, c_void_p, c_void_p),
        "in_sight": (c_bool, c_void_p, c_void_p, c_void_p),
        "follow": (c_double, c_void_p, c_void_p, c_int, c_void_p, c_void_p, c_double, c_void_p),
        "search": (c_int, c_void_p, c_void_p, c_void_p, c_int),
        "solver_create": (c_void_p, c_void_p),
        "solver_free": (None, c_void_p),
    }
    for name, (result, *arguments) in signatures.items():
        function = getattr(kernel, name)
        function.restype, function.argtypes = result, arguments
    # These run in every step. Their callers hold ready-made pointers, which ctypes need not check or convert.
    for name, result in {"relax_sketch": None, "constrain": None, "solve": c_bool, "admit": c_double}.items():
        getattr(kernel, name).restype = result
    return kernel


class Kernel:
    """One drone's solver and guard. Set the fields of `problem`, then call the three steps in order."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._situation = b""
        self.step = 0  # the first of the plan in the making
        self.proposal = np.zeros((problem.horizon + 1, 6))  # what `solve` writes and `admit` reads
        self._admitted = np.zeros_like(self.proposal)
        code = library()
        at, proposal = c_void_p(ctypes.addressof(problem)), c_void_p(self.proposal.ctypes.data)
        constraints, solver = c_void_p(code.constraints_create()), c_void_p(code.solver_create(at))
        if not constraints or not solver:
            raise SetupError("acados could not create a solver. Free some memory, then run `tlca doctor`.")
        weakref.finalize(self, code.constraints_free, constraints)
        weakref.finalize(self, code.solver_free, solver)
        self._constrain = partial(code.constrain, at, constraints)
        self._solve = partial(code.solve, solver, at, constraints, proposal)
        self._admit = partial(code.admit, at, constraints, proposal, c_void_p(self._admitted.ctypes.data))

    def constrain(self, step: int, zone: Limits, current: int, pairs: Pairs, claims: int) -> None:
        """Collect the planes for a plan from `step` on that replaces the track at `current`.

        The claims of that many own plans hold, from the oldest on.
        """
        self.step = step
        # The later calls read it too.
        self._situation = SITUATION.pack(step, zone.r_min, zone.growth, current, claims) + pairs.packed
        self._constrain(self._situation)

    def solve(self) -> bool:
        """Let acados write `proposal`. False if it failed."""
        solved: bool = self._solve()
        return solved

    def admit(self) -> tuple[float, Array]:
        """Safe states, and their share of the way to `proposal`. At a share of 0 they must not be flown."""
        return self._admit(), self._admitted.copy()
