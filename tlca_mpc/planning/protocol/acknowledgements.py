"""Which plans each peer has acknowledged, and so which planes the safe planner's next plan must obey.

A new plan obeys the planes between a peer's newest known plan and each own plan that this peer may take
for the newest. Whichever two plans are flown, both drones then obey one common plane.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.protocol.history import History
from tlca_mpc.planning.protocol.peer_table import SILENT_S, Peer, PeerTable
from tlca_mpc.planning.view import Absence, next_instance

# A peer's least lag rises by this much with each message, in s, so that a corrected clock is noticed.
LAG_DRIFT_S = 0.01
# The least lag is never more than this below the latest lag, in s, so that a clock step is noticed at once.
LAG_JUMP_S = 0.5
ROUNDING_M = 0.01  # by which a plan may seem to leave a claim that came over the radio


@dataclass(eq=False)
class Parting:
    """A former peer's last plan, and the own plans whose planes with it still bind."""

    last: Broadcast
    own: list[PackedPlan]
    until: int | None = None  # the step by which it has surely come to rest, once that is worked out


class AcknowledgingTable(PeerTable):
    """The safe planner's peer table, which also counts acknowledgements in both directions.

    A lag below `least_lag`, in s, proves that the sender's clock is too far ahead. Unless it `hears_all`,
    drones out of range are no concern.
    """

    def __init__(
        self, name: str, history: History, least_lag: float = -math.inf, hears_all: bool = True
    ) -> None:
        super().__init__(name, Broadcast.check)
        # Every step reads these of every peer, so they are kept flat, in the order of `peers`.
        self.addresses: dict[str, int] = {}  # of its newest packed plan
        self.acknowledged: dict[str, int] = {}  # our oldest serial that it may be planning against
        self.heard: dict[str, int] = {}  # the serial of its newest plan, which we acknowledge
        self.lags: dict[str, float] = {}  # s, the least time from its `sent_at` to the arrival
        self.partings: dict[tuple[str, int], Parting] = {}  # by name and instance
        self.overheard: dict[tuple[str, int], Peer] = {}  # evicted instances whose messages arrive
        self._sequences: dict[tuple[str, int], int] = {}  # of each ended instance's last message
        self.batches = 0  # calls of `receive`; each may free the memory behind older `addresses`
        self._evictors: list[Parting] = []  # peers that obey only their old planes with us
        self._history, self._least_lag, self._hears_all = history, least_lag, hears_all

    def receive(self, messages: Iterable[Message], now: float) -> None:
        self.batches += 1
        peers, acknowledged = self.peers, self.acknowledged
        addresses, heard, lags = self.addresses, self.heard, self.lags
        name, newest = self.name, self._history.newest
        for message in messages:
            sender = message.sender
            peer = peers.get(sender)
            # This loop runs for every pair of drones, so a routine message skips the call to `_admit`.
            if (
                peer is None
                or not isinstance(message, Broadcast)
                or not (message.address or message.check())
                or message.view is not (latest := peer.latest).view
                or message.instance != latest.instance
            ):
                if not isinstance(message, Broadcast) or (peer := self._admit(message, now)) is None:
                    continue
            elif message.sequence <= latest.sequence:
                continue
            peer.latest, peer.heard_at = message, now
            addresses[sender], heard[sender] = message.address, message.serial
            if (lag := now - message.queued - message.sent_at) != lags[sender]:
                self._note_lag(sender, lag)
            if peer.has_heard_us and acknowledged[sender] < (answer := message.heard.get(name, -1)) <= newest:
                acknowledged[sender] = answer

    def drop(self, name: str) -> None:
        if name in self.peers:
            del self.addresses[name], self.acknowledged[name], self.heard[name], self.lags[name]
        super().drop(name)

    def start_over(self) -> None:
        """Go on as a new instance, which nobody has acknowledged. The committed plan must have ended."""
        self.instance = next_instance(self.instance)
        self.own_instances.insert(0, self.instance)
        self.changes += 1
        self._evictors.clear()
        for peer in self.peers.values():
            peer.has_heard_us = False

    def skewed(self) -> tuple[str, ...]:
        """The peers whose messages arrive sooner than the clocks' budget allows."""
        return tuple(name for name, lag in self.lags.items() if lag < self._least_lag)

    def pairs(self) -> Pairs:
        """The pairs of plans whose planes bind."""
        history = self._history
        if not self.partings and not self._evictors:
            return Pairs(
                history.oldest, history.addresses, self.addresses.values(), self.acknowledged.values()
            )
        own, others = history.addresses.copy(), list(self.addresses.values())
        firsts, lasts = list(self.acknowledged.values()), [history.newest] * len(others)
        for parting in (*self.partings.values(), *self._evictors):
            others.append(parting.last.address)
            firsts.append(history.oldest + len(own))
            own += [plan.address for plan in parting.own]
            lasts.append(history.oldest + len(own) - 1)
        return Pairs(history.oldest, own, others, firsts, lasts)

    def oldest_relied_on(self) -> int:
        """Our oldest serial whose claim some peer may rely on."""
        return min(self.acknowledged.values(), default=self._history.newest)

    def _note_lag(self, name: str, lag: float) -> None:
        before = self.lags[name]
        risen = before + LAG_DRIFT_S
        least = self.lags[name] = lag if lag < risen else max(risen, lag - LAG_JUMP_S)
        self.changes += (least < self._least_lag) != (before < self._least_lag)

    def _admit(self, message: Broadcast, now: float) -> Peer | None:
        if message.view.absent and self._hides_a_stranger(message):
            return None
        known = self.peers.get(message.sender)
        before = known.latest if known and known.has_heard_us else None
        peer = super()._admit(message, now)
        if peer and before and not peer.has_heard_us and message.view.has_ended(self.instance):
            self._evictors.append(Parting(before, self._history.since(self.acknowledged[message.sender])))
        return peer

    def _hides_a_stranger(self, message: Broadcast) -> bool:
        """Whether this is a goodbye that counts as lost, because it names a drone that is unknown here."""
        known = self.absent.get((message.sender, message.instance))
        if not self._hears_all or (known and known.kind == "left") or not message.has_left:
            return False
        evicted = ((each.name, each.instance) for each in message.view.absent if each.kind == "evicted")
        return any(map(self.is_stranger, (*message.view.instances.items(), *evicted)))

    def _meet(self, message: Broadcast, peer: Peer | None, now: float) -> Peer:
        name = message.sender
        if peer is None:
            # A newcomer plans only on messages that acknowledge it, and we send those from now on.
            self.acknowledged[name] = self._history.newest
        self.addresses[name], self.heard[name], self.lags[name] = message.address, message.serial, math.inf
        return super()._meet(message, peer, now)

    def _retire(self, peer: Peer, absence: Absence) -> None:
        own = self._history.since(self.acknowledged[absence.name])
        self.partings[absence.name, absence.instance] = Parting(peer.latest, own)
        self._sequences[absence.name, absence.instance] = peer.latest.sequence
        super()._retire(peer, absence)

    def _is_heard(self, name: str, now: float) -> bool:
        overheard = (peer.heard_at for (other, _), peer in self.overheard.items() if other == name)
        return super()._is_heard(name, now) or now - max(overheard, default=-math.inf) < SILENT_S

    def _overhear(self, message: Broadcast, now: float) -> None:
        key = (message.sender, message.instance)
        absence, before = self.absent.get(key), self.overheard.get(key)
        if absence is None or absence.kind == "left" or message.sequence <= self._sequences.get(key, -1):
            return
        self.overheard[key], self._sequences[key] = Peer(message, heard_at=now), message.sequence
        self.changes += before is None or message.view is not before.latest.view
        claim = message.absence("evicted")
        if message.has_left:
            absence = message.absence("left")
        elif absence.kind == "forgotten":
            absence = claim
        elif (
            message.sent_at > self._last_word.get(message.sender, -math.inf)
            and math.dist(claim.center, absence.center) + message.limits.r_min > absence.radius + ROUNDING_M
        ):
            # Only a vehicle that was blown off its plan ends outside its claim. The old planes are void.
            absence = claim
            self.partings.pop(key, None)
        self.record(absence._replace(is_heard=absence.kind == "evicted"))
        if message.has_left:
            self.take_departures(message, now)
