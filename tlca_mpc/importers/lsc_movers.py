"""The moving obstacles of LSC missions."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tlca_mpc.errors import InputError
from tlca_mpc.importers.foreign import Foreign
from tlca_mpc.importers.paths import straight_legs
from tlca_mpc.world.aircraft import Limit
from tlca_mpc.world.types import Array, Coordinate, NonNegative, Point

# Endless motion is written out for this long, in s: well past the default end of a flight.
DURATION_S = 300.0


class _Body(Foreign):
    size: Limit
    downwash: NonNegative = 1.0


class _Spin(_Body):
    unused = ("max_acc",)
    type: Literal["spin"]
    axis_position: Point
    axis_ori: Point
    start: Point
    speed: Coordinate

    def path(self) -> list[list[float]]:
        """Rows `[t, x, y, z]` of a circle round the axis, by the right-hand rule."""
        if not np.linalg.norm(self.axis_ori):
            raise InputError("axis_ori has no direction; give one such as [0, 0, 1]")
        axis = np.array(self.axis_ori) / np.linalg.norm(self.axis_ori)
        arm = np.subtract(self.start, self.axis_position)
        arm -= (arm @ axis) * axis
        radius = float(np.linalg.norm(arm))
        rate = self.speed / radius if radius > 1e-9 else 0.0

        def position(times: Array) -> Array:
            angles = rate * times[:, None]
            return self.start + (np.cos(angles) - 1) * arm + np.sin(angles) * np.cross(axis, arm)

        return straight_legs(position, DURATION_S, rate**2 * radius)


class _Straight(_Body):
    type: Literal["straight"]
    start: Point
    goal: Point
    speed: Limit
    max_acc: Limit

    def path(self) -> list[list[float]]:
        """Rows `[t, x, y, z]` of one flight from rest to rest."""
        return _stop_and_go(np.array([self.start, self.goal]), self.speed, self.max_acc, repeat=False)


class _Waypoint(Foreign):
    waypoint: Point


class _Patrol(_Body):
    type: Literal["patrol", "multisim_patrol"]
    waypoints: tuple[_Waypoint, ...] = Field(min_length=1)
    speed: Limit
    max_acc: Limit

    def path(self) -> list[list[float]]:
        """Rows `[t, x, y, z]` of a repeated loop through the waypoints, with a stop at every turn."""
        points = _distinct(np.array([entry.waypoint for entry in self.waypoints]))
        headings = np.diff(points, axis=0)
        headings /= np.linalg.norm(headings, axis=1, keepdims=True)
        turns = points[1:-1][(headings[1:] * headings[:-1]).sum(axis=1) < 1 - 1e-6]
        stops = np.concatenate([points[:1], turns, points[-1:], points[:1]])
        return _stop_and_go(stops, self.speed, self.max_acc, repeat=True)


Mover = Annotated[_Spin | _Straight | _Patrol, Field(discriminator="type")]


def _distinct(points: Array) -> Array:
    return points[np.r_[True, np.linalg.norm(np.diff(points, axis=0), axis=1) > 1e-9]]


def _stop_and_go(stops: Array, speed: float, acceleration: float, repeat: bool) -> list[list[float]]:
    """Rows `[t, x, y, z]` of a flight that rests at each stop, with a trapezoidal speed profile."""
    stops = _distinct(stops)
    if len(stops) == 1:
        return [[0.0, *stops[0].tolist()]]
    steps = np.diff(stops, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    peaks = np.minimum(speed, np.sqrt(lengths * acceleration))
    ramps, cruises = peaks / acceleration, lengths / peaks
    departures = np.r_[0, np.cumsum(ramps + cruises)]

    def position(times: Array) -> Array:
        times = times % departures[-1] if repeat else times
        leg = np.minimum(np.searchsorted(departures, times, side="right"), len(steps)) - 1
        elapsed = times - departures[leg]
        rising, falling = np.minimum(elapsed, ramps[leg]), np.maximum(elapsed - cruises[leg], 0)
        covered = peaks[leg] * (elapsed - rising) + acceleration / 2 * (rising**2 - falling**2)
        return stops[leg] + (covered / lengths[leg])[:, None] * steps[leg]

    return straight_legs(position, DURATION_S if repeat else float(departures[-1]), acceleration)
