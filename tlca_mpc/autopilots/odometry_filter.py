"""A vehicle's state in the shared frame, from an autopilot with an origin and a clock of its own."""

import math

import numpy as np

from tlca_mpc.autopilots.link import Odometry
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.plan import State
from tlca_mpc.world.types import Array

SILENCE_S = 0.2  # without odometry for this long the vehicle holds; six missed messages at 30 Hz
CLOCK_DRIFT = 0.05  # s/s; a simulated autopilot's clock may fall behind by a few percent
SIGMAS = 2  # standard deviations of the estimate's worst axis that count as its accuracy
# A simulator's clock reaches the bridge by another way than the odometry, and may be the later of the two.
SIMULATED_CLOCK_DRIFT = 1.0  # s/s
CLOCK_JUMP_S = 1.0  # a step of the autopilot's clock this large is a restart or a time sync


def accuracy_of(odometry: Odometry) -> float | None:
    """The bound on the position's error that the autopilot claims, in m, if it claims any."""
    known = [each for each in odometry.variances_m2 if each > 0]
    return SIGMAS * math.sqrt(max(known)) if known else None


class OdometryFilter:
    """Moves odometry to the shared frame and the bridge's clock.

    When the estimator resets, the origin moves by the jump, so that the vehicle stays where it is. An
    `absolute` frame, which is not placed by the pad, stays instead: there a reset corrects an error.
    """

    def __init__(self, origin: Array, simulated_clock: bool = False, absolute: bool = False) -> None:
        self.origin = origin  # (3,), m: where the autopilot's local frame lies in the shared one
        self.odometry: Odometry | None = None
        self.shifted: Array = np.zeros(3)  # m, the sum of the jumps absorbed, or the greatest correction
        self.absolute = absolute
        self.heard_at = -math.inf  # s, when the latest estimate arrived
        self.time = -math.inf  # s, of the latest estimate, on the bridge's clock
        self._drift = SIMULATED_CLOCK_DRIFT if simulated_clock else CLOCK_DRIFT
        self._clock_offset = math.inf

    def update(self, odometry: Odometry, now: float) -> Array | None:
        """Take a message that arrived at `now`. Invalid and overtaken ones are dropped.

        Returns the jump that a reset has made in the shared frame, shape (3,), if there is one.
        """
        if not np.isfinite([odometry.position_m, odometry.velocity_m_s]).all():
            return None
        last, offset = self.odometry, now - odometry.time_s
        if last is None or abs(offset - self._clock_offset) > CLOCK_JUMP_S:
            self._clock_offset = offset
        elif odometry.time_s <= last.time_s:
            return None
        else:
            # The quickest message tells the offset best.
            self._clock_offset = min(
                offset, self._clock_offset + self._drift * (odometry.time_s - last.time_s)
            )
        time = odometry.time_s + self._clock_offset
        jump = None
        if last is not None and odometry.resets != last.resets:
            jump = self._absorb_jump(last, odometry, time - self.time)
        self.odometry, self.time, self.heard_at = odometry, time, now
        return jump

    def fresh(self, now: float) -> bool:
        """Whether the odometry still arrives."""
        return now - self.time <= SILENCE_S

    @property
    def state(self) -> State | None:
        """The latest estimate in the shared frame, timed on the bridge's clock."""
        if self.odometry is None:
            return None
        return State(self.time, self.origin + self.odometry.position_m, self.odometry.velocity_m_s)

    @property
    def attitude(self) -> Array | None:
        """The latest rotation from the body to the shared frame, shape (3, 3), if the autopilot tells it."""
        return self.odometry.attitude if self.odometry else None

    @property
    def yaw(self) -> float | None:
        """The yaw of `attitude` in rad."""
        return None if self.attitude is None else float(yaw_of(self.attitude))

    @property
    def accuracy(self) -> float | None:
        """The latest odometry's `accuracy_of`."""
        return accuracy_of(self.odometry) if self.odometry else None

    def _absorb_jump(self, last: Odometry, new: Odometry, elapsed: float) -> Array | None:
        # After a silence the jump cannot be told from the motion, so the new estimate stands.
        if elapsed <= SILENCE_S:
            moved = (last.velocity_m_s + new.velocity_m_s) / 2 * elapsed
            jump = new.position_m - last.position_m - moved
            if self.absolute:
                self.shifted = max(self.shifted, jump, key=lambda each: float(each @ each))
                return jump
            self.origin, self.shifted = self.origin - jump, self.shifted + jump
        else:
            self.shifted = np.full(3, math.inf)
        return None
