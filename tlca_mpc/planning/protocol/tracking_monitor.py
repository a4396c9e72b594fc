"""What a drone does when its vehicle leaves the margin round the plan."""

import math

from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.world.plan import STEP_S, State

NOISE_M = 0.02  # an error this small is never worth a reaction
# A vehicle that is this much beyond its margin, in m, or beyond it for this long, in s, is not coming back.
ASTRAY_M = 0.3
ASTRAY_S = 1.5


class TrackingMonitor:
    """Compares measured states with the committed plan."""

    def __init__(self, margin: float) -> None:
        self._margin = max(margin, NOISE_M)
        self._outside_since = self._compared_at = -math.inf
        self._outside = False

    def check(self, commitment: Commitment, state: State, step: int) -> str:
        """Why the drone must hold, if it must. One that has gone astray starts over from where it is."""
        if state.time > self._compared_at:
            self._compared_at = state.time
            error, was_outside = commitment.error(state), self._outside
            self._outside = error > self._margin
            if self._outside and not was_outside:
                self._outside_since = state.time
            if self._outside and (
                error > self._margin + ASTRAY_M or state.time - self._outside_since > ASTRAY_S
            ):
                commitment.start_over(state, step)
                self._outside_since, self._compared_at = state.time, max(state.time, step * STEP_S - 1e-9)
        return f"its vehicle is more than {self._margin:.2f} m off its plan" if self._outside else ""
