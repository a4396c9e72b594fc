"""When a planner begins each step."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from tlca_mpc.autopilots.steady_clock import JUMP_S
from tlca_mpc.world.plan import STEP_S

# In real time a step is planned this long before it is due, which leaves time to solve and to send.
HEAD_START_S = STEP_S / 2
# Stamps have whole nanoseconds, and a float holds the wall clock to a quarter of a microsecond.
ROUNDING_S = 1e-6


@dataclass(frozen=True)
class StepClock:
    """Maps the shared time to ticks.

    A tick is the number of the control step that the clock shows, or in real time is about to show.
    """

    waits: bool  # a simulator holds the clock until all planners are done
    lead_steps: int  # how many steps ahead of their start the vehicle needs its plans

    def tick(self, now: float) -> int:
        """The latest tick whose planning is due."""
        return math.floor((now + self._head_start + ROUNDING_S) / STEP_S)

    def until_next_tick(self, now: float) -> float:
        """The time until the next tick's planning is due, in s."""
        return (self.tick(now) + 1) * STEP_S - self._head_start - now

    @property
    def _head_start(self) -> float:
        return 0.0 if self.waits else HEAD_START_S


class JumpDetector:
    """Notices when the wall clock, which `clock` reads in s, is set."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._bounds = self._offset()

    def has_jumped(self) -> bool:
        """Whether it has been set since the last call. Slewing and pauses of this process do not count."""
        (least, most), self._bounds = self._bounds, self._offset()
        return self._bounds[0] - most > JUMP_S or least - self._bounds[1] > JUMP_S

    def _offset(self) -> tuple[float, float]:
        """The least and the most by which the clock may be ahead of the monotonic one, in s."""
        before, now = time.monotonic(), self._clock()
        return now - time.monotonic(), now - before
