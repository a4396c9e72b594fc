"""What a drone does when its vehicle leaves the margin round the plan."""

import math

from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.world.plan import STEP_S, State
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

NOISE_M = 0.02  # an error this small is never worth a reaction
GIVE_UP_M = 0.3  # a vehicle that is this far beyond its margin is not coming back to its plan
GIVE_UP_S = 1.5  # nor is one that has been beyond it for this long


class TrackingMonitor:
    """Compares measured states with the committed plan. `margin` is the allowed error in m."""

    def __init__(self, margin: float) -> None:
        self._margin = max(margin, NOISE_M)
        self._outside_since = self._compared_at = -math.inf
        self._outside = False

    def check(self, commitment: Commitment, state: State, step: int) -> Trouble:
        """Why the drone must hold, if it must. One that is far off gets a new plan from where it is."""
        if state.time > self._compared_at:
            self._compared_at = state.time
            error, was_outside = commitment.error(state), self._outside
            self._outside = error > self._margin
            if self._outside and not was_outside:
                self._outside_since = state.time
            if self._outside and (
                error > self._margin + GIVE_UP_M or state.time - self._outside_since > GIVE_UP_S
            ):
                commitment.start_over(state, step)
                self._outside_since, self._compared_at = state.time, max(state.time, step * STEP_S - 1e-9)
        if not self._outside:
            return NO_TROUBLE
        return Trouble("off_plan", f"its vehicle is more than {self._margin:.2f} m off its plan")
