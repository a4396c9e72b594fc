"""3-D ORCA (`jt-pyrvo23d`), flown by a point mass with our limits."""

import time
from collections.abc import Callable

import numpy as np

from tlca_mpc.bench.trial import Trial, trial_of
from tlca_mpc.world.flight import Flight, Recorder, Status
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.types import Array

# Of horizons from 0.5 to 4 s and margins from 0.1 to 0.4 m, tried on seeds that are not reported: the least
# margin that broke no zone, and a horizon within 5% of the fastest for both sizes of swarm.
HORIZON_S = 1.0
MARGIN_M = 0.2
NEIGHBOUR_M = 20.0  # further than two drones can close in on each other within the horizon
BRAKING_SHARE = 0.9  # of u_max, so that steps of finite length do not overshoot the goal
PERTURBATION_M_S = 0.01  # of the preferred velocity, the library's usual cure for perfect symmetry


def fly_orca(make: Callable[[int], Scenario], margin: float, options: Options, seed: int) -> Trial:
    """Fly and audit that seed. ORCA knows neither walls nor obstacles, and its drones are all alike."""
    return trial_of(orca_flight(make(seed), margin, options.model_copy(update={"seed": seed})))


def orca_flight(scenario: Scenario, margin: float, options: Options) -> Flight:
    """Fly with ORCA, which gets the true states, and as radii the present zones plus `margin` m."""
    import rvo23d

    limits, count = scenario.limits(scenario.drones[0]), len(scenario.drones)
    positions = np.array([drone.start for drone in scenario.drones])
    velocities, goals = np.zeros_like(positions), np.array([drone.goal for drone in scenario.drones])
    orca = rvo23d.PyRVOSimulator(STEP_S, NEIGHBOUR_M, count, HORIZON_S, limits.r_min, limits.v_max)
    agents = [orca.addAgent(tuple(start)) for start in positions]
    random, recorder = np.random.default_rng(options.seed), Recorder(scenario, options)
    recorder.add_sample(0.0, positions, velocities, np.zeros(count))
    while (ending := recorder.ending()) is None:
        began = time.process_time()
        preferred = _goal_velocities(goals - positions, limits) + random.uniform(
            -PERTURBATION_M_S, PERTURBATION_M_S, (count, 3)
        )
        radii = limits.radius(np.linalg.norm(velocities, axis=1)) + margin
        for i in agents:
            orca.setAgentPosition(i, tuple(positions[i]))
            orca.setAgentVelocity(i, tuple(velocities[i]))
            orca.setAgentPrefVelocity(i, tuple(preferred[i]))
            orca.setAgentRadius(i, radii[i])
        orca.doStep()
        chosen = _capped(np.array([orca.getAgentVelocity(i) for i in agents]), limits.v_max)
        recorder.add_step({"orca": Status(cpu_ms=1000 * (time.process_time() - began))})
        change = _capped(chosen - velocities, limits.u_max * STEP_S)
        positions, velocities = positions + (velocities + change / 2) * STEP_S, velocities + change
        recorder.add_sample(round(recorder.time + STEP_S, 6), positions, velocities, np.zeros(count))
    return recorder.flight(ending)


def _goal_velocities(ways: Array, limits: Limits) -> Array:
    """The fastest velocity toward each goal from which a drone can still stop there, one step later."""
    braking, distances = BRAKING_SHARE * limits.u_max, np.linalg.norm(ways, axis=1, keepdims=True)
    speeds = np.sqrt((braking * STEP_S) ** 2 + 2 * braking * distances) - braking * STEP_S
    return ways / distances.clip(min=1e-9) * speeds.clip(max=limits.v_max)


def _capped(vectors: Array, length: float) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True) / length, 1)
