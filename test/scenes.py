"""Small scenarios for tests, and a check of plans that shares no code with the planner."""

import numpy as np

from tlca_mpc.world.scatter import scatter
from tlca_mpc.world.scenario import Scenario


def scene(*flights, size=(12, 12, 8), **rest):
    """Drones d0, d1, ... flying (start, goal) or (start, goal, overrides) in a room."""
    drones = [
        {"name": f"d{index}", "start": start, "goal": goal, **(more[0] if more else {})}
        for index, (start, goal, *more) in enumerate(flights)
    ]
    airspace = {"min": (0, 0, 0), "max": size}
    return Scenario.model_validate({"version": 1, "airspace": airspace, "drones": drones, **rest})


def random_crowd(drones, size, seed, **limits):
    """Random starts and goals in a room."""
    random, radius = np.random.default_rng(seed), 1.01 * limits["r_min"]
    stretch = np.array([1, 1, limits.get("downwash", 1)])
    low, high = radius / stretch, (np.array(size) - radius) / stretch
    starts, goals = ((scatter(random, drones, low, high, 2 * radius) * stretch).tolist() for _ in range(2))
    return scene(*((start, goal, limits) for start, goal in zip(starts, goals, strict=True)), size=size)


def motion(plan, step, steps=45, parts=8):
    """Positions and velocities of a plan from `step` on, `parts` times a step."""
    states = plan.window(step, steps)
    elapsed = np.linspace(0, 0.1, parts, endpoint=False)[None, :, None]
    p, v = states[:-1, None, :3], states[:-1, None, 3:]
    u = (states[1:, None, 3:] - v) / 0.1
    return (p + elapsed * v + elapsed**2 / 2 * u).reshape(-1, 3), (v + elapsed * u).reshape(-1, 3)


def radii(limits, velocities):
    return limits.r_min + limits.alpha * (velocities**2).sum(axis=1) / (2 * limits.u_max)


def gap(first, first_limits, second, second_limits, step):
    """The least room between two plans' zones from `step` on."""
    (p, v), (q, w) = motion(first, step), motion(second, step)
    offsets = (p - q) / (1, 1, max(first_limits.downwash, second_limits.downwash))
    return (np.linalg.norm(offsets, axis=1) - radii(first_limits, v) - radii(second_limits, w)).min()
