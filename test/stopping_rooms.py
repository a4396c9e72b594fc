"""The stopping room of a plan, built as docs/concepts/stopping.md says, without the kernel."""

import numpy as np

from tlca_mpc.world.plan import STEP_S

LEVEL = np.array([1, 1, 0])


def room_balls(states, limits, law):
    """Centres (n, 3) and radii (n,) of balls in the room: its corners, and halfway to some."""
    (time_s, lead_s), positions, velocities = law, states[1:, :3], states[1:, 3:]
    centres, ways = [states[:1, :3] + time_s * LEVEL * states[:1, 3:]], [states[:1, 3:]]
    for way in (velocities, velocities + lead_s * np.diff(states[:, 3:], axis=0) / STEP_S):
        for part in (0, 0.5, 1, LEVEL):
            centres.append(positions + time_s * part * way)
            ways.append(way)
    return np.vstack(centres), limits.radius(np.linalg.norm(np.vstack(ways), axis=1))
