"""Multicopters that are known only by their `Response` and `Feedback`: point masses whose thrust tilts."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from tlca_mpc.dynamics.airframe import GRAVITY
from tlca_mpc.world.airframe import Feedback, Response
from tlca_mpc.world.types import Array

PERIOD_S = 0.02  # of the model's controller and of its integration
LEAST_TILT_LAG_S = 0.04  # a faster attitude loop cannot be integrated at that period
STEEPEST = 0.8  # sine of the greatest tilt, 53°
THROTTLES = (0.1, 2.0)  # the least and the greatest, in units of the hover throttle


def parameters_of(response: Response, feedback: Feedback) -> dict[str, float]:
    """The model's parameters by name."""
    return asdict(response) | asdict(feedback)


class FittedBodies:
    """Vehicles with their controllers, hovering at `starts`, shape (vehicles, 3).

    `parameters` has the keys of `parameters_of`, each with one value or one for each vehicle. The caller
    applies `delay_s` to the setpoints.
    """

    def __init__(self, starts: Array, parameters: Mapping[str, Array | float]) -> None:
        each = {name: np.broadcast_to(value, len(starts))[:, None] for name, value in parameters.items()}

        def by_axis(level: Array, vertical: Array | float) -> Array:
            return np.hstack([level, level, vertical + 0 * level])

        def share(lag: Array) -> Array:
            return 1 - np.exp(-PERIOD_S / np.maximum(lag, 1e-6))

        self._p, self._d, self._i = (by_axis(each[f"level_{x}"], each[f"vertical_{x}"]) for x in "pdi")
        self._damping = by_axis(each["damping"], 0.0)
        self._drag = by_axis(each["drag_per_s"], each["vertical_drag_per_s"])
        self._sag = by_axis(0 * each["sag_m"], each["sag_m"])
        self._tilt_gain = 1 / np.maximum(each["tilt_lag_s"], LEAST_TILT_LAG_S)
        self._rate_share, self._thrust_share = share(each["rate_lag_s"]), share(each["thrust_lag_s"])
        self._geometric, self._slope = each["geometric"], each["thrust_slope"]
        self.positions = starts.astype(float)  # (vehicles, 3)
        self.velocities, self._accelerations, self._integral = np.zeros((3, len(starts), 3))
        self._tilt, self._tilt_rate = np.zeros((2, len(starts), 2))  # the level part of the body's up axis
        self._thrust = np.full((len(starts), 1), GRAVITY)  # m/s²

    @property
    def up(self) -> Array:
        """Each body's up axis, shape (vehicles, 3)."""
        return np.hstack([self._tilt, _cosine(self._tilt)])

    def fly(self, setpoints: Array, gusts: Array | float = 0.0) -> None:
        """Fly one period. `setpoints` is (vehicles, 3, 3): position, velocity and acceleration."""
        error = setpoints[:, 0] - self._sag - self.positions
        self._integral += self._i * error * PERIOD_S
        wanted = (
            setpoints[:, 2]
            + self._p * error
            + self._d * (setpoints[:, 1] - self.velocities)
            + self._integral
            - self._damping * self._accelerations
        )
        tilt, thrust = self._answer(wanted[:, :2], wanted[:, 2:])
        self._accelerations = np.concatenate([thrust * tilt, thrust * _cosine(tilt) - GRAVITY], axis=1)
        self._accelerations += gusts - self._drag * self.velocities
        change = self._accelerations * PERIOD_S
        self.positions = self.positions + (self.velocities + change / 2) * PERIOD_S
        self.velocities = self.velocities + change

    def _answer(self, level: Array, vertical: Array) -> tuple[Array, Array]:
        """Tilt and throttle toward a wanted acceleration. Returns the period's mean tilt and thrust."""
        lift = np.maximum(GRAVITY + vertical, THROTTLES[0] * GRAVITY)
        weight = GRAVITY + self._geometric * (lift - GRAVITY)
        length = np.sqrt((level * level).sum(axis=1, keepdims=True))
        aim = level / np.maximum(np.hypot(length, weight), length / STEEPEST)
        projected = (level * self._tilt).sum(axis=1, keepdims=True) + lift * _cosine(self._tilt)
        force = self._geometric * projected + (1 - self._geometric) * lift / _cosine(aim)
        throttle = np.minimum(np.maximum(force / GRAVITY, THROTTLES[0]), THROTTLES[1])
        thrust = GRAVITY * (1 + self._slope / 2 * (throttle - 1)) ** 2
        self._thrust = self._thrust + self._thrust_share * (thrust - self._thrust)
        self._tilt_rate += self._rate_share * (self._tilt_gain * (aim - self._tilt) - self._tilt_rate)
        before, self._tilt = self._tilt, self._tilt + self._tilt_rate * PERIOD_S
        return (before + self._tilt) / 2, self._thrust


def _cosine(tilt: Array) -> Array:
    """The vertical part of an up axis with that level part, shape (vehicles, 1)."""
    return np.sqrt(np.maximum(1 - (tilt * tilt).sum(axis=1, keepdims=True), 0.01))
