"""The benchmark's section that closes the loop on other people's physics and controllers.

Each vehicle flies the test pattern with the x500's airframe. The airframe that is fitted to that flight then
flies a swarm. Both get the setpoints that the bridge would send to PX4.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np

from tlca_mpc.autopilots.catalog import find_autopilot
from tlca_mpc.bench.crazyflow_bodies import ADVICE, PYTHON_VARIABLE, crazyflow_bodies
from tlca_mpc.bench.figure import Figure
from tlca_mpc.bench.row import Row, Trials, arrivals, breaches, median_arrival
from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.calibration.calibrate import calibrate
from tlca_mpc.dynamics.tracking import Bodies, TrackingVehicles
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.airframe import X500, Airframe
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.types import Array

Physics = Callable[[Array], AbstractContextManager[Bodies]]  # opens vehicles that hover at these starts

PATTERN_MARGIN_M = 0.6  # so that the planner never holds for a vehicle that is not calibrated yet
LONGEST_S = 60.0


def rows() -> list[Row]:
    """The rows of this section: a pair on rotorpy, and eight drones on crazyflow."""
    return [
        Row(
            "rotorpy", 1, (partial(fly_calibrated, rotorpy_bodies, "head_on"),), figures, ("rotorpy", "bench")
        ),
        Row(
            "crazyflow",
            1,
            (partial(fly_calibrated, crazyflow_bodies, "cube_roomy_08"),),
            figures,
            lack="" if os.environ.get(PYTHON_VARIABLE) else ADVICE,
        ),
    ]


def figures(trials: Trials) -> list[Figure]:
    """How the calibration and the swarm's flight went."""
    worst = {key: max(trial.extra[key] for trial in trials) for key in trials[0].extra}
    return [
        Figure("tracking error in the pattern", worst["pattern_error"], "m"),
        Figure("model's distance from the pattern", worst["model_miss"], "m"),
        Figure("fitted margin", worst["margin"], "m"),
        Figure("tracking error in the swarm", worst["error"], "m", at_most=worst["margin"]),
        arrivals(trials),
        breaches(trials),
        median_arrival(trials),
    ]


def fly_calibrated(physics: Physics, name: str, seed: int) -> Trial:
    """Calibrate on the test pattern, and fly the bundled scenario `name` with the result."""
    options = Options(vehicle="quadrotor", seed=seed, max_time=LONGEST_S)
    pattern = fly_on(physics, "calibration", X500, options.model_copy(update={"margin": PATTERN_MARGIN_M}))
    found = calibrate(pattern)
    flight = fly_on(physics, name, found.airframe, options)
    return trial_of(flight).plus(
        pattern_error=found.flown_error,
        model_miss=found.model_miss,
        margin=found.airframe.tracking.margin,
        error=float(flight.tracking_errors.max()),
    )


def fly_on(physics: Physics, name: str, airframe: Airframe, options: Options) -> Flight:
    """Fly a bundled scenario on that physics, with plans and setpoints made for `airframe`."""
    scenario = load_scenario(name)
    defaults = scenario.defaults.model_copy(update={"airframe": airframe})
    scenario = scenario.model_copy(update={"defaults": defaults})
    autopilot = find_autopilot(airframe.autopilot)
    setpoints = partial(autopilot.setpoints, response=airframe.response)
    with physics(np.array([drone.start for drone in scenario.drones])) as bodies:
        flight = fly_locally(
            scenario, options, vehicles=TrackingVehicles(bodies, setpoints, autopilot.lead_steps)
        )
    if flight.ending == "interrupted":
        raise KeyboardInterrupt  # half a pattern must not be calibrated on
    return flight


def rotorpy_bodies(starts: Array) -> AbstractContextManager[Bodies]:
    """rotorpy's vehicles. It is imported only now, as it is optional."""
    from tlca_mpc.bench.rotorpy_bodies import RotorpyBodies

    return nullcontext(RotorpyBodies(starts))
