"""Remembers how an intruder has flown, and finds a pattern that it keeps to: a steady turn, or a circuit."""

import math
from typing import NamedTuple

import numpy as np

from tlca_mpc.world.plan import STEP_S, Sighting
from tlca_mpc.world.types import Array

MEMORY_STEPS = 3000  # five minutes, which is the longest lap that can be recognised
LONGEST_GAP_STEPS = 20  # without a sighting, after which the history starts afresh
RECENT_STEPS = 50  # an intruder that has slowed down may regain the speed that it had within this time
# Two places are the same within this share of the intruder's radius, plus what it flies in a step.
SAME_PLACE_RADII = 0.25
SHORTEST_LAP = 8.0  # times that distance; anything shorter is hovering
CHANCE_STRETCH = 8.0  # times that distance, for which one that wanders may follow its old track by chance
# Shares of a lap for which an intruder must keep to a pattern to count as fully regular.
PROVEN_TURN_LAPS = 0.5
PROVEN_CIRCUIT_LAPS = 0.25  # less, since it has flown a whole lap before
LEAST_REGULARITY = 0.15  # below which a pattern may be chance
FIT_STEPS = 3  # between two fits of a turn
FIT_SPANS = 12  # lengths of history that are tried
FIT_SAMPLES = 16  # from each
SHORTEST_FIT_STEPS = 8
UNEXPLAINED = 0.07  # share of the velocity's variance that a turn may leave; a single corner leaves 0.25
# A turn has ended once the velocity is further off it than noise, or the corners of a polygon, can explain.
TURN_RESIDUALS = 2.5  # times the fit's root mean square residual, at most
TURN_JUMPS = 0.8  # times the residual's greatest change within one step, at most
TURN_SPEED_SHARE = 0.05  # of the speed, added to that; so is one step's turn, since a velocity may lag
TURN_OUTLOOK = 2.0  # a turn is expected to last this many times as long again as it has lasted


class Turn(NamedTuple):
    """A circle or helix, on which the velocity at `position` is `drift + spin @ position`."""

    spin: Array  # (3, 3), the cross product with the angular velocity, in 1/s
    drift: Array  # (3,), m/s
    rate: float  # rad/s
    duration: float  # s for which the intruder has flown it
    tolerance: float  # m/s

    @property
    def regularity(self) -> float:
        """How far the turn is proven, from 0 to 1."""
        return min(self.rate * self.duration / (math.tau * PROVEN_TURN_LAPS), 1.0)

    def holds(self, position: Array, velocity: Array) -> bool:
        """Whether an intruder in that state still flies this turn."""
        return math.dist(velocity, self.drift + self.spin @ position) <= self.tolerance

    def ahead(self, position: Array, steps: int) -> Array:
        """The positions (steps + 1, 3) from `position` on, a step apart."""
        velocity = self.drift + self.spin @ position
        inward = self.spin @ velocity / self.rate
        around = -self.spin @ inward / self.rate
        times = np.arange(steps + 1)[:, None] * STEP_S
        turning = np.minimum(times, TURN_OUTLOOK * self.duration)
        sine, cosine, after = np.sin(self.rate * turning), np.cos(self.rate * turning), times - turning
        on_circle = (sine / self.rate + after * cosine) * around
        on_circle += ((1 - cosine) / self.rate + after * sine) * inward
        return np.asarray(position + times * (velocity - around) + on_circle)


def fit_turn(states: Array) -> Turn | None:
    """The longest steady turn with which `states` (n, 6) end, if any. They are a step apart, newest first."""
    if len(states) <= SHORTEST_FIT_STEPS:
        return None
    spans = SHORTEST_FIT_STEPS * ((len(states) - 1) / SHORTEST_FIT_STEPS) ** np.linspace(1, 0, FIT_SPANS)
    samples = states[np.rint(spans[:, None] * np.linspace(0, 1, FIT_SAMPLES)).astype(int)]
    means = samples.mean(axis=1)
    samples -= means[:, None]
    offsets, changes = samples[..., :3], samples[..., 3:]
    variances = (changes**2).sum(axis=(1, 2))
    if not variances.any():
        return None
    # The least squares of `changes = cross(rate, offsets)`. The small term keeps a line solvable.
    moments = offsets.transpose(0, 2, 1) @ offsets
    inertia = (1.000001 * np.einsum("nii->n", moments) + 1e-12)[:, None, None] * np.eye(3) - moments
    torques = np.cross(offsets, changes).sum(axis=1)
    rates = np.linalg.solve(inertia, torques[..., None])[..., 0]
    unexplained = np.maximum(variances - (rates * torques).sum(axis=1), 0)
    for i in np.flatnonzero(unexplained < UNEXPLAINED * variances):
        x, y, z = rates[i]
        spin, rate = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]), math.hypot(x, y, z)
        steps = np.diff(states[: round(spans[i]) + 1], axis=0)
        jump = float(np.linalg.norm(steps[:, 3:] - steps[:, :3] @ spin.T, axis=1).max())
        tolerance = min(TURN_RESIDUALS * math.sqrt(unexplained[i] / FIT_SAMPLES), TURN_JUMPS * jump)
        tolerance += (TURN_SPEED_SHARE + rate * STEP_S) * math.hypot(*states[0, 3:])
        drift = means[i, 3:] - spin @ means[i, :3]
        turn = Turn(spin, drift, rate, float(spans[i]) * STEP_S, tolerance)
        if turn.regularity >= LEAST_REGULARITY and turn.holds(states[0, :3], states[0, 3:]):
            return turn
    return None


