"""Puts each vehicle's odometry, which comes at times of its own, on the common times of a flight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array

LONGEST_GAP_S = 1.0  # that is bridged; at 3 m/s² the true path is then within 5 cm of the bridging curve


@dataclass(frozen=True, eq=False)
class Resampled:
    """One vehicle's states at the common times."""

    positions: Array  # (samples, 3), m
    velocities: Array  # (samples, 3), m/s
    attitudes: Array  # (samples, 4): w, x, y, z
    known: NDArray[np.bool_]  # (samples,); elsewhere it is drawn at rest, on a line between known positions


def resample(rows: Array, times: Array) -> Resampled:
    """Interpolate rows of time, position, velocity and quaternion, shape (n, 11), whose times rise."""
    stamps = rows[:, 0]

    def linear(columns: Array) -> Array:
        return np.column_stack([np.interp(times, stamps, column) for column in columns.T])

    after = np.searchsorted(stamps, times - 1e-6).clip(max=len(stamps) - 1)
    measured = np.abs(stamps[after] - times) <= 1e-6
    gaps = np.where(measured, 0.0, stamps[after] - stamps[(after - 1).clip(min=0)])
    known = measured | ((stamps[0] < times) & (times < stamps[-1]) & (gaps <= LONGEST_GAP_S + 1e-6))
    positions, velocities = linear(rows[:, 1:4]), linear(rows[:, 4:7]) * known[:, None]
    if len(stamps) > 1:
        curve = CubicHermiteSpline(stamps, rows[:, 1:4], rows[:, 4:7])
        positions[known] = curve(times[known])
        # Between close measurements the curve's slope would magnify the noise of the positions.
        bridged = known & (gaps > 1.5 * STEP_S)
        velocities[bridged] = curve(times[bridged], 1)
    turns = rows[:, 7:]
    flips = np.cumprod(np.where((turns[1:] * turns[:-1]).sum(axis=1) < 0, -1, 1))  # q and -q are the same
    attitudes = linear(turns * np.append(1, flips)[:, None])
    return Resampled(positions, velocities, attitudes / np.linalg.norm(attitudes, axis=1)[:, None], known)
