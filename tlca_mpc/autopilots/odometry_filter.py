"""A vehicle's state in the shared frame, from an autopilot with an origin and a clock of its own."""

import math

import numpy as np

from tlca_mpc.autopilots.frames import enu_from_ned, shared_from_local_ned_m
from tlca_mpc.autopilots.link import Odometry
from tlca_mpc.world.plan import State
from tlca_mpc.world.types import Array

SILENCE_S = 0.2  # six missed messages at PX4's 30 Hz
CLOCK_DRIFT = 1e-3  # s/s, ten times what two quartz clocks drift apart
# A simulator's clock reaches the bridge by another way than the odometry, and may be the later of the two.
SIMULATED_CLOCK_DRIFT = 1.0
CLOCK_JUMP_S = 1.0  # a step of the autopilot's clock this large is a restart or a time sync


class OdometryFilter:
    """Follows the odometry. When the estimator resets, the origin moves so that the vehicle stays put."""

    def __init__(self, origin: Array, simulated_clock: bool = False) -> None:
        self.origin = origin  # of PX4's local frame
        self.odometry: Odometry | None = None
        self.shifted: Array = np.zeros(3)  # m, the sum of the jumps that the origin has taken up
        self._drift = SIMULATED_CLOCK_DRIFT if simulated_clock else CLOCK_DRIFT
        self._clock_offset = math.inf
        self._time = -math.inf

    def update(self, odometry: Odometry, now: float) -> None:
        """Take a message that arrived at `now`. Invalid and overtaken ones are dropped."""
        if not np.isfinite([odometry.position_ned_m, odometry.velocity_ned_m_s]).all():
            return
        last, offset = self.odometry, now - odometry.time_s
        if last is None or abs(offset - self._clock_offset) > CLOCK_JUMP_S:
            self._clock_offset = offset
        elif odometry.time_s <= last.time_s:
            return
        else:
            # The quickest message tells the offset best.
            self._clock_offset = min(
                offset, self._clock_offset + self._drift * (odometry.time_s - last.time_s)
            )
        time = odometry.time_s + self._clock_offset
        if last is not None and odometry.resets != last.resets:
            self._take_up_jump(last, odometry, time - self._time)
        self.odometry, self._time = odometry, time

    def fresh(self, now: float) -> bool:
        """Whether the odometry still arrives."""
        return now - self._time <= SILENCE_S

    @property
    def state(self) -> State | None:
        """The latest estimate, timed on the bridge's clock."""
        if self.odometry is None:
            return None
        position = shared_from_local_ned_m(self.odometry.position_ned_m, self.origin)
        return State(self._time, position, enu_from_ned(self.odometry.velocity_ned_m_s))

    def _take_up_jump(self, last: Odometry, new: Odometry, elapsed: float) -> None:
        # After a silence the jump cannot be told from the motion, so the new estimate stands.
        if elapsed <= SILENCE_S:
            moved = (last.velocity_ned_m_s + new.velocity_ned_m_s) / 2 * elapsed
            jump = enu_from_ned(new.position_ned_m - last.position_ned_m - moved)
            self.origin, self.shifted = self.origin - jump, self.shifted + jump
        else:
            self.shifted = np.full(3, math.inf)
