"""Plans, and the measured states that they are compared with."""

import math
from dataclasses import dataclass

import numpy as np

from tlca_mpc.world.types import Array

# The control step. Step k begins at k * STEP_S on the clock that the swarm shares.
STEP_S = 0.1
# The most steps that a plan may look ahead. The C code sizes its arrays by it.
MAX_HORIZON = 60
# Velocities of a quantised plan are whole multiples of 1 / this, in m/s, so it is sent as a few integers.
LATTICE_POINTS = 10_000


@dataclass(frozen=True, eq=False)
class State:
    """A position and a velocity at `time`, in s on the swarm's shared clock."""

    time: float
    position: Array  # (3,), in m
    velocity: Array  # (3,), in m/s

    def is_finite(self) -> bool:
        """Whether it holds no NaN and no infinity."""
        return all(map(math.isfinite, (self.time, *self.position.tolist(), *self.velocity.tolist())))


@dataclass(frozen=True, eq=False)
class Sighting:
    """An aircraft that does not cooperate, as a sensor sees it."""

    name: str
    radius: float  # m
    state: State


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory with constant acceleration within each step. It stays at its last position for ever."""

    first_step: int
    states: Array  # (steps + 1, 6): position, then velocity; C-contiguous

    @classmethod
    def at_rest(cls, step: int, position: Array) -> "Plan":
        """A plan that hovers at `position` from `step` on."""
        return cls(step, np.concatenate([position, np.zeros(3)])[None])

    @classmethod
    def braking(cls, state: State, u_max: float, step: int | None = None, most_steps: int = 600) -> "Plan":
        """A plan that stops on a straight line, from `step` on or else from the step nearest the state."""
        step = round(state.time / STEP_S) if step is None else step
        steps = min(max(math.ceil(math.hypot(*state.velocity) / u_max / STEP_S), 1), most_steps)
        share = np.linspace(0, 1, steps + 1)[:, None]
        flown = step * STEP_S - state.time + steps * STEP_S * (share - share**2 / 2)
        return cls(step, np.hstack([state.position + flown * state.velocity, (1 - share) * state.velocity]))

    def quantised(self) -> "Plan":
        """This plan with its velocities rounded to the lattice, and the positions that they lead to."""
        velocities = np.rint(self.states[:, 3:] * LATTICE_POINTS) / LATTICE_POINTS + 0.0
        moves = (velocities[:-1] + velocities[1:]) * (STEP_S / 2)
        positions = np.vstack([self.states[:1, :3], moves]).cumsum(axis=0)
        return Plan(self.first_step, np.hstack([positions, velocities]))

    @property
    def last_step(self) -> int:
        """The step at which the plan ends."""
        return self.first_step + len(self.states) - 1

    def state_at(self, step: int) -> Array:
        """Position and velocity when `step` begins, shape (6,)."""
        index = step - self.first_step
        return self.states[0 if index < 0 else index if index < len(self.states) else -1]

    def window(self, step: int, steps: int) -> Array:
        """The states from `step` to `step + steps`, shape (steps + 1, 6)."""
        first = step - self.first_step
        return self.states.take(np.arange(first, first + steps + 1), axis=0, mode="clip")

    def sample(self, time: float) -> tuple[Array, Array, Array]:
        """Position, velocity and acceleration at `time` in s, each of shape (3,)."""
        elapsed = max(time - self.first_step * STEP_S, 0.0)
        index = int(elapsed / STEP_S + 1e-9)
        if index >= len(self.states) - 1:
            return self.states[-1, :3], np.zeros(3), np.zeros(3)
        position, velocity = self.states[index, :3], self.states[index, 3:]
        acceleration = (self.states[index + 1, 3:] - velocity) / STEP_S
        into = elapsed - index * STEP_S
        return (
            position + into * (velocity + into / 2 * acceleration),
            velocity + into * acceleration,
            acceleration,
        )

    def followed_by(self, newer: "Plan", history: int = 10) -> "Plan":
        """Join the last `history` steps of this plan and then `newer`, as the vehicle flies them."""
        first = max(self.first_step, newer.first_step - history)
        if first >= newer.first_step:
            return newer
        rows = np.minimum(np.arange(first, newer.first_step) - self.first_step, len(self.states) - 1)
        return Plan(first, np.concatenate([self.states[rows], newer.states]))
