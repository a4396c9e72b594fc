"""When a planner begins each step."""

import math
from dataclasses import dataclass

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
