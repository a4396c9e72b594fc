"""A multicopter controller with the structure and default gains of PX4's, for a whole swarm, with z up."""

import numpy as np

from tlca_mpc.dynamics.airframe import FASTEST, GRAVITY, HOVER_SPEED, LEVERS, SLOWEST, Airframes
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.types import Array

POSITION_P = np.array([0.95, 0.95, 1.0])  # MPC_XY_P, MPC_Z_P
VELOCITY_P = np.array([1.8, 1.8, 4.0])  # MPC_XY_VEL_P_ACC, MPC_Z_VEL_P_ACC
VELOCITY_I = np.array([0.4, 0.4, 2.0])  # MPC_XY_VEL_I_ACC, MPC_Z_VEL_I_ACC
VELOCITY_D = np.array([0.2, 0.2, 0.0])  # MPC_XY_VEL_D_ACC, MPC_Z_VEL_D_ACC
SPEED_LEVEL = 12.0  # m/s, MPC_XY_VEL_MAX
SPEED_UP = 3.0  # m/s, MPC_Z_VEL_MAX_UP
SPEED_DOWN = 1.5  # m/s, MPC_Z_VEL_MAX_DN
MAX_TILT = np.radians(45)  # MPC_TILTMAX_AIR
MIN_THROTTLE = 0.12  # MPC_THR_MIN
ATTITUDE_P = np.array([4.0, 4.0, 2.8])  # MC_ROLL_P, MC_PITCH_P, MC_YAW_P
MAX_RATES = np.radians([220, 220, 200])  # MC_ROLLRATE_MAX and so on
RATE_P = np.array([0.15, 0.15, 0.2])  # MC_ROLLRATE_P and so on
RATE_I = np.array([0.2, 0.2, 0.1])  # MC_ROLLRATE_I and so on
RATE_D = np.array([0.003, 0.003, 0.0])  # MC_ROLLRATE_D and so on
RATE_INTEGRAL_LIMIT = 0.3  # MC_RR_INT_LIM
VELOCITY_D_CUTOFF_HZ = 5.0  # MPC_VELD_LP
RATE_D_CUTOFF_HZ = 20.0  # IMU_DGYRO_CUTOFF

# What PX4's hover thrust estimator settles at. Throttle sets rotor speed, so thrust is not linear in it.
HOVER_THROTTLE = (HOVER_SPEED - SLOWEST) / (FASTEST - SLOWEST)
MIXER = np.sign(LEVERS) * [0.5**0.5, 0.5**0.5, 1.0]  # (4, 3), throttle per normalised torque
INNER_STEPS = 4  # of the attitude and rate loops in each step of the position loop
NO_YAW = np.full(2, np.nan)  # neither a yaw nor a yaw rate


class _Derivative:
    """The low-passed rate of change of a signal that starts at zero."""

    def __init__(self, drones: int, cutoff_hz: float) -> None:
        self._lag = 1 / (2 * np.pi * cutoff_hz)
        self._smoothed: Array = np.zeros((drones, 3))

    def update(self, signal: Array, duration: float) -> Array:
        slope = (signal - self._smoothed) / (self._lag + duration)
        self._smoothed = self._smoothed + slope * duration
        return slope


