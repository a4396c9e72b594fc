"""The pairs of plans whose planes bind, as the kernel reads them (`Situation` in `c/problem.h`)."""

from collections.abc import Collection
from functools import lru_cache
from struct import Struct

WORD = Struct("n")


@lru_cache(maxsize=256)
def _layout(count: int) -> Struct:
    return Struct(f"{count}n")


def words(values: Collection[int]) -> bytes:
    """A C array of pointers, or of integers as wide."""
    return _layout(len(values)).pack(*values)


class Pairs:
    """Holds only addresses, so the tracks must outlive its use."""

    __slots__ = ("others", "packed")

    def __init__(
        self,
        oldest: int,
        own: Collection[int],
        others: Collection[int],
        firsts: Collection[int],
        lasts: Collection[int] = (),
    ) -> None:
        """`own` starts at serial `oldest`. Each peer's plan binds with own plans from its first to its last.

        Without `lasts` they bind to the end of `own`.
        """
        count, size = len(others), len(own)
        ends = words(lasts) if lasts else WORD.pack(oldest + size - 1) * count
        self.others = words(others)
        self.packed = words((oldest, size, count, *own, *firsts)) + ends + self.others
