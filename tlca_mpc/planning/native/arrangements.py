"""Searches over the arrangements of a few drones (`c/arrangements.h`), and the fitting of their places."""

import ctypes
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.layouts import BOARD, EXTENT, VEC, SearchStatus
from tlca_mpc.world.types import Array


class Mover(NamedTuple):
    """One drone, and the graph of the places that its centre may be in."""

    places: Array  # (n, 3) points, or (n, 2, 3) boxes
    pairs: NDArray[np.int_]  # (edges, 2) places that are joined
    start: int
    is_goal: NDArray[np.bool_]  # (n,); a drone that can reach no goal may end anywhere
    leaves: bool  # it flies on from its goal, and so is in nobody's way there
    radius: float  # m
    downwash: float


class Proof:
    """Tries every arrangement of drones among boxes, in which two zones need only fit at their far ends.

    So if it ends with `SearchStatus.NONE`, no flight within the boxes brings all drones to their goals.
    """

    def __init__(self, movers: Sequence[Mover]) -> None:
        self._arrays = _arrays_of(movers)
        self._search = _created(library().proof_create, self._arrays, seed=0)
        weakref.finalize(self, library().proof_free, self._search)

    def advance(self, work: int) -> SearchStatus:
        """Search on for about that many moves."""
        return SearchStatus(library().proof_advance(self._search, work))


class Squeeze:
    """Searches at random for moves among points, each of which keeps clear of all other zones."""

    def __init__(self, movers: Sequence[Mover], seed: int) -> None:
        self._arrays = _arrays_of(movers)
        self._search = _created(library().squeeze_create, self._arrays, seed)
        weakref.finalize(self, library().squeeze_free, self._search)

    def advance(self, work: int) -> SearchStatus:
        """Search on, or shorten the solution, for about that many moves. It is found once it is short."""
        return SearchStatus(library().squeeze_advance(self._search, work))

    def solution(self) -> list[tuple[int, int]] | None:
        """The drone of each move in turn, with the place that it moves to. None without a solution."""
        if (count := library().squeeze_solution(self._search, None, 0)) < 0:
            return None
        moves, owned = np.empty((count, 2), np.intc), self._arrays["owned"].tolist()
        library().squeeze_solution(self._search, moves.ctypes.data, count)
        return [(drone, place - owned[drone]) for drone, place in moves.tolist()]


def _arrays_of(movers: Sequence[Mover]) -> dict[str, NDArray[Any]]:
    """The arrays of a `Board`. A search reads them through pointers, so they must outlive it."""
    places, pairs, starts, is_goal, leaves, radii, downwash = zip(*movers, strict=True)
    owned, boxes = np.cumsum([0, *map(len, places)]), np.concatenate(places)
    edges = np.vstack([each + offset for each, offset in zip(pairs, owned, strict=False)])
    edges = np.vstack([edges, edges[:, ::-1]])
    edges = edges[np.argsort(edges[:, 0].astype(np.uint16), kind="stable")]
    return {
        "places": EXTENT.checked(np.tile(boxes, 2) if boxes.ndim == 2 else boxes.reshape(-1, EXTENT.width)),
        "first": np.searchsorted(edges[:, 0], np.arange(len(boxes) + 1)).astype(np.intc),
        "to": edges[:, 1].astype(np.intc),
        "is_goal": np.concatenate(is_goal).astype(np.intc).reshape(len(boxes)),
        "owned": owned.astype(np.intc),
        "starts": (owned[:-1] + starts).astype(np.intc),
        "leaves": np.array(leaves, np.intc),
        "radii": np.array(radii, float),
        "downwash": np.array(downwash, float),
    }


def _created(create: Callable[[Any], int], arrays: dict[str, NDArray[Any]], seed: int) -> int:
    addresses = {name: array.ctypes.data for name, array in arrays.items()}
    board = BOARD.structure(**addresses, drone_count=len(arrays["starts"]), seed=seed)
    if not (search := create(ctypes.byref(board))):
        raise ValueError("The drones, places, edges and starts of a search must be in range.")
    return search


def shrunk_boxes(grid: SearchGrid, boxes: Array, radius: float) -> tuple[Array, NDArray[np.bool_]]:
    """Boxes (n, 2, 3) shrunk round all places in them where a zone of that radius, in m, fits.

    It also returns which of them may hold such a place.
    """
    rows = EXTENT.checked(boxes.reshape(-1, EXTENT.width).copy())
    library().shrink_boxes(grid.address, rows.ctypes.data, len(rows), radius)
    boxes = rows.reshape(-1, 2, 3)
    return boxes, np.asarray((boxes[:, 0] <= boxes[:, 1]).all(axis=1))


def pushed_clear(grid: SearchGrid, points: Array, radius: float) -> tuple[Array, NDArray[np.intc]]:
    """Points (n, 3) pushed to where a zone of that radius, in m, fits; those that find no room are dropped.

    It also returns along how many axes a wall or a solid holds each.
    """
    points, holds = VEC.checked(points.copy()), np.empty(len(points), np.intc)
    library().push_clear(grid.address, points.ctypes.data, len(points), radius, holds.ctypes.data)
    return points[holds >= 0], holds[holds >= 0]
