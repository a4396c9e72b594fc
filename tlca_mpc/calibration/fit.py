"""Finds the response and the feedback with which the model of dynamics/fitted.py repeats a trial."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from tlca_mpc.calibration.trial import Trial
from tlca_mpc.dynamics.fitted import LEAST_TILT_LAG_S, PERIOD_S, FittedBodies
from tlca_mpc.world.airframe import Feedback, Response
from tlca_mpc.world.types import Array

VELOCITY_WEIGHT_S = 0.3  # an error of 1 m/s counts as much as one of this many metres
PRIOR_M = 5e-4  # the mean error worth moving a parameter by its spread; it settles those that do not show
DIFFERENCE = 1e-4  # the step of the finite differences, in spreads
MOST_FLIGHTS = 40  # of the model; it needs about 15
DIVERGED = 10.0  # m or m/s; errors are cut off here, so that a guess which is unstable has a finite cost
DECIMALS = 3  # that the file keeps


class _Range(NamedTuple):
    """What is known of a parameter before the fit."""

    least: float
    usual: float
    most: float
    spread: float


_RANGES = {
    "tilt_lag_s": _Range(LEAST_TILT_LAG_S, 0.2, 1.0, 0.1),
    "damping": _Range(0.0, 0.05, 1.0, 0.1),
    "drag_per_s": _Range(0.0, 0.15, 3.0, 0.3),
    "thrust_slope": _Range(0.5, 1.2, 2.5, 0.5),
    "delay_s": _Range(0.0, 0.01, 0.2, 0.03),
    "level_p": _Range(0.2, 4.0, 40.0, 5.0),
    "level_d": _Range(0.3, 3.0, 15.0, 3.0),
    "level_i": _Range(0.0, 0.3, 10.0, 1.0),
    "vertical_p": _Range(0.2, 10.0, 80.0, 15.0),
    "vertical_d": _Range(0.3, 5.0, 25.0, 5.0),
    "vertical_i": _Range(0.0, 1.0, 20.0, 2.0),
    "rate_lag_s": _Range(0.005, 0.04, 0.3, 0.05),
    "thrust_lag_s": _Range(0.005, 0.03, 0.3, 0.05),
    "vertical_drag_per_s": _Range(0.0, 0.1, 3.0, 0.3),
    "geometric": _Range(0.0, 0.5, 1.0, 1.0),
    "sag_m": _Range(-1.0, 0.0, 1.0, 0.1),
}
_LEAST, _USUAL, _MOST, _SPREAD = np.array(list(_RANGES.values())).T


@dataclass(frozen=True)
class Fit:
    """A fitted model, and how far it is from the trial."""

    response: Response
    feedback: Feedback
    position_miss: float  # m, the greatest
    speed_miss: float  # m/s, twice the root mean square, since measured velocities are noisy


def fit(trial: Trial, sent: Callable[[float], Array]) -> Fit:
    """Fit the model to a trial in which `sent(time)` was the setpoint, shape (3, 3)."""
    periods = int((trial.times[-1] - trial.times[0]) / PERIOD_S) + 2
    setpoints = np.array([sent(trial.times[0] + period * PERIOD_S) for period in range(periods)])
    weights = np.repeat([1, VELOCITY_WEIGHT_S], 3) / np.sqrt(len(trial.times))

    # The guess and its neighbours fly as one swarm, which gives the residuals and their Jacobian at once.
    @lru_cache(maxsize=1)
    def linearised(guess: tuple[float, ...]) -> tuple[Array, Array]:
        candidates = np.array(guess) + np.vstack([0 * _SPREAD, np.diag(DIFFERENCE * _SPREAD)])
        misses = (_misses(trial, setpoints, candidates) * weights).reshape(len(candidates), -1)
        residuals = np.hstack([misses, PRIOR_M * (candidates - _USUAL) / _SPREAD])
        return residuals[0], (residuals[1:] - residuals[0]).T / (DIFFERENCE * _SPREAD)

    best = least_squares(
        lambda guess: linearised(tuple(guess))[0],
        _USUAL,
        lambda guess: linearised(tuple(guess))[1],
        bounds=(_LEAST, _MOST),
        x_scale=_SPREAD,
        ftol=1e-3,
        gtol=None,
        max_nfev=MOST_FLIGHTS,
    ).x.round(DECIMALS)
    values = dict(zip(_RANGES, (best + 0.0).tolist(), strict=True))
    position, speed = np.linalg.norm(_misses(trial, setpoints, best[None]).reshape(-1, 2, 3), axis=2).T
    return Fit(
        Response(**{field.name: values[field.name] for field in fields(Response)}),
        Feedback(**{field.name: values[field.name] for field in fields(Feedback)}),
        float(position.max()),
        float(2 * np.sqrt(np.mean(speed**2))),
    )


def _misses(trial: Trial, setpoints: Array, candidates: Array) -> Array:
    """Each candidate's position and velocity less the measured ones, shape (candidates, samples, 6)."""
    parameters = dict(zip(_RANGES, candidates.T, strict=True))
    bodies = FittedBodies(np.tile(trial.positions[0], (len(candidates), 1)), parameters)
    bodies.velocities = bodies.velocities + trial.velocities[0]
    states = np.empty((len(setpoints), len(candidates), 6))
    delayed = _between(setpoints, np.arange(len(setpoints))[:, None] - parameters["delay_s"] / PERIOD_S)
    with np.errstate(all="ignore"):
        for state, setpoint in zip(states, delayed, strict=True):
            state[:, :3], state[:, 3:] = bodies.positions, bodies.velocities
            bodies.fly(setpoint)
        flown = _between(states, (trial.times - trial.times[0]) / PERIOD_S).swapaxes(0, 1)
    misses = flown - np.hstack([trial.positions, trial.velocities])
    return np.nan_to_num(misses, nan=DIVERGED).clip(-DIVERGED, DIVERGED)


def _between(rows: Array, places: Array) -> Array:
    """`rows` at fractional indices, by linear interpolation."""
    places = places.clip(0, len(rows) - 1)
    first = np.minimum(places.astype(int), len(rows) - 2)
    share = (places - first).reshape(places.shape + (1,) * (rows.ndim - 1))
    return (1 - share) * rows[first] + share * rows[first + 1]
