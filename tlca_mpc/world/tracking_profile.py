"""How closely a vehicle follows a plan. This is all that a planner knows of the vehicle's airframe."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from tlca_mpc.world.input_problems import every_key
from tlca_mpc.world.limits import Limits

# The ranges of an airframe file: wider than any aircraft needs.
_Size = Annotated[float, Field(ge=0, le=100)]
_Limit = Annotated[float, Field(ge=0.01, le=1000)]
# The share of a margin that is for the error of position. The rest is for the error of speed, by which the
# true zone is larger than the planned one.
POSITION_SHARE = 2 / 3
# Of v_max, the most that a vehicle may be faster than its plan. It is so mostly as it begins to brake; its
# top speed gains three quarters of that at most, which is the 15% that the audit allows a quadrotor.
OVERSPEED_SHARE = 0.2


@dataclass(frozen=True)
class Sensitivity:
    """How a vehicle's feedback loop answers a disturbance of size 1."""

    position: _Size  # m of tracking error
    speed: _Size  # m/s of tracking error
    control: _Size  # m/s² of the acceleration limit that the loop uses to reject the disturbance


@dataclass(frozen=True)
class TrackingProfile:
    """The tracking error of one kind of vehicle under its controller, and the limits up to which it holds."""

    margin: _Size  # m, added to its zone in still air
    gust: Annotated[Sensitivity, every_key(Sensitivity)]  # per m/s² of gust
    drift: Annotated[Sensitivity, every_key(Sensitivity)]  # per m of drift in the position estimate
    v_max: _Limit = math.inf  # m/s, the fastest flight that it can follow
    u_max: _Limit = math.inf  # m/s², the greatest acceleration
    climb_max: _Limit = math.inf  # m/s, the fastest climb
    descent_max: _Limit = math.inf  # m/s, the fastest descent
    overspeed_s: _Size = 0.0  # m/s by which it may be faster than its plan, per m/s² of planned acceleration


POINT_MASS = TrackingProfile(0.0, gust=Sensitivity(0.13, 0.25, 2.5), drift=Sensitivity(1.0, 2.0, 3.0))


def trackable(limits: Limits, tracking: TrackingProfile) -> tuple[float, float]:
    """A drone's v_max and u_max, lowered to what its vehicle can follow within its margin and its v_max."""
    gentle = OVERSPEED_SHARE * limits.v_max / tracking.overspeed_s if tracking.overspeed_s else math.inf
    return min(limits.v_max, tracking.v_max), min(limits.u_max, tracking.u_max, gentle)
