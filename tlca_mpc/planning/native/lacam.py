"""A complete search for the moves that bring drones to their goals on a graph (`c/lacam.c`, `c/pibt.c`)."""

import ctypes
import weakref
from collections.abc import Mapping, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.native.kernel import library
from tlca_mpc.planning.native.layouts import PUZZLE, VEC
from tlca_mpc.world.types import Array

ANYWHERE = -1  # the goal of a drone that only has to make way


class Task(NamedTuple):
    """One drone's part of a puzzle."""

    start: int  # a station
    goal: int  # a station, or ANYWHERE
    leaves: bool  # it flies on from its goal, which so becomes free
    radius: float  # m


class Lacam:
    """Searches in portions. It soon has a solution if there is one, and goes on to shorten it.

    `edges` has, for each of the `stations` (n, 3), its neighbours and the largest radius that passes to each.
    In a round each drone stays or moves along one edge. With `rotates`, all on a cycle may move on at once.
    """

    def __init__(
        self,
        stations: Array,
        edges: Sequence[Mapping[int, float]],
        tasks: Sequence[Task],
        rotates: bool,
        seed: int,
    ) -> None:
        if len(stations) != len(edges) or not tasks:
            raise ValueError("A puzzle needs the edges of each station, and at least one drone.")
        starts, goals, leaves, radii = zip(*tasks, strict=True)
        # The search reads these through pointers, so they must stay alive.
        self._arrays: dict[str, NDArray[Any]] = {
            "stations": VEC.checked(stations),
            "first": np.array([0, *accumulate(map(len, edges))], np.intc),
            "to": np.fromiter(chain.from_iterable(edges), np.intc),
            "widths": np.fromiter(chain.from_iterable(each.values() for each in edges), float),
            "starts": np.array(starts, np.intc),
            "goals": np.array(goals, np.intc),
            "leaves": np.array(leaves, np.intc),
            "radii": np.array(radii, float),
        }
        addresses = {name: array.ctypes.data for name, array in self._arrays.items()}
        puzzle = PUZZLE.structure(
            **addresses, station_count=len(stations), drone_count=len(tasks), rotates=rotates, seed=seed
        )
        self._search, self._drones = library().lacam_create(ctypes.byref(puzzle)), len(tasks)
        if not self._search:
            raise ValueError("A puzzle's stations and edges must be in range, and its starts must differ.")
        weakref.finalize(self, library().lacam_free, self._search)
        self.is_over = False  # further work changes nothing
        self.is_complete = False  # all is searched, so the solution is the best, or there is none

    def advance(self, work: int) -> None:
        """Search on for about that many moves of one drone."""
        state = library().lacam_advance(self._search, work)
        self.is_over, self.is_complete = state != 1, state == 0

    @property
    def spare_rounds(self) -> int | None:
        """The most rounds that a better solution could save, or None while there is no solution."""
        rows = library().lacam_solution(self._search, None, 0)
        return rows - 1 - library().lacam_bound(self._search) if rows else None

    def solution(self) -> list[list[int]]:
        """Each drone's station at the start and after each round; empty if there is no solution.

        A drone that has left is at `layouts.GONE`.
        """
        rows = np.empty((library().lacam_solution(self._search, None, 0), self._drones), np.intc)
        library().lacam_solution(self._search, rows.ctypes.data, len(rows))
        return list(rows.tolist())


def passage_widths(grid: SearchGrid, starts: Array, ends: Array, least: float, most: float) -> Array:
    """For segments between points (n, 3), the largest radius that passes each, up to `most` m.

    Where a radius of `least` m does not pass, it is some smaller number.
    """
    starts, ends = VEC.checked(starts), VEC.checked(np.broadcast_to(ends, starts.shape))
    widths = np.empty(len(starts))
    library().passage_widths(
        grid.address, starts.ctypes.data, ends.ctypes.data, len(starts), least, most, widths.ctypes.data
    )
    return widths
