"""What the drones' broadcasts show of the network and the clocks."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

WINDOW = 50  # broadcasts over which loss is counted: five seconds' worth


@dataclass(frozen=True)
class Pair:
    """The link between one drone and `peer`, assuming that it is as fast one way as the other."""

    peer: str
    lag_s: float  # the least time that a message takes
    skew_s: float  # by which the drone's clock is ahead of the peer's


class Sender:
    """One drone's broadcasts, as the monitor receives them."""

    def __init__(self) -> None:
        self.heard_at = -math.inf
        self.lags: Mapping[str, float] = {}
        self.lost: tuple[str, ...] = ()  # the peers that it has given up
        self._instance: int | None = None
        self._sequences: deque[int] = deque(maxlen=WINDOW)

    def note(
        self, instance: int, sequence: int, lags: Mapping[str, float], lost: tuple[str, ...], now: float
    ) -> None:
        """Take a broadcast that arrives at `now`."""
        if instance != self._instance:
            self._instance = instance
            self._sequences.clear()
        self._sequences.append(sequence)
        self.heard_at, self.lags, self.lost = now, lags, lost

    @property
    def loss(self) -> float:
        """The share of its latest broadcasts that did not arrive."""
        seen = set(self._sequences)
        return 1 - len(seen) / (max(seen) - min(seen) + 1) if seen else 1.0


def pairs(name: str, senders: Mapping[str, Sender]) -> Iterator[Pair]:
    """Estimate the lag and the clock skew between a drone and each of its peers.

    A measured lag is the travel time plus the receiver's clock minus the sender's. So the mean of the two
    directions is the travel time, and half their difference the skew.
    """
    for peer, inward in senders[name].lags.items():
        outward = senders[peer].lags.get(name, math.nan) if peer in senders else math.nan
        if math.isfinite(inward + outward):
            yield Pair(peer, (inward + outward) / 2, (inward - outward) / 2)
