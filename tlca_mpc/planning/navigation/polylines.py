"""The geometry of routes and permits, which are polylines of the shape (points, 3), in m."""

import math
from itertools import pairwise

import numpy as np

from tlca_mpc.world.types import Array, Point


def arcs_of(line: Array) -> Array:
    """The length of a polyline up to each of its points, in m."""
    return np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())


def sampled(line: Array, stride: float, longest: float) -> Array:
    """The corners of the first `longest` m of a polyline, with points at most `stride` m apart between."""
    arcs = arcs_of(line)
    end = min(arcs[-1], longest)
    at = np.sort(np.concatenate([np.arange(stride, end, stride), arcs[arcs < end], [end]]))
    return np.column_stack([np.interp(at, arcs, line[:, axis]) for axis in range(3)])


def distances_to_segments(point: Array, starts: Array, ends: Array) -> Array:
    """How far a point (3,) is from each segment, or each of several points (n, 3) from one, in m."""
    edges, offsets = ends - starts, point - starts
    shares = np.clip((offsets * edges).sum(axis=-1) / ((edges**2).sum(axis=-1) + 1e-18), 0, 1)
    distances: Array = np.linalg.norm(offsets - shares[:, None] * edges, axis=1)
    return distances


def simplified(line: Array, tolerance: float, most: int) -> Array:
    """The first `most` corners of a line, less those within `tolerance` of the rest (Douglas-Peucker)."""
    kept, pending = [0], [len(line) - 1]
    while pending and len(kept) < most:
        first, last = kept[-1], pending[-1]
        between = line[first + 1 : last]
        misses = distances_to_segments(between, line[first], line[last]) if len(between) else np.zeros(1)
        if misses.max() > tolerance:
            pending.append(first + 1 + int(misses.argmax()))
        else:
            kept.append(pending.pop())
    return line[kept]


def corners(points: list[Point]) -> list[Point]:
    """The points of a short path, less those through which it runs straight on."""
    kept = points[:1]
    for point, after in pairwise(points[1:]):
        if math.dist(kept[-1], point) + math.dist(point, after) > math.dist(kept[-1], after) * (1 + 1e-9):
            kept.append(point)
    return kept + points[1:][-1:]
