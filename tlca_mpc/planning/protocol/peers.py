"""What a drone knows of the others, and what follows for its next plan.

A new plan obeys the planes between a peer's newest known plan and each own plan that this peer may hold
for the newest. Whichever two plans are flown, both drones then obey one common plane.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.native.track import Track
from tlca_mpc.planning.protocol.history import History

# The least lag rises by this much a message, in s, and is never more than this below the latest lag. So a
# corrected clock is noticed.
LAG_DRIFT_S, LAG_JUMP_S = 0.01, 0.5
TWIN_S = 1.0  # of silence from one of two nodes with one name, after which the other has the name


@dataclass(slots=True, eq=False)
class Link:
    """One peer."""

    index: int
    latest: Broadcast
    floor: int  # the oldest own serial that the peer may be planning against
    address: int = 0  # of the track of `latest`
    since: float = 0.0  # when this instance of the peer was first heard of
    first_serial: int = 0  # and with which plan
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
            elif (
                link is not None and message.instance == link.former_instance and now - link.heard_at < TWIN_S
            ):
                fault = f"two nodes are called {sender}"
                continue
            if message.left and sender in message.left:
                self.forget(sender)
                self.left[sender] = min(message.sent_at, now)
                continue
            if link is None or message.instance != link.latest.instance:
                link = self._meet(message, link, now)
            link.latest, link.address, link.heard_at = message, track.address, now
            heard[sender] = message.serial
            lag = now - message.sent_at
            risen = lags[sender] + LAG_DRIFT_S
            lags[sender] = lag if lag < risen else risen if lag - risen < LAG_JUMP_S else lag - LAG_JUMP_S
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

    def _meet(self, message: Broadcast, link: Link | None, now: float) -> Link:
        # A newcomer plans only on messages that acknowledge it, and we send those from now on.
        self.met += 1
        self.lags[message.sender] = math.inf
        self.left.pop(message.sender, None)
        if link is None:
            link = self.links[message.sender] = Link(self.met, message, floor=self._history.newest)
        else:
            link.former_instance = link.latest.instance
        link.since, link.first_serial = min(message.sent_at, now), message.serial
        return link
