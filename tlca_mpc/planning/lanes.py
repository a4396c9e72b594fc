"""Lanes: the stretches of route that jammed drones ask one another to clear."""

from collections.abc import Iterable

import numpy as np

from tlca_mpc.world.types import Array

MOST_POINTS = 24  # of a lane in a message
# Lanes that cross at a cosine above this run the same way, and their drones can simply queue.
SAME_WAY = 0.3


def simplified(points: Array, tolerance: float) -> Array:
    """The first corners of a line, leaving out points within `tolerance` of the rest (Douglas-Peucker)."""
    if len(points) <= 2:
        return points
    misses = _distances(points, points[:1], points[-1:])[:, 0]
    worst = int(misses.argmax())
    if misses[worst] <= tolerance:
        return points[[0, -1]]
    return np.vstack(
        [simplified(points[: worst + 1], tolerance)[:-1], simplified(points[worst:], tolerance)]
    )[:MOST_POINTS]


def capsules(lines: Iterable[tuple[Array, float]], cost: float = 1.0) -> Array:
    """Lines with their radii as the roadmap takes them. A line of one point gives a ball."""
    rows = [np.empty((0, 8))]
    for points, radius in lines:
        starts, ends = (points[:-1], points[1:]) if len(points) > 1 else (points, points)
        rows.append(np.hstack([starts, ends, np.tile((radius, cost), (len(starts), 1))]))
    return np.vstack(rows)


def is_inside(point: Array, lane: Array, width: float) -> bool:
    """Whether a point is within `width` of a lane."""
    return bool(_distances(point[None], lane[:-1], lane[1:]).min() < width)


def obstructs(own: Array, lane: Array, width: float, within: float) -> bool:
    """Whether flying the first `within` metres of `own` would meet `lane` head-on, cross it or stop in it."""
    arcs = np.append(0, np.linalg.norm(np.diff(own, axis=0), axis=1).cumsum())
    at = np.append(np.arange(0, min(arcs[-1], within), width / 2), min(arcs[-1], within))
    points = np.column_stack([np.interp(at, arcs, own[:, axis]) for axis in range(3)])
    headings = np.column_stack([np.interp(at + width, arcs, own[:, axis]) for axis in range(3)]) - points
    distances = _distances(points, lane[:-1], lane[1:])
    edges = np.diff(lane, axis=0)[distances.argmin(axis=1)]
    lengths = np.linalg.norm(headings, axis=1) * np.linalg.norm(edges, axis=1)
    queueing = (headings * edges).sum(axis=1) > SAME_WAY * lengths + 1e-9
    return bool(((distances.min(axis=1) < width) & ~queueing).any())


def _distances(points: Array, starts: Array, ends: Array) -> Array:
    """From each point to each segment, shape (points, segments)."""
    edges, offsets = ends - starts, points[:, None] - starts
    shares = np.clip((offsets * edges).sum(axis=2) / ((edges**2).sum(axis=1) + 1e-18), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * edges, axis=2)
