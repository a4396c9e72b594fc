"""The trajectories of PX4's own modes, after its navigator and its flight task for automatic modes."""

import math
from collections.abc import Mapping

import numpy as np

from tlca_mpc.autopilots.px4.commands import Mode
from tlca_mpc.world.types import Array

STOP_LEAD_S = 0.6  # `preproject_stop_point` allows a delay of 0.6 times the jerk, divided by the jerk
REACHED_M = 0.5  # in the mode Return, a waypoint this near counts as reached


class Navigator:
    """Makes the setpoints of one mode, from the moment that PX4 enters it.

    The trajectory starts from the vehicle's position and velocity without acceleration, since no flight
    task runs in Offboard whose setpoint it could continue.
    """

    def __init__(
        self, mode: Mode, position: Array, velocity: Array, home: Array, parameters: Mapping[str, float]
    ) -> None:
        self._mode, self._home, self._parameters = mode, home, parameters
        self._setpoint = np.array([position, velocity, np.zeros(3)])
        level = velocity * [1, 1, 0]
        # Hold keeps the height at which it begins: a climbing vehicle overshoots, and comes back.
        self.target = position + level * (
            np.linalg.norm(level) / (2 * parameters["MPC_ACC_HOR"]) + STOP_LEAD_S
        )

    def advance(self, period: float) -> Array:
        """Position, velocity and acceleration for the next `period` (s), shape (3, 3). NaN is left free."""
        position, velocity, acceleration = self._setpoint
        wanted, limits = self._wanted_velocity(position), self._parameters
        gap = wanted - velocity
        size, jerk = math.sqrt(gap @ gap), limits["MPC_JERK_AUTO"]
        vertical = limits["MPC_ACC_UP_MAX" if wanted[2] > 0 else "MPC_ACC_DOWN_MAX"]
        # As hard as it may, but easing off in time to meet the wanted velocity, on all axes at once.
        easing = math.sqrt((jerk * period) ** 2 + 2 * jerk * size) - jerk * period
        change = _limited(gap * easing / max(size, 1e-9), limits["MPC_ACC_HOR"], vertical) - acceleration
        acceleration = acceleration + _limited(change, jerk * period, jerk * period)
        self._setpoint = np.array(
            [position + velocity * period, velocity + acceleration * period, acceleration]
        )
        if self._mode == "descend":
            return np.array([[math.nan] * 3, [math.nan, math.nan, -limits["MPC_LAND_SPEED"]], [0, 0, 0]])
        return self._setpoint

    def _wanted_velocity(self, position: Array) -> Array:
        if self._mode == "return":
            self._advance_return(position)
        if self._mode not in ("hold", "land", "return"):
            return np.zeros(3)  # a pilot's sticks are centred
        way, limits = self.target - position, self._parameters
        level = min(self._speed_for(math.hypot(*way[:2]), limits["MPC_ACC_HOR"]), limits["MPC_XY_CRUISE"])
        if self._mode == "land":
            return np.append(way[:2] * level / max(math.hypot(*way[:2]), 1e-9), -limits["MPC_LAND_SPEED"])
        up = way[2] > 0
        vertical = min(
            self._speed_for(abs(way[2]), limits["MPC_ACC_UP_MAX" if up else "MPC_ACC_DOWN_MAX"]),
            limits["MPC_Z_VEL_MAX_UP" if up else "MPC_Z_VEL_MAX_DN"],
        )
        return _limited(way * math.hypot(level, vertical) / max(math.sqrt(way @ way), 1e-9), level, vertical)

    def _advance_return(self, position: Array) -> None:
        """Climb to the return height, fly home, and land there."""
        height = self._home[2] + self._parameters["RTL_RETURN_ALT"]
        if math.dist(position[:2], self._home[:2]) <= REACHED_M:
            self._mode, self.target = "land", self._home
        elif position[2] < height - REACHED_M:
            self.target = np.append(self.target[:2], height)
        else:
            self.target = np.append(self._home[:2], height)

    def _speed_for(self, distance: float, deceleration: float) -> float:
        """The speed from which it stops within `distance`, if it must first reverse its acceleration."""
        lag = 2 * deceleration**2 / self._parameters["MPC_JERK_AUTO"]
        return math.sqrt(lag**2 + 2 * deceleration * distance) - lag


def _limited(vector: Array, level: float, vertical: float) -> Array:
    """The vector, shortened until its level and its vertical part are within these sizes."""
    excess = max(math.hypot(*vector[:2]) / max(level, 1e-9), abs(vector[2]) / max(vertical, 1e-9))
    return vector / max(excess, 1)