class Px4Controller:
    """Position, velocity, attitude and rate loops and the mixer."""

    def __init__(self, airframes: Airframes) -> None:
        drones = len(airframes.positions)
        self._airframes = airframes
        self._velocity_integral, self._rate_integral = np.zeros((2, drones, 3))
        self._acceleration = _Derivative(drones, VELOCITY_D_CUTOFF_HZ)
        # (drones, 4): the greatest level speed, climb and descent in m/s, and tilt in rad
        self.limits = np.tile([SPEED_LEVEL, SPEED_UP, SPEED_DOWN, MAX_TILT], (drones, 1))
        self._spin_up = _Derivative(drones, RATE_D_CUTOFF_HZ)

    def fly(
        self,
        setpoints: Array,
        gusts: Array | float,
        duration: float,
        powered: Array | bool = True,
        yaws: Array = NO_YAW,
    ) -> None:
        """Control and move the airframes. `setpoints` is (drones, 3, 3): position, velocity, acceleration.

        `yaws` is (drones, 2): yaw and yaw rate. As in PX4, NaN stands for the present yaw, and for no rate.
        """
        yaw = np.where(np.isnan(yaws[..., 0]), yaw_of(self._airframes.attitudes), yaws[..., 0])
        yaw_rate = np.where(np.isnan(yaws[..., 1:]), 0.0, yaws[..., 1:])
        running = np.reshape(powered, (-1, 1))
        self._velocity_integral *= running
        self._rate_integral *= running
        up, throttle = self._thrust(self._wanted_acceleration(setpoints, duration))
        for _ in range(INNER_STEPS):
            torques = self._torques(self._wanted_rates(up, yaw, yaw_rate), duration / INNER_STEPS)
            commands = SLOWEST + (FASTEST - SLOWEST) * _mix(throttle, torques)
            self._airframes.advance(commands * running, gusts, duration / INNER_STEPS)

    def _wanted_acceleration(self, setpoints: Array, duration: float) -> Array:
        velocities = self._airframes.velocities
        wanted = setpoints[:, 1] + POSITION_P * (setpoints[:, 0] - self._airframes.positions)
        wanted[:, :2] = _clamp_norm(wanted[:, :2], self.limits[:, :1])
        wanted[:, 2] = np.clip(wanted[:, 2], -self.limits[:, 2], self.limits[:, 1])
        error = wanted - velocities
        damping = VELOCITY_D * self._acceleration.update(velocities, duration)
        acceleration = setpoints[:, 2] + VELOCITY_P * error + self._velocity_integral - damping

        # An integrator stops while its output is saturated in the direction that it pushes.
        reachable = np.column_stack(
            [
                _clamp_norm(acceleration[:, :2], GRAVITY * np.tan(self.limits[:, 3:])),
                np.clip(acceleration[:, 2], *(GRAVITY * (np.array([MIN_THROTTLE, 1]) / HOVER_THROTTLE - 1))),
            ]
        )
        self._velocity_integral += VELOCITY_I * error * duration * ((acceleration - reachable) * error <= 0)
        return reachable

    @staticmethod
    def _thrust(acceleration: Array) -> tuple[Array, Array]:
        """Thrust direction and throttle. Tilt ignores vertical acceleration, and at full power lift wins."""
        lift = HOVER_THROTTLE * (1 + acceleration[:, 2:] / GRAVITY)
        sideways = _clamp_norm(acceleration[:, :2] / GRAVITY * lift, np.sqrt(np.maximum(1 - lift**2, 1e-9)))
        thrust = np.hstack([sideways, lift])
        throttle = np.linalg.norm(thrust, axis=1, keepdims=True)
        return thrust / throttle, throttle

    def _wanted_rates(self, up: Array, yaw: Array, yaw_rate: Array) -> Array:
        attitudes = self._airframes.attitudes
        x, y, z = (up[:, None] @ attitudes)[:, 0].T
        # Twice the vector part of the quaternion that tilts the body onto `up` by the shortest way.
        scale = np.sqrt(2 / np.maximum(1 + z, 1e-9))
        error = yaw - yaw_of(attitudes)
        error -= 2 * np.pi * np.rint(error / (2 * np.pi))
        # The yaw rate is about the world's vertical, which in the body's axes is the attitude's last row.
        rates = ATTITUDE_P * np.column_stack([-y * scale, x * scale, error]) + yaw_rate * attitudes[:, 2]
        return np.clip(rates, -MAX_RATES, MAX_RATES)

    def _torques(self, wanted_rates: Array, duration: float) -> Array:
        rates = self._airframes.rates
        error = wanted_rates - rates
        self._rate_integral = np.clip(
            self._rate_integral + RATE_I * error * duration, -RATE_INTEGRAL_LIMIT, RATE_INTEGRAL_LIMIT
        )
        return RATE_P * error + self._rate_integral - RATE_D * self._spin_up.update(rates, duration)


def _mix(throttle: Array, torques: Array) -> Array:
    """Each rotor's throttle. If one would exceed full power, all are lowered, which keeps the torque."""
    rotors = throttle + torques @ MIXER.T
    return np.maximum(rotors - np.maximum(rotors.max(axis=1, keepdims=True) - 1, 0), 0)


def _clamp_norm(vectors: Array, length: Array | float) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True) / length, 1)
