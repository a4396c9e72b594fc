"""The pairs of plans whose planes bind, as the kernel reads them (`Situation` in `c/problem.h`)."""

from collections.abc import Collection
from struct import calcsize, pack

ADDRESS_BYTES = calcsize("n")


def addresses(tracks: Collection[int]) -> bytes:
    """A C array of pointers."""
    return pack(f"{len(tracks)}n", *tracks)


class Pairs:
    """Holds only addresses, so the tracks must outlive its use."""

    __slots__ = ("others", "packed")

    def __init__(
        self,
        oldest: int,
        own: Collection[int],
        others: Collection[int],
        firsts: Collection[int],
        lasts: Collection[int],
    ) -> None:
        """`own` starts at serial `oldest`. A peer's plan binds with own plans from its first to its last."""
        count = len(others)
        self.others = addresses(others)
        counts = pack(f"{3 + len(own) + 2 * count}n", oldest, len(own), count, *own, *firsts, *lasts)
        self.packed = counts + self.others
