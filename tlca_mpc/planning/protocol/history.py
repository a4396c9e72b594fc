"""A drone's own recent plans: those that some peer may still take for its newest."""

from collections.abc import Sequence
from dataclasses import dataclass

from tlca_mpc.planning.native.track import Track

# Serials start at the first step times this, so they go on rising after a restart.
SERIALS_PER_STEP = 128

Claim = tuple[float, ...]  # the step from which it holds, then the centre and the radius of a ball


@dataclass(frozen=True, slots=True)
class Entry:
    """One committed plan."""

    track: Track
    claim: Claim
    step: int  # when it was committed


class History:
    """Plans by consecutive serial."""

    def __init__(self, first: Entry) -> None:
        self.oldest = self.newest = self.first = first.step * SERIALS_PER_STEP
        self._entries = [first]

    def __getitem__(self, serial: int) -> Entry:
        return self._entries[serial - self.oldest]

    def append(self, entry: Entry) -> None:
        """Commit a plan under the next serial."""
        self._entries.append(entry)
        self.newest += 1

    def since(self, serial: int) -> Sequence[Entry]:
        """The plans from that serial on."""
        return self._entries[serial - self.oldest :]

    def forget_before(self, serial: int) -> None:
        """Drop plans that every peer knows to be replaced."""
        del self._entries[: serial - self.oldest]
        self.oldest = serial

    def claims(self) -> list[float]:
        """All remembered claims, as `Kernel.constrain` takes them."""
        return [value for entry in self._entries for value in entry.claim]
