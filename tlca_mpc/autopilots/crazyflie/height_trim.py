"""Raises the setpoints of a Crazyflie that hovers low.

Mellinger's integrator is too weak to carry a robot that is heavier than `ctrlMel.mass`, or whose battery is
weak. It then hovers some centimetres below its setpoint, which would use up most of its margin.
"""

import numpy as np

from tlca_mpc.autopilots.link import Odometry, Setpoint

GAIN = 1.5  # 1/s; several times slower than the firmware's height loop
MOST_M = 0.12  # below the lead of a setpoint in the column, so that a wrong trim cannot stop a descent
STILL_M_S = 0.1  # a robot that is faster is on its way, and does not hover
AIRBORNE_M = 0.1  # above the place where it was engaged; below, it may still stand
LONGEST_STEP_S = 0.1  # after a longer pause, only this much time counts


class HeightTrim:
    """Integrates the error of height while the robot and its setpoint stand still in the air."""

    def __init__(self, ground_z: float, now: float) -> None:
        self.height = 0.0  # m, to add to every setpoint
        self._ground_z, self._time = ground_z, now

    def update(self, setpoint: Setpoint, odometry: Odometry, now: float) -> None:
        """Learn from a setpoint without the trim, and the latest odometry."""
        elapsed, self._time = min(max(now - self._time, 0.0), LONGEST_STEP_S), now
        speeds = np.linalg.norm([setpoint.velocity_m_s, odometry.velocity_m_s], axis=1)
        if speeds.max() < STILL_M_S and odometry.position_m[2] > self._ground_z + AIRBORNE_M:
            error = setpoint.position_m[2] - odometry.position_m[2]
            self.height = float(np.clip(self.height + GAIN * error * elapsed, -MOST_M, MOST_M))
