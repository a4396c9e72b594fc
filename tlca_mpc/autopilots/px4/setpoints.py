"""From plans to setpoints that a multicopter under PX4 can follow. The simulator and the bridge share this.

A plan's acceleration jumps, but a multicopter has to tilt before it accelerates. So position and velocity
go out as planned, and the acceleration is smoothed and then shaped by the inverse of the vehicle's response.
"""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.autopilots.feed_forward import LEAD_S, smoothed_motion
from tlca_mpc.dynamics.airframe import GRAVITY
from tlca_mpc.world.airframe import X500, Response
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array

SETPOINT_PERIOD_S = 0.02  # 50 Hz, the rate of PX4's position loop
# How many steps ahead of their start plans must be known: the smoothing looks 0.2 s ahead, and a vehicle
# that leans into a plan which is then replaced errs three times as far.
LEAD_STEPS = 2
YAW_LAG_S = 1 / 2.8  # by which PX4 trails a yaw that turns steadily: 1 / MC_YAW_P


def setpoints(plans: Sequence[Plan], time: float, response: Response = X500.response) -> Array:
    """Position, velocity and acceleration to hold for the period from `time`, shape (drones, 3, 3)."""
    time += response.delay_s
    result = np.array([plan.sample(time) for plan in plans])
    centre, smoothed, jerk = smoothed_motion(plans, time)

    # PX4 tilts as if thrust were the weight, so a vehicle that speeds upward gets more than it asked for.
    load = np.maximum(1 + smoothed[:, 2:] / GRAVITY, 0.5)
    level = (smoothed + response.drag_per_s * centre)[:, :2] / load
    level_rate = (jerk[:, :2] - level * jerk[:, 2:] / GRAVITY) / load
    wanted = level + (response.tilt_lag_s + SETPOINT_PERIOD_S / 2 - LEAD_S) * level_rate
    wanted /= np.maximum(np.linalg.norm(wanted, axis=1, keepdims=True) / GRAVITY, 1)

    # Thrust answers at once, and PX4 sizes it for the tilt that it asks for, not the tilt that it has.
    thrust = (1 + result[:, 2, 2] / GRAVITY) * _secant(level - LEAD_S * level_rate)
    throttle = 1 + (np.sqrt(np.maximum(thrust, 0)) - 1) * 2 / response.thrust_slope
    result[:, 2, 2] = GRAVITY * (throttle / _secant(wanted) - 1)
    result[:, 2, :2] = wanted + response.damping * (smoothed - LEAD_S * jerk)[:, :2]
    return result


def leading_yaw(yaw_rad: float, rate_rad_s: float) -> float:
    """The yaw to send so that PX4 has `yaw_rad` while it turns at that rate.

    The rate itself is never sent. PX4 would swing its thrust round the vertical with it, which drives a
    tilted vehicle off its plan by more than the margin.
    """
    return yaw_rad + YAW_LAG_S * rate_rad_s


def _secant(level_acceleration: Array) -> Array:
    """Thrust per lift at the tilt that gives this acceleration."""
    return np.sqrt(1 + (level_acceleration**2).sum(axis=1) / GRAVITY**2)
