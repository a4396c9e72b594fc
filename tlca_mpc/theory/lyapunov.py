"""The paper's Lyapunov function along a flight."""

import numpy as np

from tlca_mpc.world.flight import Flight
from tlca_mpc.world.types import Array


def lyapunov(flight: Flight, gamma: float = 1.0, delta: float = 1.0) -> Array:
    """Evaluate `V = sum |p - goal|² + gamma |v|² + delta (r² - r_min²)` along a flight.

    The paper leaves both weights open. `V` has no cross term, so it need not fall at every step.

    Args:
        flight: A recorded flight.
        gamma: The weight of the squared speed, in s².
        delta: The weight of the zone's growth.

    Returns:
        `V` at every sample in m², shape (samples,).
    """
    scenario = flight.scenario
    limits = [flight.options.zone_limits(scenario.limits(drone)) for drone in scenario.drones]
    r_min = np.array([own.r_min for own in limits])
    squared_speeds = (flight.velocities**2).sum(axis=2)
    radii = r_min + np.array([own.growth for own in limits]) * squared_speeds
    squared_errors = ((flight.positions - [drone.goal for drone in scenario.drones]) ** 2).sum(axis=2)
    return (squared_errors + gamma * squared_speeds + delta * (radii**2 - r_min**2)).sum(axis=1)
