"""Packs the pairs of an own plan and a peer's plan whose planes bind (`Situation` in `c/problem.h`)."""

from collections.abc import Collection
from functools import lru_cache
from struct import Struct

from tlca_mpc.errors import SetupError
from tlca_mpc.planning.native.binding import COUNT
from tlca_mpc.planning.native.layouts import SITUATION

# The fields of `Situation` that `Pairs.packed` holds. They are all words: counts, serials and addresses.
PAIRS_FIELDS = ("oldest", "own_count", "peer_count", "words")
WORD = Struct(COUNT.codes)
if {SITUATION.fields[name].ctype for name in PAIRS_FIELDS[:-1]} != {COUNT.ctype}:
    raise SetupError(f"Python packs Situation's {', '.join(PAIRS_FIELDS)} as counts.")


@lru_cache(maxsize=256)
def _layout(count: int) -> Struct:
    return Struct(f"{count}{COUNT.codes}")


def words(values: Collection[int]) -> bytes:
    """Pack addresses, or integers as wide as those, as a C array."""
    return _layout(len(values)).pack(*values)


class Pairs:
    """Which own plans each peer's plan binds with. It holds only addresses, so the plans must outlive it."""

    __slots__ = ("others", "packed")

    def __init__(
        self,
        oldest: int,
        own: Collection[int],
        others: Collection[int],
        firsts: Collection[int],
        lasts: Collection[int] = (),
    ) -> None:
        """`own` and `others` are addresses of packed plans, and `own` starts at the serial `oldest`.

        `others[i]` binds with the own serials from `firsts[i]` to `lasts[i]`, or else to the end of `own`.
        """
        count, size = len(others), len(own)
        ends = words(lasts) if lasts else WORD.pack(oldest + size - 1) * count
        self.others = words(others)
        self.packed = words((oldest, size, count, *own, *firsts)) + ends + self.others
