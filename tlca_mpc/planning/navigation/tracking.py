"""The plan that would follow a velocity or a trajectory if nothing were in the way.

It is only a proposal. The safety filter accepts it as it is, or the MPC finds the nearest safe plan.
"""

import math

import numpy as np

from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.vec3 import along, clamped, point_of, toward
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.reference import Reference, Velocity
from tlca_mpc.world.types import Array

POSITION_GAIN = 3.5  # m/s of correction for each m of error; more would overshoot at 0.1 s a step
CATCH_UP_SHARE = (
    0.6  # of u_max, with which it plans to brake after catching up; the rest is for the trajectory
)
LIMIT_SHARE = 0.999  # of its limits, so that rounding cannot exceed them


def tracking_plan(
    reference: Reference, state: Array, step: int, limits: PlanningLimits, v_max: float
) -> Plan:
    """Follow the reference from `state`, shape (6,), for as long as the plan can still end at rest."""
    if isinstance(reference, Velocity):
        places, velocities = None, [reference.value] * limits.horizon
    else:
        halves = reference.at((step + np.arange(2 * limits.horizon + 2) / 2) * STEP_S)
        places, velocities = halves[::2].tolist(), (np.diff(halves[1::2], axis=0) / STEP_S).tolist()
    position, velocity = point_of(state), point_of(state[3:])
    most_change, states = LIMIT_SHARE * limits.u_max * STEP_S, [(*position, *velocity)]
    for index, wanted in enumerate(velocities):
        if places:
            direction, error = toward(position, places[index])
            catching_up = min(POSITION_GAIN * error, math.sqrt(2 * CATCH_UP_SHARE * limits.u_max * error))
            wanted = along(wanted, direction, catching_up)
        x, y, z = clamped(wanted, min(LIMIT_SHARE * v_max, most_change * (limits.horizon - index - 1)))
        direction, change = toward(velocity, (x, y, min(max(z, -limits.descent_max), limits.climb_max)))
        later = along(velocity, direction, min(change, most_change))
        position, velocity = along(along(position, velocity, STEP_S / 2), later, STEP_S / 2), later
        states.append((*position, *velocity))
    return Plan(step, np.array(states))
