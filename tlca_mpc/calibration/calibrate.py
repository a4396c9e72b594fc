"""From a recorded solo flight to an airframe: fit a model, and fly the model as hard as a planner may."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tlca_mpc.autopilots.catalog import find_autopilot
from tlca_mpc.calibration.fit import fit
from tlca_mpc.calibration.stress import sensitivities, worst_tracking
from tlca_mpc.calibration.trial import Trial, trial_of
from tlca_mpc.dynamics.vehicles import Vehicles
from tlca_mpc.errors import InputError
from tlca_mpc.world.airframe import Airframe
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.tracking_profile import POSITION_SHARE, Sensitivity, TrackingProfile
from tlca_mpc.world.types import Array

MOST_MISS_M = 0.25  # a model that is further from the flight does not describe the vehicle
MOST_ERROR_M = 2.0  # a model that strays further from erratic plans is unstable
LEAST_MARGIN_M = 0.05  # for a link's jitter and an estimate's noise, which one flight may not show
SENSITIVITY_ROOM = 1.25  # the flight had no known disturbance, so the model's answers to one are less sure


@dataclass(frozen=True)
class Calibration:
    """A fitted airframe, and the figures that its margin rests on, in m."""

    airframe: Airframe
    flown_error: float  # the vehicle's greatest distance from its plan in the flight
    model_miss: float  # the model's greatest distance from the vehicle in that flight
    erratic_error: float  # the model's greatest distance from erratic plans, with the fitted response


def calibrate(flight: Flight) -> Calibration:
    """Fit an airframe to a solo flight. Raises InputError if the flight is unfit, or the model is."""
    trial = trial_of(flight)
    flown = flight.scenario.airframe_of(flight.scenario.drones[0])
    autopilot = find_autopilot(flown.autopilot)
    model = fit(trial, lambda time: autopilot.setpoints([trial.plan], time, flown.response)[0])
    if model.position_miss > MOST_MISS_M:
        raise InputError(
            f"the best model is up to {model.position_miss:.2f} m off the flight, so it does not describe "
            "the vehicle. Fly again in still air, with a good position estimate."
        )
    airframe = flown.model_copy(update={"response": model.response, "feedback": model.feedback})

    def simulate(starts: Array) -> Vehicles:
        return autopilot.simulate(starts, airframe)

    limits = _flown_limits(trial, flown.tracking)
    worst = worst_tracking(simulate, limits)
    if not worst.error <= MOST_ERROR_M:
        raise InputError(
            f"the fitted vehicle strays by {worst.error:.1f} m from plans that keep reversing. "
            "Tune its controller, or fly again with a lower u_max."
        )
    gust, drift = sensitivities(simulate)
    tracking = replace(
        limits,
        margin=_rounded_up(max((worst.error + model.position_miss) / POSITION_SHARE, LEAST_MARGIN_M), 2),
        overspeed_s=_rounded_up(worst.overspeed_s + model.speed_miss / limits.u_max, 3),
        gust=_with_room(gust),
        drift=_with_room(drift),
    )
    airframe = airframe.model_copy(update={"tracking": tracking})
    return Calibration(airframe, trial.largest_error, model.position_miss, worst.error)


def _flown_limits(trial: Trial, profile: TrackingProfile) -> TrackingProfile:
    """The profile with the limits that the trial's plan reached, to two digits. Nothing is known beyond."""
    velocities = trial.planned_velocities
    reached = {
        "v_max": np.linalg.norm(velocities, axis=1).max(),
        "u_max": np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() / STEP_S,
        "climb_max": velocities[:, 2].max(),
        "descent_max": -velocities[:, 2].min(),
    }
    v_max, u_max, climb_max, descent_max = (float(f"{value:.2g}") for value in reached.values())
    return replace(profile, v_max=v_max, u_max=u_max, climb_max=climb_max, descent_max=descent_max)


def _with_room(found: Sensitivity) -> Sensitivity:
    position, speed = (_rounded_up(SENSITIVITY_ROOM * value, 2) for value in (found.position, found.speed))
    return Sensitivity(position, speed, found.control)


def _rounded_up(value: float, decimals: int) -> float:
    return float(math.ceil(value * 10**decimals - 1e-9) / 10**decimals)
