"""What a drone knows of the others, and what follows for its next plan. docs/network.md has the argument.

A new plan obeys the planes between a peer's newest known plan and each own plan that this peer may hold
for the newest. Whichever two plans are flown, both drones then obey one common plane.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from tlca_mpc.planning.history import History
from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.track import Track

# s a message by which the least lag may rise, so that a corrected clock is noticed.
LAG_DRIFT_S = 0.01


@dataclass(slots=True, eq=False)
class Link:
    """One peer."""

    index: int
    latest: Broadcast
    address: int  # of the track of `latest`
    floor: int  # the oldest own serial that the peer may be planning against
    since: float  # `sent_at` of the first message of this instance
    heard_at: float = 0.0
    acknowledged: bool = False  # whether it has heard this instance of us
    former_instance: int | None = None
    # Set from when we give the peer up until it answers:
    lost_at: int | None = None  # the first own serial that says so
    held: list[Track] = field(default_factory=list)  # own plans whose planes still bind
    outvoted: bool = False  # a majority has heard us say so


class Peers:
    """The links of one drone."""

    def __init__(self, name: str, history: History) -> None:
        self.links: dict[str, Link] = {}
        self.heard: dict[str, int] = {}
        self.lags: dict[str, float] = {}
        self.left: dict[str, float] = {}  # by name, when each said so
        self.met = 0  # how many instances it has heard so far
        self._name, self._history = name, history

    def receive(self, messages: Iterable[Broadcast], now: float) -> str:
        """Take what is new. Returns what is wrong with the messages, if anything."""
        links, heard, lags, name, history = self.links, self.heard, self.lags, self._name, self._history
        fault = ""
        for message in messages:
            sender, track = message.sender, message.track
            if track is None:
                fault = f"{sender} sends malformed messages"
                continue
            link = links.get(sender)
            if link is not None and message.instance == link.latest.instance:
                if message.sequence <= link.latest.sequence:
                    continue
            elif message.sent_at <= (self.left.get(sender, -math.inf) if link is None else link.since - 1e-9):
                continue
            elif link is not None and message.instance == link.former_instance:
                fault = f"two nodes are called {sender}"
                continue
            if message.lost and self._accuses_its_accuser(message):
                continue
            if message.left and sender in message.left:
                self.forget(sender)
                self.left[sender] = message.sent_at
                continue
            if link is None or message.instance != link.latest.instance:
                link = self._meet(message, link)
            link.latest, link.address, link.heard_at = message, track.address, now
            heard[sender] = message.serial
            lag = lags[sender] + LAG_DRIFT_S
            lags[sender] = lag if lag < now - message.sent_at else now - message.sent_at
            answer = message.heard.get(name, -1)
            if history.first <= answer <= history.newest:
                link.acknowledged = True
                if answer > link.floor:
                    link.floor = answer
        return fault

    def forget(self, name: str) -> None:
        """Stop keeping clear of a peer."""
        self.links.pop(name, None)
        self.heard.pop(name, None)
        self.lags.pop(name, None)

    def pairs(self) -> list[int]:
        """The pairs of plans whose planes bind, as `Kernel.constrain` takes them."""
        oldest = self._history.oldest
        own = [entry.track.address for entry in self._history.since(oldest)]
        pairs: list[int] = []
        for link in self.links.values():
            bases = (
                own[link.floor - oldest :] if link.lost_at is None else [track.address for track in link.held]
            )
            for address in bases:
                pairs += (address, link.address, link.index)
        return pairs

    def anchor(self) -> int:
        """The oldest own serial whose claim some peer may rely on."""
        return min(
            (link.floor for link in self.links.values() if not link.outvoted), default=self._history.newest
        )

    def _meet(self, message: Broadcast, former: Link | None) -> Link:
        # A newcomer plans only on messages that acknowledge it, and we send those from now on.
        self.met += 1
        self.lags[message.sender] = math.inf
        self.left.pop(message.sender, None)
        if former is not None:
            former.former_instance, former.since = former.latest.instance, message.sent_at
            return former
        link = self.links[message.sender] = Link(self.met, message, 0, self._history.newest, message.sent_at)
        return link

    def _accuses_its_accuser(self, message: Broadcast) -> bool:
        """Of two drones that give each other up, we bear witness for the first alone."""
        return any(
            name in self.links and message.sender in self.links[name].latest.lost for name in message.lost
        )
