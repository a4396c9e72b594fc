"""The voxels of a triangle mesh: all that its surface passes through, and those inside its closed parts.

Triangles are in grid coordinates, shape (n, 3 corners, 3).
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from tlca_mpc.world.maps.grid import (
    ROUNDING,
    Grid,
    Integers,
    batches,
    check_stacks,
    join,
    span,
    spread,
    stacks,
)
from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import Cells

# Where in its voxel's square an upright ray stands. No edge between round coordinates passes through it.
RAY = np.array([0.5 + 2**0.5 / 100, 0.5 + np.pi / 1000])


def surface(grid: Grid, triangles: Array) -> Cells:
    """Upright stacks of the voxels that the triangles pass through."""
    return np.concatenate([join(grid.cropped(cells), 2) for _, cells in _stacks_met(grid, triangles)])


def solid(grid: Grid, tetrahedra: Array) -> Cells:
    """Upright stacks of the voxels that meet any of the tetrahedra, shape (n, 4 corners, 3)."""
    found, count = [], 0
    for batch in batches(np.full(len(tetrahedra), 4)):
        sides = tetrahedra[batch][:, list(combinations(range(4), 3))].reshape(-1, 3, 3)
        rows, cells = map(np.concatenate, zip(*_stacks_met(grid, sides), strict=True))
        # Over each square, a tetrahedron reaches from the lowest of its sides to the highest.
        keys = (rows // 4 * grid.shape[0] + cells[:, 0, 0]) * grid.shape[1] + cells[:, 0, 1]
        order = np.argsort(keys, kind="stable")
        cells, begins = cells[order], np.flatnonzero(np.diff(keys[order], prepend=-1))
        ends = np.minimum.reduceat(cells[:, 0], begins), np.maximum.reduceat(cells[:, 1], begins)
        found.append(join(grid.cropped(np.stack(ends, axis=1)), 2))
        check_stacks(count := count + len(found[-1]))
    return np.concatenate(found)


def _stacks_met(grid: Grid, triangles: Array) -> Iterator[tuple[Integers, Cells]]:
    """In batches, each triangle's row and stack over each square of the grid, at any height.

    A triangle meets a cube if its plane does, and if their shadows along all three axes overlap.
    """
    normals = _normals(triangles)
    # A face between two voxels needs only one of them, and takes the one behind it.
    between = (np.abs(triangles - np.round(triangles[:, :1])) <= ROUNDING).all(axis=1)
    triangles = triangles + (between * np.where(normals > 0, -0.5, 0.5))[:, None]
    for rows, x, y in _squares(grid, triangles):
        own, normal = triangles[rows], normals[rows]
        (low, high), (low_y, high_y) = _extent(own, 0, x, 2), _extent(own, 1, y, 2)
        low, high = np.maximum(low, low_y), np.minimum(high, high_y)
        # The plane of an upright or a needle-thin triangle says nothing about heights.
        sloped = np.abs(normal[:, 2]) > 1e-6 * np.ptp(own, axis=1).max(axis=1) ** 2
        slope = -normal[:, :2] / np.where(sloped, normal[:, 2], 1)[:, None]
        middle = own[:, 0, 2] + (slope * (np.column_stack([x, y]) + 0.5 - own[:, 0, :2])).sum(axis=1)
        rise = np.where(sloped, np.abs(slope).sum(axis=1) / 2, np.inf)
        low, high = np.maximum(low, middle - rise), np.minimum(high, middle + rise)
        yield rows, stacks(x, y, *span(low, high))


def interior(grid: Grid, triangles: Array, places: Array) -> Cells:
    """Upright stacks of the voxels inside each closed part, unless it is a room: one round all `places`."""
    parts, is_closed, is_oriented = _parts(triangles)
    triangles, parts = triangles[is_closed[parts]], parts[is_closed[parts]]
    crossings: list[tuple[NDArray[Any], ...]] = []
    for rows, x, y in _squares(grid, triangles):
        hit, height, turn = _crossings(triangles[rows], np.column_stack([x, y]) + RAY)
        crossings.append((parts[rows][hit], x[hit], y[hit], height, turn))
    table = [np.concatenate(column) for column in zip(*crossings, strict=True)]
    order = np.lexsort(table[3::-1])
    part, x, y, height, turn = (column[order] for column in table)
    is_first = np.diff(np.stack([part, x, y]), prepend=-1).astype(bool).sum(axis=0) > 0
    winding = np.cumsum(turn)
    winding -= (winding - turn)[is_first][np.cumsum(is_first) - 1]
    inside = np.flatnonzero(np.where(is_oriented[part], winding != 0, winding % 2)[:-1] * ~is_first[1:])
    cells: Cells = stacks(x[inside], y[inside], *span(height[inside], height[inside + 1]))
    part = part[inside]
    rooms = np.unique(part)
    for place in places:
        rooms = np.intersect1d(rooms, part[((cells[:, 0] <= place) & (place <= cells[:, 1])).all(axis=1)])
        if not len(rooms):
            break
    return grid.cropped(cells[~np.isin(part, rooms)])


def _normals(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _squares(grid: Grid, triangles: Array) -> Iterator[tuple[Integers, Integers, Integers]]:
    """In batches, each square of the grid under each triangle: the triangle's row, x and y."""
    first, last = np.clip(
        span(triangles[..., 0].min(axis=1), triangles[..., 0].max(axis=1)), 0, grid.shape[0]
    )
    rows, x = spread(first, last)
    south, north = np.empty((2, len(rows)), np.int64)
    for batch in batches(np.ones_like(rows)):
        reach = span(*_extent(triangles[rows[batch]], 0, x[batch], 1))
        south[batch], north[batch] = np.clip(reach, 0, grid.shape[1])
    check_stacks((north - south).sum())
    for batch in batches(north - south):
        strips, y = spread(south[batch], north[batch])
        yield rows[batch][strips], x[batch][strips], y


