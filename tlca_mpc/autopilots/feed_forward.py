"""A plan's motion as a multicopter can have it: smoothed, since the plan's acceleration jumps."""

from collections.abc import Sequence

import numpy as np

from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array

SMOOTHING_S = 0.15  # half the window; a narrower one asks for more than 45° of tilt when a plan reverses
LEAD_S = 0.05  # of the window's centre; makes up for the rate loop, the rotors and the setpoint period


def smoothed_motion(plans: Sequence[Plan], time: float) -> tuple[Array, Array, Array]:
    """Velocity, mean acceleration and mean jerk round `time + LEAD_S`, each of shape (plans, 3)."""
    times = time + LEAD_S + SMOOTHING_S * np.array([-1, 0, 1])
    before, centre, after = np.array([[plan.sample(when)[1] for plan in plans] for when in times.tolist()])
    return centre, (after - before) / (2 * SMOOTHING_S), (after - 2 * centre + before) / SMOOTHING_S**2
