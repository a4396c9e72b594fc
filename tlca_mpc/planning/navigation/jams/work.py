"""Spreads a proof or a squeeze over control steps. Their work is counted in moves of a search."""

from collections.abc import Generator, Sequence
from typing import TypeVar

from tlca_mpc.planning.native.arrangements import Mover, Proof, Squeeze
from tlca_mpc.planning.native.layouts import SearchStatus

STEP_WORK = 300_000  # which takes about 10 ms
PORTION = 20_000  # of a search
CALLS_WORK = 15_000  # of a few dozen calls of NumPy, however small the arrays
EDGE_WORK = 3  # for each edge that a search is given

Result = TypeVar("Result")
Work = Generator[int, None, Result]  # yields the work that it has just done


def paced(work: Work[Result]) -> Generator[None, None, Result]:
    """Do that work, and yield after each control step's share of it."""
    done = 0
    while True:
        try:
            done += next(work)
        except StopIteration as end:
            result: Result = end.value
            return result
        if done >= STEP_WORK:
            done = 0
            yield


def searched(search: Proof | Squeeze, steps: int) -> Work[SearchStatus]:
    """Advance a search until it is over, or has done the work of so many control steps."""
    for _ in range(steps * STEP_WORK // PORTION):
        if (status := search.advance(PORTION)) != SearchStatus.GOING:
            return status
        yield PORTION
    return SearchStatus.GOING


def work_of(movers: Sequence[Mover]) -> int:
    """The work of beginning a search among those drones."""
    return CALLS_WORK + EDGE_WORK * sum(len(mover.pairs) for mover in movers)
