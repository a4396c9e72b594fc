"""The audit's own search for the solids near a point, so that its cost hardly grows with their number."""

import numpy as np
from scipy.spatial import KDTree

from tlca_mpc.report.motion import Indices, length
from tlca_mpc.world.types import Array


class BoxTree:
    """A binary tree of bounding boxes over `boxes`, shape (n, 2, 3), searched for many points at once."""

    def __init__(self, boxes: Array) -> None:
        self._centres = KDTree(boxes.mean(axis=1))
        # The tree of the centres lists neighbours next to one another, so pairs in its order are compact.
        self._levels = [boxes[self._centres.indices]]
        while len(level := self._levels[0]) > 1:
            pairs = np.arange(0, len(level), 2)
            low, high = np.minimum.reduceat(level[:, 0], pairs), np.maximum.reduceat(level[:, 1], pairs)
            self._levels.insert(0, np.stack([low, high], axis=1))

    def likely_nearest(self, points: Array) -> Indices:
        """For each of `points`, shape (n, 3), the box whose centre is nearest."""
        return np.asarray(self._centres.query(points)[1])

    def within(self, points: Array, distances: Array) -> tuple[Indices, Indices]:
        """The indices of each point and each box that are at most that point's distance apart."""
        rows, nodes = np.arange(len(points)), np.zeros(len(points), np.intp)
        for level in self._levels:
            rows, nodes = np.repeat(rows, 2), (2 * nodes[:, None] + (0, 1)).ravel()
            rows, nodes = rows[nodes < len(level)], nodes[nodes < len(level)]
            here, boxes = points[rows], level[nodes]
            near = length(here - np.clip(here, boxes[:, 0], boxes[:, 1])) <= distances[rows]
            rows, nodes = rows[near], nodes[near]
        return rows, self._centres.indices[nodes]