class TrackHistory:
    """One intruder's states at each step of the last minutes, and the pattern in them."""

    def __init__(self) -> None:
        self.step = -math.inf  # of the newest state
        self.regularity = 0.0  # from 0, without a pattern, to 1, once it has long kept to one
        self.top_speed = 0.0  # m/s, of late
        self._turn: Turn | None
        self._forget()

    def note(self, sighting: Sighting, step: int) -> None:
        """Add where the sighting puts the intruder at `step`, and look for its pattern again."""
        if step == self.step:
            return
        if not 0 < step - self.step <= LONGEST_GAP_STEPS:
            self._forget()
        seen = sighting.state
        position = seen.position + max(step * STEP_S - seen.time, 0) * seen.velocity
        state = np.concatenate([position, seen.velocity])
        for left in range(int(step - self.step) if len(self._states) else 1, 1, -1):
            self._append(self._states[0] + (state - self._states[0]) / left, sighting.radius)
        self._append(state, sighting.radius)
        self.step = step
        self._lap, self.regularity = self._circuit()
        if self.regularity < 1 and step % FIT_STEPS == 0:
            self._turn = fit_turn(self._states)
        elif self._turn and not self._turn.holds(position, seen.velocity):
            self._turn = None
        if self._turn and self._turn.regularity > self.regularity:
            self._lap, self.regularity = 0, self._turn.regularity

    def ahead(self, steps: int) -> Array | None:
        """Its positions (steps + 1, 3) from the newest on, by its pattern; None if it has none."""
        positions = self._states[:, :3]
        if self._lap:
            lap_before = positions[self._lap - np.arange(steps + 1) % self._lap]
            return np.asarray(lap_before + positions[0] - lap_before[0])
        return self._turn.ahead(positions[0], steps) if self._turn else None

    def _forget(self) -> None:
        # All by age in steps.
        self._states: Array = np.empty((0, 6))
        self._flown: Array = np.empty(0)  # m since then
        self._gaps: Array = np.empty(0)  # m between where it is and where it was then
        self._retraced: Array = np.empty(0)  # m for which it has followed its own track of so long before
        self._same_place = 0.0  # m
        self._turn = None
        self._lap = 0  # steps, if its pattern is a circuit

    def _append(self, state: Array, radius: float) -> None:
        kept = MEMORY_STEPS - 1
        moved = math.dist(state[:3], self._states[0, :3]) if len(self._states) else 0.0
        self._states = np.concatenate([state[None], self._states[:kept]])
        self._flown = np.concatenate([[0.0], self._flown[:kept] + moved])
        offsets = self._states[:, :3] - state[:3]
        self._gaps = np.sqrt(np.einsum("ni,ni->n", offsets, offsets))
        recent = self._states[:RECENT_STEPS, 3:]
        self.top_speed = math.sqrt(np.einsum("ni,ni->n", recent, recent).max())
        self._same_place = SAME_PLACE_RADII * radius + self.top_speed * STEP_S
        retraced = np.concatenate([self._retraced, [0.0]])[:MEMORY_STEPS] + moved
        self._retraced = retraced * (self._gaps <= self._same_place)

    def _circuit(self) -> tuple[int, float]:
        """The steps that a lap takes and how regular that makes the intruder, or zeros without laps."""
        retraced = self._retraced - CHANCE_STRETCH * self._same_place
        laps = np.flatnonzero((retraced > 0) & (self._flown > SHORTEST_LAP * self._same_place))
        if not len(laps):
            return 0, 0.0
        proofs = np.minimum(retraced[laps] / (PROVEN_CIRCUIT_LAPS * self._flown[laps]), 1)
        best = np.lexsort((self._gaps[laps], -proofs.round(1)))[0]
        return (int(laps[best]), float(proofs[best])) if proofs[best] >= LEAST_REGULARITY else (0, 0.0)
