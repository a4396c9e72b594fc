"""Approximates curved motion by the straight legs that an intruder flies."""

import math
from collections.abc import Callable

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.world.types import Array

# The legs lie at most this far from the curve, in m. Adding it to the radius keeps the whole body covered.
CHORD_ERROR_M = 0.005
_DECIMALS = 4
_MAX_ROWS = 20_000


def straight_legs(
    position: Callable[[Array], Array], duration: float, acceleration: float
) -> list[list[float]]:
    """Rows `[t, x, y, z]` within `CHORD_ERROR_M` of a motion whose acceleration is at most that given."""
    # A chord over dt is off by at most a dt² / 8. The rest of the allowance is for rounding.
    count = duration * math.sqrt(acceleration / (8 * 0.9 * CHORD_ERROR_M))
    if not count <= _MAX_ROWS:
        raise InputError(f"its path would take more than {_MAX_ROWS:,} rows; check its speed and duration")
    times = np.unique(np.linspace(0, duration, math.ceil(count) + 1).round(_DECIMALS))
    return (np.column_stack([times, position(times).round(_DECIMALS)]) + 0.0).tolist()