def _extent(triangles: Array, across: int, slab: Integers, along: int) -> tuple[Array, Array]:
    """How far the part of each triangle between `slab` and `slab + 1` on one axis reaches along another."""
    u, v = triangles[..., across].T - slab, triangles[..., along].T
    next_u, next_v = np.roll(u, 1, axis=0), np.roll(v, 1, axis=0)
    meets = (np.minimum(u, next_u) <= 1 + 2 * ROUNDING) & (np.maximum(u, next_u) >= -2 * ROUNDING)
    is_parallel = np.abs(next_u - u) <= ROUNDING
    run = np.where(is_parallel, 1, next_u - u)
    ends = [
        v + np.where(is_parallel, side, np.clip((side - u) / run, 0, 1)) * (next_v - v) for side in (0, 1)
    ]
    return (
        np.where(meets, np.minimum(*ends), np.inf).min(axis=0),
        np.where(meets, np.maximum(*ends), -np.inf).max(axis=0),
    )


def _crossings(triangles: Array, rays: Array) -> tuple[NDArray[np.bool_], Array, Integers]:
    """Which upright rays cross their triangle; for those, at what height, and from which side (1 or -1)."""
    corners = triangles[..., :2] - rays[:, None]
    one, other = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
    weights = one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
    hit = np.abs(np.sign(weights).sum(axis=1)) == 3
    weights = weights[hit]
    height = (weights * triangles[hit, :, 2]).sum(axis=1) / weights.sum(axis=1)
    return hit, height, np.sign(weights[:, 0]).astype(np.int64)


def _parts(triangles: Array) -> tuple[Integers, NDArray[np.bool_], NDArray[np.bool_]]:
    """The connected part of each triangle; and for each part, whether it is closed, and wound one way."""
    corners = np.ascontiguousarray(triangles.reshape(-1, 3).round(6) + 0.0)  # adding 0 turns -0 into 0
    _, start = np.unique(corners.view("V24").ravel(), return_inverse=True)
    end, count = np.roll(start.reshape(-1, 3), -1, axis=1).ravel(), start.max() + 1
    parts, part = connected_components(coo_matrix((np.ones(len(start)), (start, end)), (count, count)), False)
    edges, edge = np.unique(np.minimum(start, end) * count + np.maximum(start, end), return_inverse=True)
    balance, owner = np.bincount(edge, np.sign(end - start)), part[edges // count]
    is_closed, is_oriented = (np.bincount(owner, flaw, parts) == 0 for flaw in (balance % 2, balance != 0))
    return part[start[::3]], is_closed, is_oriented
