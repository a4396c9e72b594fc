"""How far PX4 flies once its setpoints stop, and how large zones must be planned to hold that distance.

Walls and hovering drones do not dodge, so no warning can make up for a zone that is too small.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.types import Array

_ACCELERATIONS = ("MPC_ACC_HOR", "MPC_ACC_UP_MAX", "MPC_ACC_DOWN_MAX")
SPEEDS_TRIED = 100  # up to v_max, in search of the one that needs the largest zone
LAG_S = 0.1  # the vehicle must tilt before it brakes


@dataclass(frozen=True)
class StoppingModel:
    """PX4 flies on with its last setpoint, and then brakes as it does on entering Hold."""

    loss_s: float  # until it begins to brake
    deceleration: float  # m/s²
    jerk: float  # m/s³

    @classmethod
    def of(cls, parameters: Mapping[str, float]) -> "StoppingModel":
        """From PX4's parameters."""
        deceleration = min(parameters[name] for name in _ACCELERATIONS)
        return cls(parameters["COM_OF_LOSS_T"] + LAG_S, deceleration, parameters["MPC_JERK_AUTO"])

    def braking_s(self, speed: float) -> float:
        """How long it brakes. A slow vehicle never reaches the full deceleration."""
        if speed < self.deceleration**2 / self.jerk:
            return 2 * math.sqrt(speed / self.jerk)
        return speed / self.deceleration + self.deceleration / self.jerk

    def braking(self, limits: Limits, margin: float) -> float:
        """The greatest value of the option `braking` with which it stops within its planned zone."""
        speeds = np.linspace(0, limits.v_max, SPEEDS_TRIED + 1)[1:]
        distances = speeds * (self.loss_s + np.array([self.braking_s(speed) for speed in speeds]) / 2)
        # The true zone must fit too, which matters if it shrinks more slowly than the way that is left.
        growth = max(float(((distances - margin) / speeds**2).max()), 1 / (2 * self.deceleration))
        growth += max(limits.growth - 1 / (2 * self.deceleration), 0)
        return max(math.floor(100 / (2 * growth)), 1) / 100

    def ball(self, name: str, limits: Limits, last: State, push: Array, floor: float | None) -> Sighting:
        """Round its zones from `last` on, with the feed-forward `push`. With a `floor` it lands there."""
        velocity = last.velocity + push * self.loss_s
        speed = float(np.linalg.norm(velocity))
        stop = (
            last.position + ((last.velocity + velocity) * self.loss_s + velocity * self.braking_s(speed)) / 2
        )
        path = np.array([last.position, last.position + last.velocity * self.loss_s, stop, stop])
        if floor is not None:
            path[-1, 2] = floor
        centre = (path.min(axis=0) + path.max(axis=0)) / 2
        reach = np.linalg.norm(path - centre, axis=1).max()
        zone = limits.radius(max(speed, float(np.linalg.norm(last.velocity))))
        return Sighting(name, float(reach + zone), State(last.time, centre, np.zeros(3)))
