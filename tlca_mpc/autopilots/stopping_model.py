"""How far a vehicle flies once its setpoints stop, and how large zones must be to hold that distance.

Walls and hovering drones do not dodge, so no warning can make up for a zone that is too small.
"""

import math
from dataclasses import dataclass

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.types import Array

SPEEDS_TRIED = 100  # up to v_max, in search of the one that needs the largest zone


@dataclass(frozen=True)
class StoppingModel:
    """The vehicle flies on with its last setpoint, and then brakes with limited deceleration and jerk."""

    loss_s: float  # from the last setpoint until it begins to brake
    deceleration: float  # m/s²
    jerk: float  # m/s³
    lands: bool = False  # once it has stopped it descends to the ground; otherwise it hovers
    advice: str = ""  # how the operator can make it stop sooner, as a clause such as "lower X"
    lead_s: float = 0.0  # it aims this much flight beyond its braking distance

    def braking_s(self, speed: float) -> float:
        """How long it brakes from `speed` (m/s). A slow vehicle never reaches the full deceleration."""
        if speed < self.deceleration**2 / self.jerk:
            return 2 * math.sqrt(speed / self.jerk) + 2 * self.lead_s
        return speed / self.deceleration + self.deceleration / self.jerk + 2 * self.lead_s

    def braking(self, limits: Limits, margin: float) -> float:
        """The greatest value of the option `braking`, in m/s², with which it stops within its zone."""
        speeds = np.linspace(0, limits.v_max, SPEEDS_TRIED + 1)[1:]
        distances = speeds * (self.loss_s + np.array([self.braking_s(speed) for speed in speeds]) / 2)
        # The true zone must fit too, which matters if it shrinks more slowly than the way that is left.
        growth = max(float(((distances - margin) / speeds**2).max()), 1 / (2 * self.deceleration))
        growth += max(limits.growth - 1 / (2 * self.deceleration), 0)
        return max(math.floor(100 / (2 * growth)), 1) / 100

    def fallback_volume(
        self, name: str, limits: Limits, last: State, feed_forward: Array, ground_z: float
    ) -> Sighting:
        """The sphere that holds the vehicle's zone from the state `last` until it has stopped or landed.

        `feed_forward` is the last setpoint's acceleration in m/s², shape (3,).
        """
        velocity = last.velocity + feed_forward * self.loss_s
        speed = float(np.linalg.norm(velocity))
        stop = (
            last.position + ((last.velocity + velocity) * self.loss_s + velocity * self.braking_s(speed)) / 2
        )
        path = np.array([last.position, last.position + last.velocity * self.loss_s, stop, stop])
        if self.lands:
            path[-1, 2] = ground_z
        centre = (path.min(axis=0) + path.max(axis=0)) / 2
        reach = np.linalg.norm(path - centre, axis=1).max()
        zone = limits.radius(max(speed, float(np.linalg.norm(last.velocity))))
        return Sighting(name, float(reach + zone), State(last.time, centre, np.zeros(3)))
