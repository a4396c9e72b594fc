"""The paper's double integrator, and its predictions. Its plans do not end at rest."""

import functools

import numpy as np

from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.types import Array


@functools.cache
def responses(horizon: int) -> tuple[Array, Array]:
    """How the position and the velocity after step k (rows) answer the control in step j (columns)."""
    elapsed = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    of_velocity = STEP_S * np.tri(horizon)
    return STEP_S * (elapsed + 0.5) * of_velocity, of_velocity


def roll_out(start: Array, controls: Array) -> Array:
    """The states (..., horizon + 1, 6) from `start` (..., 6) under `controls` (..., horizon, 3)."""
    horizon = controls.shape[-2]
    of_position, of_velocity = responses(horizon)
    states = np.repeat(start[..., None, :], horizon + 1, axis=-2)
    times = STEP_S * np.arange(1, horizon + 1)[:, None]
    states[..., 1:, :3] += times * start[..., None, 3:] + of_position @ controls
    states[..., 1:, 3:] += of_velocity @ controls
    return states


def controls_of(states: Array) -> Array:
    """The controls (..., horizon, 3) that lead through `states`."""
    return (states[..., 1:, 3:] - states[..., :-1, 3:]) / STEP_S


def predict(plan: Plan, step: int, horizon: int) -> Array:
    """A plan shifted to `step`, shape (horizon + 1, 6). Past its end it coasts, for one horizon at most."""
    if plan.first_step == step and len(plan.states) == horizon + 1:
        return plan.states
    states = plan.window(step, horizon)
    coasted = (np.arange(horizon + 1) + (step - plan.last_step)).clip(0, horizon)
    states[:, :3] += STEP_S * coasted[:, None] * states[:, 3:]
    return states
