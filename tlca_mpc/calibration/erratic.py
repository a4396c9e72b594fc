"""The plans that are hardest to follow: always at full acceleration or full speed, and changing at random."""

import math

import numpy as np

from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.tracking_profile import TrackingProfile

STEPS_BETWEEN_TURNS = (1, 2, 3, 6, 12, 25)  # from a dither to a reversal at full speed
HOVER_STEPS = 3  # before it moves, so that the vehicle can lean into the plan


def erratic_plans(limits: TrackingProfile, count: int, steps: int, seed: int = 0) -> list[Plan]:
    """`count` plans that start at rest at the origin, and keep the limits of that profile."""
    random = np.random.default_rng(seed)
    turns = np.resize(STEPS_BETWEEN_TURNS, count)
    # The slowest to turn have the time to reach full speed and to reverse.
    turns[turns == turns.max()] = max(turns.max(), math.ceil(1.5 * limits.v_max / limits.u_max / STEP_S))
    states = np.zeros((count, HOVER_STEPS + steps + 1, 6))
    wanted = np.zeros((count, 3))
    for step in range(steps):
        drawn = random.normal(size=(count, 3))
        drawn *= limits.v_max / np.linalg.norm(drawn, axis=1, keepdims=True)
        drawn[:, 2] = np.clip(drawn[:, 2], -limits.descent_max, limits.climb_max)
        wanted = np.where((step % turns == 0)[:, None], drawn, wanted)
        position, velocity = np.hsplit(states[:, HOVER_STEPS + step], 2)
        gap = wanted - velocity
        change = gap / np.maximum(np.linalg.norm(gap, axis=1, keepdims=True) / (limits.u_max * STEP_S), 1)
        states[:, HOVER_STEPS + step + 1] = np.hstack(
            [position + (velocity + change / 2) * STEP_S, velocity + change]
        )
    return [Plan(0, each) for each in states]
