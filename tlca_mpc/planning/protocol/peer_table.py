"""The newest broadcast of each peer. Every planner and coordinator, safe or the paper's, keeps this table."""

import math
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# How long a malformed message or a duplicate name counts as a trouble after it was last seen, in s.
BAD_MESSAGE_S = 1.0
# When one of two nodes with the same name has been silent for this long, in s, the other has the name.
DUPLICATE_NAME_S = 1.0


@dataclass(slots=True, eq=False)
class Peer:
    """What a planner knows of one other drone. An instance is one run of that drone's planner."""

    latest: Broadcast
    since: float = 0.0  # s, when its present instance sent the first message that arrived
    first_serial: int = 0  # of the plan in that message
    heard_at: float = 0.0  # s, when `latest` arrived
    former_instance: int | None = None
    # The safe planner's protocol fills in the rest.
    has_heard_us: bool = False  # it has acknowledged a plan of our present instance
    lost_at: int | None = None  # while we list it as lost, our first serial that says so
    held: list[PackedPlan] = field(default_factory=list)  # while it is lost, our plans whose planes bind
    evicted: bool = False  # it is lost, and a majority has voted so


class PeerTable:
    """Puts broadcasts in order, and notices restarts, departures, duplicate names and malformed messages.

    `is_sound` tells whether a broadcast can be planned on. The last sound one of each peer stands.
    """

    def __init__(self, name: str, is_sound: Callable[[Broadcast], bool]) -> None:
        self.name, self.instance = name, secrets.randbits(63)  # of the planner that owns the table
        self.peers: dict[str, Peer] = {}
        self.left: dict[str, float] = {}  # the drones that have left the airspace, and when they said so
        self.instances_met = 0
        self._is_sound = is_sound
        self._trouble, self._trouble_until = NO_TROUBLE, -math.inf

    def receive(self, messages: Iterable[Message], now: float) -> None:
        """Keep the broadcasts that are new. They may come in any order, with gaps and repeats."""
        for message in messages:
            if isinstance(message, Broadcast) and (peer := self._admit(message, now)):
                peer.latest, peer.heard_at = message, now

    def forget(self, name: str) -> None:
        """Drop a peer, so that nothing keeps clear of it any more."""
        self.peers.pop(name, None)

    def unheard(self, roster: Iterable[str]) -> list[str]:
        """The sorted names of the other drones of the roster that are neither in the table nor have left."""
        return sorted(set(roster).difference(self.peers, self.left, [self.name]))

    def report(self, trouble: Trouble, now: float) -> None:
        """Note a bad message, which `trouble` then returns for a while."""
        self._trouble, self._trouble_until = trouble, now + BAD_MESSAGE_S

    def trouble(self, now: float) -> Trouble:
        """What has lately been wrong with the messages, if anything."""
        return self._trouble if now < self._trouble_until else NO_TROUBLE

    def _admit(self, message: Broadcast, now: float) -> Peer | None:
        """Return the peer whose newest broadcast this is, adding it if need be, or None to ignore it."""
        sender, peer = message.sender, self.peers.get(message.sender)
        if sender == self.name:
            if message.instance != self.instance:
                self._report_duplicate(sender, now)
            return None
        if not self._is_sound(message):
            self.report(Trouble("malformed_message", f"{sender} sends malformed messages"), now)
            return None
        if not self._is_newest(message, peer, now):
            return None
        if sender in message.left:
            self.forget(sender)
            self.left[sender] = min(message.sent_at, now)
            return None
        return peer if peer and message.instance == peer.latest.instance else self._meet(message, peer, now)

    def _is_newest(self, message: Broadcast, peer: Peer | None, now: float) -> bool:
        """A restarted drone counts its messages from 1 again, so between instances the time decides."""
        if peer is None:
            return message.sent_at > self.left.get(message.sender, -math.inf)
        if message.instance == peer.latest.instance:
            return message.sequence > peer.latest.sequence
        if message.sent_at <= peer.since - 1e-9:
            return False
        if message.instance == peer.former_instance and now - peer.heard_at < DUPLICATE_NAME_S:
            self._report_duplicate(message.sender, now)
            return False
        return True

    def _report_duplicate(self, name: str, now: float) -> None:
        self.report(Trouble("duplicate_name", f"two nodes are called {name}"), now)

    def _meet(self, message: Broadcast, peer: Peer | None, now: float) -> Peer:
        """Take the first message of a new drone, or of a known `peer` that has restarted."""
        self.instances_met += 1
        self.left.pop(message.sender, None)
        if peer is None:
            peer = self.peers[message.sender] = Peer(message)
        else:
            peer.former_instance = peer.latest.instance
        peer.since, peer.first_serial = min(message.sent_at, now), message.serial
        return peer
