"""A motion that a drone follows in place of a goal: a velocity, or a timed trajectory."""

from dataclasses import dataclass

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.world.types import Array, Point

LARGEST = 1e7  # m or m/s; as for a scenario's coordinates, this keeps squares harmless


@dataclass(frozen=True)
class Velocity:
    """A constant velocity in m/s, in the shared frame, from wherever the drone is."""

    value: Point

    def __post_init__(self) -> None:
        if not np.abs(self.value).max() <= LARGEST:
            raise InputError(f"its velocity {self.value} is not finite, or absurdly large")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Positions at rising times. It rests before the first and after the last.

    Between two points it is the cubic that has their velocities, or without velocities a straight line.
    """

    times: Array  # (points,), s on the shared clock
    positions: Array  # (points, 3), m
    velocities: Array | None = None  # (points, 3), m/s

    def __post_init__(self) -> None:
        if not len(self.times):
            raise InputError("it has no points")
        if not (np.isfinite(self.times).all() and (np.diff(self.times) > 0).all()):
            raise InputError("the times of its points do not rise")
        for values in (self.positions, self.velocities):
            if values is not None and not np.abs(values).max() <= LARGEST:
                raise InputError("its numbers are not finite, or absurdly large")

    def at(self, times: Array) -> Array:
        """The positions at these times, shape (len(times), 3)."""
        if len(self.times) == 1:
            return np.repeat(self.positions, len(times), axis=0)
        first = np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.times) - 2)
        span = (self.times[first + 1] - self.times[first])[:, None]
        share = np.clip((times - self.times[first])[:, None] / span, 0, 1)
        chord = self.positions[first + 1] - self.positions[first]
        line = self.positions[first] + share * chord
        if self.velocities is None:
            return line
        leaving, arriving = span * self.velocities[first] - chord, span * self.velocities[first + 1] - chord
        return line + share * (1 - share) * ((1 - share) * leaving - share * arriving)


Reference = Velocity | Trajectory
