"""Keeping clear of aircraft that do not cooperate. This is best effort: they promise nothing."""

import pkgutil
from collections.abc import Callable, Sequence

import numpy as np

from tlca_mpc.errors import InputError
from tlca_mpc.planning.envelope import Envelope
from tlca_mpc.planning.native.kernel import TUNE
from tlca_mpc.world.plan import STEP_S, Plan, Sighting
from tlca_mpc.world.types import Array

# From a sighting and times on the shared clock, shape (n,), to positions (n, 3) and their errors in m (n,).
Predictor = Callable[[Sighting, Array], tuple[Array, Array]]

# The default predictor's error: this share of the distance flown, plus this speed in m/s.
ERROR_SHARE, ERROR_M_S = 0.1, 0.1
# A drone stays out of the path that an intruder will fly within this many steps.
WARNING_STEPS = 20
# Room to react to a sudden turn: this many seconds of the intruder's speed.
REACTION_S = TUNE.get("react", 0.5)
STIFFNESS = TUNE.get("istiff", 40.0)  # relative to the pull of the goal
# Floors, ceilings and downwash make a vertical dodge the worse one, so heights count only this much.
VERTICAL_SHARE = 0.4


def constant_velocity(sighting: Sighting, times: Array) -> tuple[Array, Array]:
    """The default predictor: straight on, with an error that grows with time."""
    state = sighting.state
    ahead = np.maximum(times - state.time, 0)
    growth = ERROR_M_S + ERROR_SHARE * float(np.linalg.norm(state.velocity))
    return state.position + ahead[:, None] * state.velocity, growth * ahead


def load_predictor(name: str | None) -> Predictor:
    """The function that `module:function` names, or the default."""
    if name is None:
        return constant_velocity
    try:
        predictor = pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"The predictor {name!r} cannot be loaded ({error}). Give it as module:function."
        ) from error
    if not callable(predictor):
        raise InputError(f"The predictor {name!r} is not a function. Give it as module:function.")
    return predictor


def intruder_cushions(
    sightings: Sequence[Sighting], predict: Predictor, plan: Plan, step: int, envelope: Envelope
) -> tuple[Array, Array]:
    """Soft planes, a row each (`Cushion` in `c/problem.h`), and the move that would satisfy the worst."""
    zone, stages = envelope.zone, np.arange(1, envelope.horizon + 1)
    own = plan.window(step, envelope.horizon)[1:]
    radii = zone.radius(np.linalg.norm(own[:, 3:], axis=1))
    times = (step + np.arange(envelope.horizon + WARNING_STEPS + 1)) * STEP_S
    window = stages[:, None] + np.arange(WARNING_STEPS)
    rows, escape = [np.empty((0, 6))], np.zeros(3)
    for sighting in sightings:
        positions, errors = predict(sighting, times)
        offsets = own[:, None, :3] - positions[window]
        offsets[..., 2] /= zone.downwash
        needs = (
            sighting.radius
            + REACTION_S * np.linalg.norm(sighting.state.velocity)
            + errors[window]
            + radii[:, None]
        )
        depths = needs - np.linalg.norm(offsets, axis=2)
        worst = (stages - 1, depths.argmax(axis=1))
        depth = depths[worst]
        if not depth.max() > -zone.r_min:
            continue
        normals = _dodges(offsets[worst], sighting.state.velocity, ahead=worst[1] > 0)
        offset = (normals * own[:, :3]).sum(axis=1) + depth
        rows.append(np.column_stack([normals, offset, np.full(len(stages), STIFFNESS), stages]))
        if depth[-1] > np.linalg.norm(escape):
            escape = normals[-1] * depth[-1]
    return np.vstack(rows), escape


def _dodges(offsets: Array, velocity: Array, ahead: Array) -> Array:
    """Unit vectors away from the intruder; where it is still to come, square to its path."""
    heading = velocity / max(float(np.linalg.norm(velocity)), 1e-9)
    aside = offsets - (offsets @ heading * ahead)[:, None] * heading
    # Dead ahead there is no nearer side, so one is picked.
    aside = aside * (1, 1, VERTICAL_SHARE) + 1e-2 * np.array([-heading[1], heading[0] + heading[2], 0.1])
    return aside / np.linalg.norm(aside, axis=1, keepdims=True)
