"""The aircraft of a scenario: cooperating drones with their limits, and intruders."""

import math
from bisect import bisect_right
from dataclasses import fields
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from tlca_mpc.world.airframe_file import AirframeChoice
from tlca_mpc.world.heading import FileHeading
from tlca_mpc.world.input_problems import FileModel
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.names import Name
from tlca_mpc.world.types import Array, Coordinate, Length, Point

# Wider than any aircraft needs, and narrow enough that the zone law cannot overflow.
_LARGEST_LIMIT = 1000
Limit = Annotated[float, Field(ge=0.001, le=_LARGEST_LIMIT)]
Alpha = Annotated[float, Field(ge=0, le=_LARGEST_LIMIT)]
Downwash = Annotated[float, Field(ge=1, le=_LARGEST_LIMIT)]


class LimitOverrides(FileModel):
    """Some of a drone's limits, and its airframe. What is left out comes from its type, or the defaults."""

    r_min: Limit | None = Field(default=None, description="zone radius at rest, in m")
    alpha: Alpha | None = Field(
        default=None, description="share of the braking distance that the zone grows by"
    )
    v_max: Limit | None = Field(default=None, description="greatest speed, in m/s")
    u_max: Limit | None = Field(default=None, description="greatest acceleration, in m/s²")
    downwash: Downwash | None = Field(default=None, description="height differences are divided by this")
    airframe: AirframeChoice | None = Field(
        default=None, description="x500, crazyflie, or a file from `tlca calibrate`, relative to the scenario"
    )

    def overrides(self) -> dict[str, float]:
        """The limits that are set here, by name."""
        return {key.name: value for key in fields(Limits) if (value := getattr(self, key.name)) is not None}


class Drone(LimitOverrides):
    """A cooperating drone: where it starts, where it flies, and any limits of its own."""

    name: Name = Field(description="any text that no other aircraft has")
    start: Point = Field(description="where it hovers at first: x, y and z in m")
    goal: Point = Field(description="where it is to stop: x, y and z in m")
    waypoints: tuple[Point, ...] = Field(default=(), description="passed in order, each within 0.5 m")
    type: Name | None = Field(default=None, description="a key of `types`")
    fleet: Name | None = Field(default=None, description="a label for the operator that it belongs to")
    heading: FileHeading | None = Field(
        default=None, description="a yaw in rad, counter-clockwise from x, or `forward` or `hold`"
    )

    @property
    def is_parked(self) -> bool:
        """Whether the scenario sends it nowhere."""
        return self.goal == self.start and not self.waypoints


class Intruder(FileModel):
    """An aircraft that gives way to nobody. It flies straight between rows `[t, x, y, z]`."""

    name: Name
    radius: Length
    path: tuple[tuple[Coordinate, Coordinate, Coordinate, Coordinate], ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _times_rise(self) -> "Intruder":
        for number, (before, row) in enumerate(pairwise(self.path), 2):
            if row[0] <= before[0]:
                raise ValueError(
                    f"row {number} of its path is at {row[0]:g} s, not after {before[0]:g} s; "
                    "write rows [t, x, y, z] with rising times"
                )
        return self

    def position(self, time: float | Array) -> Array:
        """The position in m at flight time `time`, shape (..., 3). It rests before and after its path."""
        # Only the rows round these times are converted: an imported path has thousands.
        span = (np.min(time), np.max(time)) if np.size(time) else (0.0, 0.0)
        first, last = map(self._next_row, span)
        path = np.array(self.path[max(first - 1, 0) : last + 1])
        return np.stack([np.interp(time, path[:, 0], path[:, axis]) for axis in (1, 2, 3)], axis=-1)

    def velocity(self, time: float) -> Array:
        """The velocity in m/s just after flight time `time`, shape (3,)."""
        leg = self._next_row(time)
        if not 0 < leg < len(self.path):
            return np.zeros(3)
        change = np.subtract(self.path[leg], self.path[leg - 1])
        return change[1:] / change[0]

    @property
    def span(self) -> tuple[float, float]:
        """The flight times in s between which it is there."""
        return -math.inf, math.inf

    def radius_at(self, time: float) -> float:
        """Its radius in m, or 0 while it is not there."""
        return self.radius if self.span[0] <= time <= self.span[1] else 0.0

    def _next_row(self, time: float) -> int:
        return bisect_right(self.path, time, key=lambda row: row[0])


class LiveIntruder(Intruder):
    """An intruder that was reported in flight. It is there only for the times of its path."""

    name: str  # as it came; one that returns has the same name again

    @property
    def span(self) -> tuple[float, float]:
        return self.path[0][0], self.path[-1][0]
