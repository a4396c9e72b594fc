"""The C kernel from Python: collect the planes, solve, and admit only what is safe."""

import ctypes
import functools
import weakref
from array import array
from ctypes import POINTER, c_bool, c_double, c_int, c_void_p

import numpy as np

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.native import local_ocp
from tlca_mpc.planning.native.build import HEADERS, build_solver, load_library
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array

Vec = c_double * 3
KNOTS = 24  # of a sketch, after the first


class Problem(ctypes.Structure):
    """One drone's planning problem. `c/problem.h` documents the fields."""

    _fields_ = (
        *((name, c_int) for name in ("horizon", "pair_count", "claim_count", "solid_count", "cushion_count")),
        *((name, c_double) for name in ("step", "r_min", "growth", "v_max", "u_max", "descent_max")),
        *((name, c_double) for name in ("velocity_weight", "control_weight")),
        *((name, c_double) for name in ("band", "position_weight")),
        ("target", Vec),
        ("far_target", Vec),
        ("airspace", c_double * 8),
        *((name, c_void_p) for name in ("current", "pairs", "claims", "solids", "cushions", "reference")),
        *((name, c_double) for name in ("solver_ms", "contraction")),
        ("pushed", Vec),
        ("obstruction", c_double),
        ("change", c_double),
    )


@functools.cache
def library() -> ctypes.CDLL:
    """The kernel, compiled if it is not in the cache yet."""
    defines = [
        f"KNOTS={KNOTS}",
        f"STEP={STEP_S}",
        f"ROWS={local_ocp.ROWS}",
        f"MAX_HORIZON={local_ocp.MAX_HORIZON}",
    ]
    kernel = load_library(sorted(HEADERS.glob("*.c")), build_solver(local_ocp.__name__), defines)
    problem = POINTER(Problem)
    signatures = {
        "constraints_create": (c_void_p,),
        "constraints_free": (None, c_void_p),
        "track_is_sound": (c_bool, c_void_p),
        "relax_sketch": (None, c_void_p, c_double, c_bool),
        "room": (c_double, c_void_p, c_void_p),
        "in_sight": (c_bool, c_void_p, c_void_p, c_void_p),
        "follow": (c_double, c_void_p, c_void_p, c_int, c_void_p, c_void_p, c_double, c_void_p),
        "search": (c_int, c_void_p, c_void_p, c_void_p, c_int),
        "constrain": (None, problem, c_void_p),
        "solver_create": (c_void_p, problem),
        "solver_free": (None, c_void_p),
        "solve": (c_bool, c_void_p, problem, c_void_p, c_void_p),
        "admit": (c_double, problem, c_void_p, c_void_p, c_void_p),
    }
    for name, (result, *arguments) in signatures.items():
        function = getattr(kernel, name)
        function.restype, function.argtypes = result, arguments
    return kernel


class Kernel:
    """One drone's solver and guard. Set the fields of `problem`, then call the three steps in order."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.proposal = np.zeros((problem.horizon + 1, 6))  # what `solve` writes and `admit` reads
        self._admitted = np.zeros_like(self.proposal)
        self._proposal_at, self._admitted_at = self.proposal.ctypes.data, self._admitted.ctypes.data
        self._pairs, self._claims = array("q"), array("d")
        self._library = library()
        self._pointer = ctypes.pointer(problem)
        self._constraints = self._library.constraints_create()
        self._solver = self._library.solver_create(self._pointer)
        if not self._constraints or not self._solver:
            raise SetupError("acados could not create a solver. Free some memory, then run `tlca doctor`.")
        weakref.finalize(self, self._library.constraints_free, self._constraints)
        weakref.finalize(self, self._library.solver_free, self._solver)

    def constrain(self, pairs: list[int], claims: list[float]) -> None:
        """Collect the planes. The arguments hold each `Pair` and `Claim` of `c/problem.h`, flattened."""
        problem = self.problem
        self._pairs, self._claims = array("q", pairs), array("d", claims)
        problem.pairs, problem.pair_count = self._pairs.buffer_info()[0], len(pairs) // 3
        problem.claims, problem.claim_count = self._claims.buffer_info()[0], len(claims) // 5
        self._library.constrain(self._pointer, self._constraints)

    def solve(self) -> bool:
        """Let acados write `proposal`. False if it failed."""
        return bool(self._library.solve(self._solver, self._pointer, self._constraints, self._proposal_at))

    def admit(self) -> tuple[float, Array]:
        """Safe states, and their share of the way to `proposal`. At a share of 0 they must not be flown."""
        share = self._library.admit(self._pointer, self._constraints, self._proposal_at, self._admitted_at)
        return share, self._admitted.copy()
