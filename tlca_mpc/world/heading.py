"""Headings. A yaw is in rad, counter-clockwise from east (x) as seen from above, as in REP 103."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tlca_mpc.errors import InputError
from tlca_mpc.world.input_problems import quoted
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Array

# A yaw to turn to, "forward" to face the way of flight, or "hold" to keep the present yaw.
Heading = float | Literal["hold", "forward"]
ARRIVAL_RAD = 0.1  # a drone has turned to a yaw once it is this near
LARGEST_RAD = 6.3  # a full turn, rounded up; a larger angle is surely in degrees


def read_heading(value: Any) -> Heading:
    """The heading that a user's number or text stands for. Raises InputError if there is none."""
    if isinstance(value, str) and value in ("hold", "forward"):
        return "hold" if value == "hold" else "forward"
    angle = math.nan
    with suppress(TypeError, ValueError, OverflowError):
        angle = math.nan if isinstance(value, bool) else float(value)
    if not math.isfinite(angle):
        raise InputError(f"{quoted(value)} is no heading; give an angle in rad, 'forward' or 'hold'")
    if abs(angle) > LARGEST_RAD:
        raise InputError(
            f"the heading {angle:g} is more than a full turn; "
            f"give it in rad, where {angle:g} degrees are {math.radians(angle):.4g}"
        )
    return angle


def _validate(value: Any) -> Heading:
    try:
        return read_heading(value)
    except InputError as error:
        raise ValueError(str(error)) from None


FileHeading = Annotated[
    Annotated[float, Field(ge=-LARGEST_RAD, le=LARGEST_RAD)] | Literal["hold", "forward"],
    BeforeValidator(_validate),
]


@dataclass(frozen=True, eq=False)
class YawPlan:
    """A yaw that turns at a constant rate within each step. It stays at its last value for ever."""

    first_step: int
    yaws: Array  # (steps + 1,), rad; not wrapped, so that they never jump

    @property
    def last_step(self) -> int:
        """The step at which the turn ends."""
        return self.first_step + len(self.yaws) - 1

    def window(self, step: int, steps: int) -> Array:
        """The yaws from `step` to `step + steps`, shape (steps + 1,)."""
        return self.yaws.take(step - self.first_step + np.arange(steps + 1), mode="clip")

    def sample(self, time: float) -> tuple[float, float]:
        """The yaw in rad, between -pi and pi, and its rate in rad/s at `time` in s."""
        step = math.floor(time / STEP_S + 1e-9)
        first, last = self.window(step, 1).tolist()
        rate = (last - first) / STEP_S
        return wrapped(first + rate * (time - step * STEP_S)), rate


def wrapped(angle: float) -> float:
    """The same angle between -pi and pi."""
    return math.remainder(angle, math.tau)


def yaw_of(attitudes: Array) -> Array:
    """The yaw of each rotation matrix, shape (..., 3, 3), once its tilt is undone by the shortest way."""
    return np.arctan2(
        attitudes[..., 1, 0] - attitudes[..., 0, 1], attitudes[..., 0, 0] + attitudes[..., 1, 1]
    )


def level_attitude(yaw: float) -> Array:
    """The rotation matrix of a level body with this yaw, from body to world, shape (3, 3)."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
