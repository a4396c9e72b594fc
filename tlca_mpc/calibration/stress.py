"""How far simulated vehicles stray: on erratic plans, in gusts, and with an estimate that drifts."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tlca_mpc.calibration.erratic import erratic_plans
from tlca_mpc.dynamics.vehicles import Vehicles
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.tracking_profile import Sensitivity, TrackingProfile
from tlca_mpc.world.types import Array

Simulate = Callable[[Array], Vehicles]  # makes vehicles that hover at these starts

PLANS = 48
ERRATIC_S = 6.0  # at least; a vehicle that is slow to reach its speed gets the time to reverse
GUST_PERIODS_S = np.geomspace(1, 12, 8)  # from a wake to a steady wind
DRIFT_PERIODS_S = np.geomspace(3, 12, 8)  # a faster change is a jump of the estimate
DISTURBED_S = 9.0  # three quarters of the longest period, which hold both of its peaks
GUST_M_S2, DRIFT_M = 1.0, 0.1  # small enough for the loop to answer in proportion


@dataclass(frozen=True)
class WorstTracking:
    """The worst that vehicles did on erratic plans."""

    error: float  # m from the plan
    overspeed_s: float  # as in `TrackingProfile`


def worst_tracking(simulate: Simulate, limits: TrackingProfile, count: int = PLANS) -> WorstTracking:
    """Fly `count` erratic plans at the limits of that profile, in still air."""
    duration = max(ERRATIC_S, 4 * limits.v_max / limits.u_max)
    plans = erratic_plans(limits, count, math.ceil(duration / STEP_S) + 5)
    vehicles, calm = simulate(np.zeros((count, 3))), np.zeros((count, 3))
    error = squared_excess = 0.0
    for time in np.arange(0, duration, vehicles.period).tolist():
        vehicles.advance(plans, time, calm, calm)
        positions, velocities, _ = np.array([p.sample(time + vehicles.period) for p in plans]).swapaxes(0, 1)
        error = max(error, float(np.linalg.norm(vehicles.positions - positions, axis=1).max()))
        squared_excess = max(
            squared_excess, float((vehicles.velocities**2 - velocities**2).sum(axis=1).max())
        )
    return WorstTracking(error, squared_excess / (2 * limits.v_max * limits.u_max))


def sensitivities(simulate: Simulate) -> tuple[Sensitivity, Sensitivity]:
    """The greatest answers of a hovering vehicle to a gust and to a drift that swing level or vertically."""
    periods = np.concatenate([np.repeat(GUST_PERIODS_S, 2), np.repeat(DRIFT_PERIODS_S, 2)])
    axes = np.resize([[1.0, 0, 0], [0, 0, 1.0]], (len(periods), 3))
    gusty = (np.arange(len(periods)) < 2 * len(GUST_PERIODS_S))[:, None]
    # One more vehicle is left alone, to tell a sag from an answer.
    vehicles = simulate(np.zeros((len(periods) + 1, 3)))
    plans = [Plan.at_rest(0, np.zeros(3))] * (len(periods) + 1)
    drifts, gusts = np.zeros((2, len(plans), 3))
    worst = np.zeros((2, len(periods)))
    for time in np.arange(0, DISTURBED_S, vehicles.period).tolist():
        swing = np.sin(2 * np.pi * time / periods)[:, None] * axes
        drifts[:-1], gusts[:-1] = DRIFT_M * swing * ~gusty, GUST_M_S2 * swing * gusty
        vehicles.advance(plans, time, drifts, gusts)
        states = np.array([vehicles.positions, vehicles.velocities])
        worst = np.maximum(worst, np.linalg.norm(states[:, :-1] - states[:, -1:], axis=2))
    gust, drift = worst[:, gusty[:, 0]].max(axis=1) / GUST_M_S2, worst[:, ~gusty[:, 0]].max(axis=1) / DRIFT_M
    return Sensitivity(gust[0], gust[1], 0.0), Sensitivity(drift[0], drift[1], 0.0)
