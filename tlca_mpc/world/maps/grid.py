"""The voxel grid over an airspace, and the merging of its voxels into few boxes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.world.types import Array
from tlca_mpc.world.voxel_map import Cells

Integers = NDArray[np.int64]

MAX_EDGE_VOXELS = 1_000_000  # along one axis of the airspace, so that a voxel's number fits in 63 bits
MAX_STACKS = 20_000_000  # upright stacks of voxels before merging, which bounds the time and the memory
BATCH = 250_000  # rows that are worked on at once
ROUNDING = 1e-9  # of a voxel: 0.3 m is three voxels of 0.1 m, though the division gives less
COARSER = "set a coarser `resolution`, or fly in a smaller airspace"
AGAIN = "copy or save it again"
AS_TRIANGLES = "export it as plain triangles"


class MapError(ValueError):
    """Something is wrong with a map file. The text follows the file's name, and ends with the remedy."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Voxels that cover an airspace. In grid coordinates they are unit cubes from 0 to `shape`."""

    corner: Array  # (3,), m
    voxel: Array  # (3,), m
    shape: Integers  # (3,)

    @classmethod
    def over(cls, bounds: Array, voxel: Array | float, anchor: Array | float = 0.0) -> "Grid":
        """The grid that covers `bounds`, shape (2, 3), and has the corner of a voxel at `anchor`."""
        voxel = np.broadcast_to(voxel, 3)
        first, last = span(*(bounds - anchor) / voxel)
        if (last - first).max() > MAX_EDGE_VOXELS:
            raise MapError(
                f"needs more than the limit of {MAX_EDGE_VOXELS:,} voxels along an axis; {COARSER}"
            )
        return cls(anchor + first * voxel, voxel, last - first)

    def coordinates(self, points: Array) -> Array:
        """The grid coordinates of points in m, shape (..., 3)."""
        return (points - self.corner) / self.voxel

    def of_points(self, points: Array) -> Cells:
        """The voxels that hold any of the points, which are in m, shape (n, 3)."""
        at = self.coordinates(points) + ROUNDING
        at = at[((at >= 0) & (at < self.shape)).all(axis=1)].astype(np.int64)
        shape = tuple(self.shape)
        first = np.column_stack(np.unravel_index(np.unique(np.ravel_multi_index(tuple(at.T), shape)), shape))
        return np.stack([first, first + 1], axis=1)

    def of_boxes(self, boxes: Array) -> Cells:
        """Upright stacks of the voxels that overlap any of the boxes, which are in m, shape (n, 2, 3)."""
        at = self.coordinates(boxes)
        cells = self.cropped(np.stack(span(at[:, 0], at[:, 1]), axis=1))
        for axis in (0, 1):
            rows, index = spread(cells[:, 0, axis], cells[:, 1, axis])
            cells = cells[rows]
            cells[:, 0, axis], cells[:, 1, axis] = index, index + 1
        return cells

    def cropped(self, cells: Cells) -> Cells:
        """The parts of the boxes that lie on the grid."""
        cells = np.clip(cells, 0, self.shape)
        return cells[(cells[:, 0] < cells[:, 1]).all(axis=1)]


def span(low: Array, high: Array) -> tuple[Integers, Integers]:
    """The first voxel, and the one past the last, that cover each interval. A point gets one voxel."""
    first = np.floor(np.clip(low, -1e15, 1e15) + ROUNDING).astype(np.int64)
    return first, np.maximum(np.ceil(np.clip(high, -1e15, 1e15) - ROUNDING).astype(np.int64), first + 1)


def check_stacks(count: int) -> None:
    """Raise MapError if so many stacks are too many to merge."""
    if count > MAX_STACKS:
        raise MapError(f"fills more than the limit of {MAX_STACKS:,} upright stacks of voxels; {COARSER}")


def spread(first: Integers, last: Integers) -> tuple[Integers, Integers]:
    """Every integer of each range from `first` up to `last`: the row of its range, and the integer."""
    counts = np.maximum(last - first, 0)
    check_stacks(counts.sum())
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) + (first - np.cumsum(counts) + counts)[rows]


def batches(costs: Integers) -> Iterator[slice]:
    """Consecutive rows whose costs add up to about `BATCH`."""
    edges = [0, *(np.flatnonzero(np.diff(np.cumsum(costs) // BATCH)) + 1).tolist(), len(costs)]
    return map(slice, edges, edges[1:])


def stacks(x: Integers, y: Integers, bottom: Integers, top: Integers) -> Cells:
    """Boxes that are one voxel wide, from the voxel `bottom` up to `top`."""
    return np.column_stack([x, y, bottom, x + 1, y + 1, top]).reshape(-1, 2, 3)


def merge(cells: Cells) -> Cells:
    """Few boxes that fill exactly the voxels of these upright stacks."""
    cells = join(cells, 2)
    return min(join(join(cells, 0), 1), join(join(cells, 1), 0), key=len)


def join(cells: Cells, axis: int) -> Cells:
    """Join the boxes that have the same cross-section, and touch or overlap along `axis`."""
    if not len(cells):
        return cells
    base = MAX_EDGE_VOXELS + 1
    one, other = (cells[:, 0, k] * base + cells[:, 1, k] for k in range(3) if k != axis)
    order = np.lexsort((other * base + cells[:, 0, axis], one))
    cells, is_new = cells[order], (np.diff(one[order]) != 0) | (np.diff(other[order]) != 0)
    # Each cross-section gets a stretch of its own on one line, so that one running maximum serves all.
    shift = np.concatenate([[0], np.cumsum(is_new)]) * base
    reached = np.maximum.accumulate(cells[:, 1, axis] + shift)
    begins = np.flatnonzero(np.concatenate([[True], (cells[:, 0, axis] + shift)[1:] > reached[:-1]]))
    joined = cells[begins]
    joined[:, 1, axis] = np.maximum.reduceat(cells[:, 1, axis], begins)
    return joined
