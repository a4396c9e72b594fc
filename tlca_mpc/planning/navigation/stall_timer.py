"""Measures for how long a drone has come no nearer to its goal, in terms of what that drone can fly."""

import math

from tlca_mpc.world.plan import STEP_S

STALLED_AFTER_S = 5.0  # without progress, a drone is stalled, unless it is closing in just then
LATEST_S = 8.0  # without progress, it is stalled in any case
CREEPING = 0.03  # share of its free pace, below which a drone makes no progress
LAST_STRETCH = 0.2  # share of the remaining way that counts as progress, however short that is


class StallTimer:
    """Times how long the least remaining way of one leg has stood, so that shuttling and circling count.

    `acceleration` is the drone's greatest, in m/s², and `speed` the one at which it begins the leg, in m/s.
    """

    def __init__(self, acceleration: float, speed: float = 0.0) -> None:
        self.waited = 0.0  # s since its last progress
        self.is_stalled = False
        self.lost_m = 0.0  # how much longer its way is than at that progress
        self._acceleration = acceleration
        self._turning_s = speed / acceleration  # for which it may still be carried away from a new leg's end
        self._last = self._mark = self._record = math.inf  # m left: a step ago, at its last progress, at best
        self._closing_s, self._convincing_s = 0.0, STALLED_AFTER_S

    def update(self, left: float, top_speed: float, is_held: bool = False) -> None:
        """Note that `left` m remain, or infinitely many if that is unknown. Call it once a step.

        `top_speed` is in m/s. The time stands still while the drone `is_held`.
        """
        gained = self._last - left if math.isfinite(self._last - left) else 0.0
        self._last = left
        if is_held or top_speed <= 0:
            self._mark, self._record = self._mark - gained, self._record - gained
            return
        stride = CREEPING * self._free_way(top_speed)
        creep = stride * STEP_S / STALLED_AFTER_S  # m in a step
        if self.is_stalled:  # Creeping must not add up to progress.
            self._mark -= min(self._mark - left, creep) if left < self._mark else 0.0
            self._record = min(self._record, self._mark)
        self._closing_s = self._closing_s + STEP_S if gained > creep else 0.0
        self._turning_s = self._turning_s - STEP_S if gained <= 0 else 0.0
        if self._turning_s > 0 or left < self._record - min(stride, LAST_STRETCH * left):
            self._mark = self._record = left
            self.waited, self._convincing_s = 0.0, STALLED_AFTER_S
        elif left < self._mark - min(stride, LAST_STRETCH * left):
            self._mark, self.waited = left, 0.0
        elif self._closing_s >= self._convincing_s and left > self._mark:
            # It is on a detour. In case it only shuttles, the next such run must be longer.
            self._mark, self.waited, self._convincing_s = left, 0.0, 2 * self._convincing_s
        else:
            self.waited += STEP_S
        may_return = self._closing_s > 0 and not self.is_stalled
        self.is_stalled = self.waited >= (LATEST_S if may_return else STALLED_AFTER_S)
        self.lost_m = max(left - self._mark, 0.0) if math.isfinite(left) else 0.0

    def _free_way(self, top_speed: float) -> float:
        """How far it could fly from rest within `STALLED_AFTER_S`, in m."""
        speeding_s = min(top_speed / self._acceleration, STALLED_AFTER_S)
        return self._acceleration * speeding_s * (STALLED_AFTER_S - speeding_s / 2)
