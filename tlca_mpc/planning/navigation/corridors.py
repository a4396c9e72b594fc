"""The geometry of corridors: the stretches of route that jammed drones ask one another to clear.

A corridor is a polyline of shape (points, 3), in m.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from tlca_mpc.planning.messages import MAX_ROUTE_POINTS
from tlca_mpc.planning.native.grid_search import Path
from tlca_mpc.planning.native.rows import NO_CAPSULES, pack_capsules
from tlca_mpc.world.types import Array, Point

NO_CORRIDOR: Array = np.empty((0, 3))
TOLERANCE_RADII = 0.15  # by which a corridor may differ from its path
# A route whose cosine with a corridor is smaller than this, either way, only crosses it.
ALONG = 0.4
LEAD = 0.15  # of the width; a smaller lead does not change the order

Meeting = Literal["apart", "ahead", "behind", "conflict"]


def corridor_along(path: Path, position: Point, radius: float) -> Array:
    """What is left of a path for a drone at `position`, simplified to a few points."""
    ahead = path.points[min(path.passed + 1, len(path.points) - 1) :]
    return _simplified(np.vstack([position, ahead]), TOLERANCE_RADII * radius)


def _simplified(points: Array, tolerance: float) -> Array:
    """The first corners of a line, leaving out points within `tolerance` of the rest (Douglas-Peucker)."""
    if len(points) <= 2:
        return points
    misses = _nearest(points, points[[0, -1]])[0][:, 0]
    worst = int(misses.argmax())
    if misses[worst] <= tolerance:
        return points[[0, -1]]
    return np.vstack(
        [_simplified(points[: worst + 1], tolerance)[:-1], _simplified(points[worst:], tolerance)]
    )[:MAX_ROUTE_POINTS]


def capsules(lines: Iterable[tuple[Array, float]], cost: float = 1.0) -> Array:
    """Polylines with their radii as capsules for the grid search. A line of one point gives a ball."""
    rows = [NO_CAPSULES]
    for points, radius in lines:
        starts, ends = (points[:-1], points[1:]) if len(points) > 1 else (points, points)
        rows.append(pack_capsules(starts, ends, radius, cost))
    return np.vstack(rows)


def is_inside(point: Array, corridor: Array, width: float) -> bool:
    """Whether a point is within `width` of a corridor."""
    return bool(_nearest(point[None], corridor)[0].min() < width)


def meeting(own: Array, corridor: Array, width: float, within: float) -> Meeting:
    """How the first `within` metres of `own` meet `corridor`. To fly against it or stop in it is a conflict.

    A route that turns against the corridor later on is neither ahead nor behind.
    """
    arcs, stride = _arcs(own), width / 2
    near = min(arcs[-1], within)
    at = np.concatenate([np.arange(0, near, stride), [near], np.arange(near + stride, arcs[-1], stride)])
    points = np.column_stack([np.interp(at, arcs, own[:, axis]) for axis in range(3)])
    distances, shares = _nearest(points, corridor)
    nearest = distances.argmin(axis=1)
    ever = distances.min(axis=1) < width
    inside = ever & (at <= near)
    if not inside.any():
        return "apart"
    corridor_arcs = _arcs(corridor)
    progress = np.interp(
        nearest + shares[np.arange(len(points)), nearest], np.arange(len(corridor)), corridor_arcs
    )
    gains = np.diff(progress)[inside[1:] & inside[:-1]]
    if (gains < -ALONG * stride).any() or (inside[-1] and arcs[-1] <= within and progress[-1] > 0):
        return "conflict"
    if (np.diff(progress)[ever[1:] & ever[:-1]] < -ALONG * stride).any():
        return "apart"
    if not (gains > ALONG * stride).any():
        return "apart"
    # Both run the same way, and whoever has less to fly to a point that they share is ahead.
    shared = np.flatnonzero(inside & (progress < corridor_arcs[-1]))[-1]
    return "ahead" if at[shared] + LEAD * width < progress[shared] else "behind"


def _arcs(line: Array) -> Array:
    """The length of a polyline up to each of its points, in m."""
    return np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())


def _nearest(points: Array, line: Array) -> tuple[Array, Array]:
    """For each point and segment, their distance and where on the segment, from 0 to 1, it is least."""
    edges, offsets = np.diff(line, axis=0), points[:, None] - line[:-1]
    shares = np.clip((offsets * edges).sum(axis=2) / ((edges**2).sum(axis=1) + 1e-18), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * edges, axis=2), shares
