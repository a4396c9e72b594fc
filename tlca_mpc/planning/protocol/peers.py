"""What a drone knows of the others, and what follows for its next plan.

A new plan obeys the planes between a peer's newest known plan and each own plan that this peer may hold
for the newest. Whichever two plans are flown, both drones then obey one common plane.
"""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from tlca_mpc.planning.messages import Assignment, Broadcast, Message
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.protocol.history import History

# The least lag rises by this much a message, in s, and is never more than this below the latest lag. So a
# corrected clock is noticed.
LAG_DRIFT_S, LAG_JUMP_S = 0.01, 0.5
TWIN_S = 1.0  # of silence from one of two nodes with one name, after which the other has the name


@dataclass(slots=True, eq=False)
class Peer:
    """One peer."""

    latest: Broadcast
    since: float = 0.0  # when this instance of the peer was first heard of
    first_serial: int = 0  # and with which plan
    heard_at: float = 0.0
    acknowledged: bool = False  # whether it has heard this instance of us
    former_instance: int | None = None
    # Set from when we give the peer up until it answers:
    lost_at: int | None = None  # the first own serial that says so
    held: list[PackedPlan] = field(default_factory=list)  # own plans whose planes still bind
    outvoted: bool = False  # a majority has heard us say so


class Peers:
    """The links of one drone."""

    def __init__(self, name: str, history: History) -> None:
        self.links: dict[str, Peer] = {}
        # What every step reads of every peer, in the order of `links`:
        self.addresses: dict[str, int] = {}  # of the track of its latest message
        self.floors: dict[str, int] = {}  # the oldest own serial that it may be planning against
        self.heard: dict[str, int] = {}
        self.lags: dict[str, float] = {}

        self.left: dict[str, float] = {}  # by name, when each said so
        self.met = 0  # how many instances it has heard so far
        self._eventful = False
        self._name, self._history = name, history

    def receive(self, messages: Iterable[Message], now: float, other: Callable[[Message], str]) -> str:
        """Take what is new, and pass what is no peer's broadcast to `other`. Returns any fault found."""
        links, addresses, floors, heard, lags = self.links, self.addresses, self.floors, self.heard, self.lags
        name, first, newest, fault = self._name, self._history.first, self._history.newest, ""
        for message in messages:
            sender = message.sender
            link = links.get(sender)
            if link is None or not message.is_routine or message.instance != link.latest.instance:
                if isinstance(message, Assignment) or sender == name:
                    fault = other(message) or fault
                    continue
                link, wrong = self._screen(message, link, now)
                fault = wrong or fault
                if link is None:
                    continue
            elif message.sequence <= link.latest.sequence:
                continue
            link.latest, link.heard_at = message, now
            addresses[sender], heard[sender] = message.address, message.serial
            lag = now - message.sent_at
            if lag != lags[sender]:
                risen = lags[sender] + LAG_DRIFT_S
                lags[sender] = lag if lag < risen else risen if lag - risen < LAG_JUMP_S else lag - LAG_JUMP_S
                self._eventful |= lag < 0
            answer = message.heard.get(name, -1)
            if floors[sender] < answer <= newest:
                floors[sender], link.acknowledged = answer, True
            elif first <= answer <= newest:
                link.acknowledged = True
        return fault

    def is_routine(self) -> bool:
        """Whether the latest message of every peer is, and no lag is negative."""
        if self._eventful:
            odd = any(not link.latest.is_routine for link in self.links.values())
            self._eventful = odd or min(self.lags.values(), default=0) < 0
        return not self._eventful

    def forget(self, name: str) -> None:
        """Stop keeping clear of a peer."""
        if self.links.pop(name, None):
            del self.addresses[name], self.floors[name], self.heard[name], self.lags[name]

    def pairs(self, lost: Collection[str]) -> Pairs:
        """The pairs of plans whose planes bind, while the peers in `lost` are given up."""
        history = self._history
        if not lost:
            return Pairs(history.oldest, history.addresses, self.addresses.values(), self.floors.values())
        own, firsts, lasts = history.addresses.copy(), [], []
        for name, link in self.links.items():
            if link.lost_at is None:
                firsts.append(self.floors[name])
                lasts.append(history.newest)
            else:
                firsts.append(history.oldest + len(own))
                own += [track.address for track in link.held]
                lasts.append(history.oldest + len(own) - 1)
        return Pairs(history.oldest, own, self.addresses.values(), firsts, lasts)

    def anchor(self, lost: Collection[str]) -> int:
        """The oldest own serial whose claim some peer may rely on."""
        floors: Collection[int] = self.floors.values()
        if lost:
            floors = [floor for name, floor in self.floors.items() if not self.links[name].outvoted]
        return min(floors) if floors else self._history.newest

    def _screen(self, message: Broadcast, link: Peer | None, now: float) -> tuple[Peer | None, str]:
        """The link that an unusual message is news for, if any, and what is wrong with it."""
        sender = message.sender
        if not message.check():
            return None, f"{sender} sends malformed messages"
        if link is not None and message.instance == link.latest.instance:
            if message.sequence <= link.latest.sequence:
                return None, ""
        elif message.sent_at <= (self.left.get(sender, -math.inf) if link is None else link.since - 1e-9):
            return None, ""
        elif link is not None and message.instance == link.former_instance and now - link.heard_at < TWIN_S:
            return None, f"two nodes are called {sender}"
        if sender in message.left:
            self.forget(sender)
            self.left[sender] = min(message.sent_at, now)
            return None, ""
        self._eventful |= not message.is_routine
        if link is None or message.instance != link.latest.instance:
            link = self._meet(message, link, now)
        return link, ""

    def _meet(self, message: Broadcast, link: Peer | None, now: float) -> Peer:
        # A newcomer plans only on messages that acknowledge it, and we send those from now on.
        self.met += 1
        self.lags[message.sender] = math.inf
        self.left.pop(message.sender, None)
        if link is None:
            link = self.links[message.sender] = Peer(message)
            self.floors[message.sender] = self._history.newest
        else:
            link.former_instance = link.latest.instance
        link.since, link.first_serial = min(message.sent_at, now), message.serial
        return link
