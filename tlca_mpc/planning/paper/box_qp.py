"""Calls acados's dense QP solver. The size is chosen at each call, so one build serves any swarm."""

import ctypes
import functools
from pathlib import Path

import numpy as np

from tlca_mpc.planning.native import local_ocp
from tlca_mpc.planning.native.binding import DOUBLE, INT, Function, Interface, pointer
from tlca_mpc.planning.native.build import build_solver, load_library
from tlca_mpc.world.types import Array

SOURCES = Path(__file__).parent / "c"
# Variables. The Hessian then takes 2 GB, about the most whose bytes a C int can count.
MAX_SIZE = 16_000

_ARRAY = pointer("double")
INTERFACE = Interface(
    header=SOURCES / "box_qp.h",
    functions={
        "solve_box_qp": Function(DOUBLE, size=INT, hessian=_ARRAY, gradient=_ARRAY, upper=_ARRAY, x=_ARRAY)
    },
    constants={"MAX_SIZE": MAX_SIZE},
)


@functools.cache
def library() -> ctypes.CDLL:
    """The C code, compiled if it is not in the cache yet."""
    return load_library(INTERFACE, [SOURCES / "box_qp.c"], build_solver(local_ocp.__name__))


def solve_box_qp(hessian: Array, gradient: Array, upper: Array) -> tuple[Array | None, float]:
    """The minimiser (n,) of ½ x'Hx + g'x over 0 <= x <= upper, and the CPU time in ms.

    The minimiser is None if acados failed, or if n is not from 1 to MAX_SIZE.
    """
    x = np.empty(len(gradient))
    arrays = [np.ascontiguousarray(each, dtype=float) for each in (hessian, gradient, upper)]
    if (shapes := [each.shape for each in arrays]) != [x.shape * 2, x.shape, x.shape]:
        raise ValueError(f"The QP needs arrays of the shapes (n, n), (n,) and (n,), not {shapes}.")
    spent_ms = library().solve_box_qp(len(x), *(each.ctypes.data for each in arrays), x.ctypes.data)
    return (x, spent_ms) if spent_ms >= 0 and np.isfinite(x).all() else (None, 0.0)
