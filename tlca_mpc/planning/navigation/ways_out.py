"""How a drone gets clear of an obstacle that has appeared across its plan, or on top of it."""

import math
from collections.abc import Callable, Collection, Iterator

import numpy as np

from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Obstacle
from tlca_mpc.world.types import Array, Point

# The distance in m from each of some points, shape (..., 3), to the nearest of some surfaces.
Distances = Callable[[Array], Array]

SUBSTEPS = 8  # points of each step at which a plan is checked
BRAKING_SHARE = 0.995  # of u_max; the safety filter's rounding needs the rest
SWERVE_SIDES, SWERVE_SHARES = 8, (0.5, 1.0)  # the sides that are tried, and the shares of the widest angle
WIDEST_SWERVE_RAD = 1.0  # between the acceleration and straight braking
SPARE_RADII = 0.05  # that an exit leaves to the obstacles, so that a plan gets clear before it settles
FIRST_REACH_RADII = 0.1  # the nearest exits that are tried
REACH_GROWTH, REACHES_AT_ONCE = 1.04, 30  # so an exit is at most 4% further than it need be


def _ring(count: int, elevation: float) -> Array:
    turns = np.arange(count) * math.tau / count
    flat = math.cos(elevation)
    return np.column_stack([flat * np.cos(turns), flat * np.sin(turns), np.full(count, math.sin(elevation))])


# Directions at most 16° from any other. Level ones come first, since a low airspace has no others.
RAYS = np.vstack(
    [_ring(32, 0.0)]
    + [
        _ring(count, sign * level * math.pi / 8)
        for level, count in enumerate((16, 12, 8, 1), 1)
        for sign in (1, -1)
    ]
).round(12)


def distances_to(obstacles: Collection[Obstacle]) -> Distances:
    """The distances to the nearest of these obstacles, of which there is at least one."""
    return lambda points: np.min([obstacle.distance(points) for obstacle in obstacles], axis=0)


def least_gap(states: Array, zone: Limits, distances: Distances) -> Array:
    """The least distance in m from the zone to the surfaces, for each plan in `states`, shape (..., n, 6).

    It also covers the middle ball of each step's swept volume, which the safety filter checks.
    """
    first, last = states[..., :-1, :], states[..., 1:, :]
    share = np.linspace(0, 1, SUBSTEPS + 1).reshape(-1, *[1] * first.ndim)
    velocities = first[..., 3:] + share * (last[..., 3:] - first[..., 3:])
    positions = first[..., :3] + share * STEP_S * (first[..., 3:] + velocities) / 2
    gaps = (distances(positions) - zone.growth * (velocities**2).sum(axis=-1)).min(axis=0)
    middles = distances(first[..., :3] + STEP_S / 2 * first[..., 3:])
    middles -= zone.growth * (first[..., 3:] * last[..., 3:]).sum(axis=-1)
    return np.asarray(np.minimum(gaps, middles).min(axis=-1) - zone.r_min)


def emergency_stops(state: Array, limits: PlanningLimits) -> Array:
    """Plans that brake from `state` at full thrust, shape (plans, horizon + 1, 6).

    The first is straight. The others also swerve, as far as they still stop within the horizon.
    """
    speed, change = math.hypot(*state[3:]), BRAKING_SHARE * limits.u_max * STEP_S
    widest = min(math.acos(min(speed / (change * max(limits.horizon - 1, 1)), 1)), WIDEST_SWERVE_RAD)
    across = np.linalg.svd(state[None, 3:])[2][1:]
    sides = np.vstack([np.zeros(3), *[_ring(SWERVE_SIDES, 0.0)[:, :2] @ across] * len(SWERVE_SHARES)])
    angles = widest * np.append(0, np.repeat(SWERVE_SHARES, SWERVE_SIDES))[:, None]
    plans = np.tile(state, (len(sides), limits.horizon + 1, 1))
    for k in range(limits.horizon):
        velocity = plans[:, k, 3:]
        speeds = np.linalg.norm(velocity, axis=1, keepdims=True)
        ahead = velocity / np.maximum(speeds, change)
        aside = sides - ahead * (sides * ahead).sum(axis=1, keepdims=True)
        turned = velocity + change * (np.sin(angles) * aside - np.cos(angles) * ahead)
        plans[:, k + 1, 3:] = turned * (speeds > change)
        plans[:, k + 1, :3] = plans[:, k, :3] + STEP_S / 2 * (velocity + plans[:, k + 1, 3:])
    return plans


def best_stop(
    state: Array, limits: PlanningLimits, zone: Limits, new: Collection[Obstacle], others: Distances
) -> Array | None:
    """The states of the emergency stop that keeps clear of the most `new` obstacles, or None if of none.

    It swerves only if that helps, and then not into the `others`.
    """
    stops = emergency_stops(state, limits)
    cleared = np.sum([least_gap(stops, zone, obstacle.distance) >= 0 for obstacle in new], axis=0)
    cleared[1:] *= least_gap(stops[1:], zone, others) >= 0
    return stops[cleared.argmax()] if cleared.any() else None


def exits(start: Point, radius: float, longest: float, new: Distances, others: Distances) -> Iterator[Point]:
    """In each direction from `start`, the first place within `longest` m that a zone fits. Nearest first.

    Whether the way there is free is not checked.
    """
    rays, reaches = RAYS, FIRST_REACH_RADII * radius * REACH_GROWTH ** np.arange(REACHES_AT_ONCE)
    while len(rays) and reaches[0] < longest:
        points = np.array(start) + reaches[:, None, None] * rays
        fits = new(points) >= (1 + SPARE_RADII) * radius
        fits[fits] = others(points[fits]) >= (1 - SPARE_RADII / 100) * radius
        firsts, found = fits.argmax(axis=0), fits.any(axis=0)
        for ray in sorted(np.flatnonzero(found).tolist(), key=firsts.__getitem__):
            yield point_of(points[firsts[ray], ray])
        rays, reaches = rays[~found], reaches * REACH_GROWTH**REACHES_AT_ONCE
