"""How closely a vehicle follows a plan. This is all that a planner knows of the vehicle's autopilot."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Sensitivity:
    """How a vehicle's feedback loop answers a disturbance of size 1."""

    position: float  # m of tracking error
    speed: float  # m/s of tracking error
    control: float  # m/s² of the acceleration limit that the loop uses to reject the disturbance


@dataclass(frozen=True)
class TrackingProfile:
    """The tracking error of one kind of vehicle under its controller."""

    margin: float  # m, the greatest error in still air
    gust: Sensitivity  # per m/s² of gust
    drift: Sensitivity  # per m of drift in the position estimate
    descent_max: float = math.inf  # m/s, the fastest descent that it can follow


POINT_MASS = TrackingProfile(0.0, gust=Sensitivity(0.13, 0.25, 2.5), drift=Sensitivity(1.0, 2.0, 3.0))
