"""The coordinator's joint problem as one cone program, and broadcasts to feed both with."""

from dataclasses import replace
from itertools import combinations

import clarabel
import numpy as np
from scipy import sparse

from tlca_mpc.planning.local_mpc import CONTROL_WEIGHT, VELOCITY_WEIGHT
from tlca_mpc.planning.messages import Broadcast, Intent
from tlca_mpc.planning.view import View
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan

LIMIT_SHARE = 0.998


def hovering(name, position, target, weight=1.0, limits=Limits(), **changes):  # noqa: B008
    """The broadcast of a drone at rest that wants to get to `target`."""
    intent = Intent(target, target, weight, (0.0, 0.0, 0.0))
    plan = Plan.at_rest(0, np.array(position, dtype=float))
    message = Broadcast(name, 1, 0.0, 0, 1, 1, plan, limits, 3.0, {}, {}, View(), intent, 0, 0.0)
    return replace(message, **changes)


def cost(broadcast, states):
    intent = broadcast.intent
    targets = np.linspace(intent.near, intent.far, len(states))
    controls = np.diff(states[:, 3:], axis=0) / STEP_S
    return (
        intent.weight * ((states[:, :3] - targets) ** 2).sum()
        + VELOCITY_WEIGHT * (states[:, 3:] ** 2).sum()
        + CONTROL_WEIGHT * (controls**2).sum()
    )


def margin(broadcast):
    """12 mm or 2% of the radius, and down to a tenth of that within half a metre of the target."""
    way = np.linalg.norm(broadcast.plan.states[0, :3] - broadcast.intent.far)
    return min(0.012, 0.02 * broadcast.limits.r_min) * np.clip(way / 0.5, 0.1, 1)


def solve_whole(broadcasts, horizon, airspace, spheres=()):
    """Every drone's optimal states from step 0 on. The unknowns are the controls, and bounds on |v|²."""
    count = len(broadcasts)
    size = count * horizon * 4
    # Each quantity is a row of coefficients, with its constant last.
    unknowns = np.eye(size, size + 1).reshape(count, horizon, 4, size + 1)
    one = np.eye(size + 1)[-1]
    u, squares = unknowns[:, :, :3], unknowns[:, :, 3]
    committed = np.array([each.plan.window(0, horizon) for each in broadcasts])
    start = committed[:, :1, :, None] * one
    v = start[:, :, 3:] + STEP_S * u.cumsum(axis=1)
    p = start[:, :, :3] + (STEP_S * v - STEP_S**2 / 2 * u).cumsum(axis=1)

    residuals, positive, cones, radii = [], [], [], []
    for i, each in enumerate(broadcasts):
        limits, intent = each.limits, each.intent
        targets = np.linspace(intent.near, intent.far, horizon + 1)[1:, :, None] * one
        residuals += [
            intent.weight**0.5 * (p[i] - targets),
            VELOCITY_WEIGHT**0.5 * v[i],
            CONTROL_WEIGHT**0.5 * u[i],
        ]
        radii.append((limits.r_min + margin(each)) * one + limits.growth * squares[i])
        for k in range(horizon):
            cones.append([LIMIT_SHARE * limits.u_max * one, *u[i, k]])
            cones.append([squares[i, k] + one, squares[i, k] - one, *(2 * v[i, k])])
            positive.append((LIMIT_SHARE * limits.v_max) ** 2 * one - squares[i, k])
            positive += list(p[i, k] - np.outer(airspace.min, one) - radii[i][k])
            positive += list(np.outer(airspace.max, one) - p[i, k] - radii[i][k])
            for sphere in spheres:
                normal = _unit(committed[i, k + 1, :3] - sphere.center)
                positive.append(
                    normal @ p[i, k] - (normal @ sphere.center + sphere.radius) * one - radii[i][k]
                )
    for i, j in combinations(range(count), 2):
        squash = np.array([1, 1, 1 / max(broadcasts[i].limits.downwash, broadcasts[j].limits.downwash)])
        for k in range(horizon):
            normal = squash * _unit(squash * (committed[i, k + 1, :3] - committed[j, k + 1, :3]))
            positive.append(normal @ (p[i, k] - p[j, k]) - radii[i][k] - radii[j][k])

    residual = np.concatenate(residuals).reshape(-1, size + 1)
    rows = np.vstack([*v[:, -1], positive, *cones])
    kinds = [clarabel.ZeroConeT(3 * count), clarabel.NonnegativeConeT(len(positive))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.triu(residual[:, :-1].T @ residual[:, :-1], format="csc"),
        residual[:, :-1].T @ residual[:, -1],
        sparse.csc_matrix(-rows[:, :-1]),
        rows[:, -1],
        kinds + [clarabel.SecondOrderConeT(len(cone)) for cone in cones],
        settings,
    ).solve()
    assert solution.status == clarabel.SolverStatus.Solved
    later = np.concatenate([p, v], axis=2) @ np.append(solution.x, 1)
    return np.concatenate([committed[:, :1], later], axis=1)


def _unit(vector):
    return vector / np.linalg.norm(vector)
