"""How far a vehicle flies once its setpoints stop, and what plans must leave free for that.

Walls and hovering drones do not dodge, so no warning can make up for too little room.
"""

import math
from dataclasses import dataclass

import numpy as np

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.stopping import StoppingLaw
from tlca_mpc.world.types import Array

SPEEDS_TRIED = 100  # up to v_max, in search of the one that needs the most room
# s. A stale feed-forward takes effect with about this lag, as the vehicle tilts. It is fitted.
FEED_FORWARD_LAG_S = 0.29


@dataclass(frozen=True)
class StoppingModel:
    """The vehicle flies on with its last setpoint, and then brakes with limited deceleration and jerk."""

    loss_s: float  # from the last setpoint until it begins to brake
    deceleration: float  # m/s²
    jerk: float  # m/s³
    lands: bool = False  # once it has stopped it descends to the ground; otherwise it hovers
    advice: str = ""  # how the operator can make it stop sooner, as a clause such as "lower X"
    lead_s: float = (
        0.0  # it aims this much flight beyond its braking distance, if the jerk lets it stop there
    )
    # It stops along its velocity and acceleration, so stopping room will do in place of larger zones.
    keeps_course: bool = False

    def braking_s(self, speed: float) -> float:
        """How long it brakes from `speed` (m/s). A slow vehicle never reaches the full deceleration."""
        aimed = speed / self.deceleration + 2 * self.lead_s
        if speed < self.deceleration**2 / self.jerk:
            return max(2 * math.sqrt(speed / self.jerk), aimed)
        return max(speed / self.deceleration + self.deceleration / self.jerk, aimed)

    def law(self, limits: Limits) -> StoppingLaw:
        """The least stopping law whose room holds its zone, rounded up to 0.01 s."""
        speeds = np.linspace(0, limits.v_max, SPEEDS_TRIED + 1)
        # The zone shrinks as the vehicle brakes, which makes up for some of the way.
        shrinking = min(limits.growth, 1 / (2 * self.deceleration))
        time_s = self.loss_s + max(self.braking_s(speed) / 2 - shrinking * speed for speed in speeds.tolist())
        lead_s = self.loss_s * (1 - math.exp(-self.loss_s / FEED_FORWARD_LAG_S))
        return StoppingLaw(_rounded_up(time_s), _rounded_up(lead_s))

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


def _rounded_up(time_s: float) -> float:
    """To 0.01 s. An autopilot reports its parameters in single precision, which must not add a step."""
    return math.ceil(time_s * 100 - 1e-3) / 100
