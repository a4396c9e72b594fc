"""acados's dense QP solver from Python. Its size is chosen at each call, so one build serves any swarm."""

import ctypes
import functools
from ctypes import c_double, c_int, c_void_p
from pathlib import Path

import numpy as np

from tlca_mpc.planning.native import local_ocp
from tlca_mpc.planning.native.build import build_solver, load_library
from tlca_mpc.world.types import Array


@functools.cache
def library() -> ctypes.CDLL:
    """The C code, compiled if it is not in the cache yet."""
    code = load_library([Path(__file__).parent / "c" / "box_qp.c"], build_solver(local_ocp.__name__))
    code.solve_box_qp.restype, code.solve_box_qp.argtypes = c_double, (c_int, *[c_void_p] * 4)
    return code


def solve_box_qp(hessian: Array, gradient: Array, upper: Array) -> tuple[Array | None, float]:
    """The minimiser of ½ x'Hx + g'x over 0 <= x <= upper, or None if acados failed; and its CPU ms."""
    x = np.empty(len(gradient))
    arrays = [np.ascontiguousarray(each, dtype=float) for each in (hessian, gradient, upper)]
    spent_ms = library().solve_box_qp(len(x), *(each.ctypes.data for each in arrays), x.ctypes.data)
    return (x, spent_ms) if spent_ms >= 0 and np.isfinite(x).all() else (None, 0.0)
