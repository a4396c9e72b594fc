"""A Crazyflie's odometry, from poses that mostly come without a velocity."""

from collections import deque
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from tlca_mpc.autopilots.link import Odometry
from tlca_mpc.world.types import Array

# Velocity is the difference over this long, once there are enough poses. The server stamps a pose when it
# arrives, so a shorter time would turn the radio's jitter into speed.
BASELINE_S = 0.08
MOST_POSES = 32  # more than fit into the baseline, at one a setpoint period


class Estimate:
    """Keeps the latest pose that it has heard, and gives each one out once, with a velocity."""

    def __init__(self) -> None:
        self.latest: Odometry | None = None
        self._heard: tuple[Any, Any, Any, Any] | None = None
        self._past: deque[tuple[float, Array]] = deque(maxlen=MOST_POSES)

    def hear(self, stamp: Any, position: Any, orientation: Any, velocity: Any = None) -> None:
        """Take the fields of a ROS message. `velocity`, if there is one, is along the world's axes."""
        self._heard = (stamp, position, orientation, velocity)

    def take(self) -> Odometry | None:
        """The odometry of a pose that is new since the last call. The first one only starts the velocity."""
        if self._heard is None:
            return None
        (stamp, place, turn, measured), self._heard = self._heard, None
        time, position = stamp.sec + stamp.nanosec / 1e9, _vector(place)
        quaternion = [turn.w, turn.x, turn.y, turn.z]
        if not np.isfinite([*position, *quaternion]).all():
            return None
        if self._past and time < self._past[-1][0] - BASELINE_S:  # its clock was set back
            self._past.clear()
        oldest = self._past[0] if self._past and self._past[0][0] < time else None
        before = next((pose for pose in reversed(self._past) if time - pose[0] >= BASELINE_S), oldest)
        self._past.append((time, position))
        if measured is not None:
            velocity = _vector(measured)
        elif before:
            velocity = (position - before[1]) / (time - before[0])
        else:
            return None
        self.latest = Odometry(time, position, velocity, attitude=quat2mat(quaternion))
        return self.latest


def _vector(message: Any) -> Array:
    return np.array([message.x, message.y, message.z])
