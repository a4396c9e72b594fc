"""Covers the places that the centre of a zone can reach with boxes, ever more finely."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.planning.native.arrangements import shrunk_boxes
from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.navigation.jams.work import CALLS_WORK, Work
from tlca_mpc.world.types import Array, Point

LONG = 0.7  # share of the longest side of all, from which a box is halved along with that one
ACROSS = 0.1  # weight of a side from wall to wall of a lane, since two zones use all of that anyway
BOX_WORK = 250  # for each box, of halving some of them


class Regions:
    """Boxes that hold every place within `box` (2, 3) to which a zone can fly from the `seeds`.

    They may hold more, but that shrinks as they get smaller. The zone's `radius` is in m.
    """

    def __init__(self, grid: SearchGrid, box: Array, radius: float, seeds: Sequence[Point]) -> None:
        self._grid, self._radius, self._seeds = grid, radius, seeds
        boxes, is_left = shrunk_boxes(grid, box[None], radius)
        self.boxes = boxes[is_left]  # (n, 2, 3)
        self.pairs: NDArray[np.int_] = np.empty((0, 2), int)  # of boxes that touch
        self._sides = self._weighted_sides()

    @property
    def size(self) -> float:
        """The longest side of any box, in m. One that spans a lane from wall to wall counts for less."""
        return float(self._sides.max(initial=0))

    def distances(self, point: Point) -> Array:
        """How far the point is from each box, in m."""
        distances: Array = np.linalg.norm(point - np.clip(point, self.boxes[:, 0], self.boxes[:, 1]), axis=1)
        return distances

    def refine(self, size: float, most: int) -> Work[None]:
        """Halve boxes until no side is longer than `size` m, or there are at least `most`."""
        while self.size > size and len(self.boxes) < most:
            self._halve(max(size, LONG * self.size))
            yield CALLS_WORK + BOX_WORK * len(self.boxes)

    def _halve(self, size: float) -> None:
        count, sides = len(self.boxes), self._sides
        rows = np.flatnonzero(sides.max(axis=1) > size)
        axes, halves = sides[rows].argmax(axis=1), count + np.arange(len(rows))
        boxes = np.vstack([self.boxes, self.boxes[rows]])
        boxes[rows, 1, axes] = boxes[halves, 0, axes] = boxes[rows, :, axes].mean(axis=1)
        half_of = np.full(count, -1)
        half_of[rows] = halves
        pairs = self.pairs
        for _ in range(2):
            more = np.column_stack([half_of[pairs[:, 0]], pairs[:, 1]])
            pairs = np.vstack([pairs, more[more[:, 0] >= 0]])[:, ::-1]
            half_of = np.append(half_of, np.full(len(rows), -1))
        self.boxes, is_left = shrunk_boxes(self._grid, boxes, self._radius)
        self.pairs = np.vstack([pairs, np.column_stack([rows, halves])])
        self._keep(is_left)
        first, second = self.boxes[self.pairs.T]
        self.pairs = self.pairs[((first[:, 0] <= second[:, 1]) & (second[:, 0] <= first[:, 1])).all(axis=1)]
        if len(self.boxes):
            parts = _parts(len(self.boxes), self.pairs)
            is_reached = np.zeros(len(parts), bool)
            is_reached[parts[[self.distances(seed).argmin() for seed in self._seeds]]] = True
            self._keep(is_reached[parts])
        self._sides = self._weighted_sides()

    def _weighted_sides(self) -> Array:
        sides: Array = self.boxes[:, 1] - self.boxes[:, 0]
        is_across = sides < 2 * self._radius
        for first, second in (self.pairs.T, self.pairs.T[::-1]):
            rows, axes = np.nonzero(self.boxes[first, 1] == self.boxes[second, 0])
            is_across[first[rows], axes] = is_across[second[rows], axes] = False
        return np.where(is_across, ACROSS * sides, sides)

    def _keep(self, is_kept: NDArray[np.bool_]) -> None:
        self.boxes = self.boxes[is_kept]
        self.pairs = (is_kept.cumsum() - 1)[self.pairs[is_kept[self.pairs].all(axis=1)]]


def _parts(count: int, pairs: NDArray[np.int_]) -> NDArray[np.int_]:
    """For each vertex of a graph, the lowest one that is connected to it."""
    parts = np.arange(count)
    while len(pairs := pairs[parts[pairs[:, 0]] != parts[pairs[:, 1]]]):
        ends = parts[pairs]
        np.minimum.at(parts, ends.max(axis=1), ends.min(axis=1))
        while (parts != parts[parts]).any():
            parts = parts[parts]
    return parts
