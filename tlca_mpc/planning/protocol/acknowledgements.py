"""Which plans each peer has acknowledged, and so which planes the safe planner's next plan must obey.

A new plan obeys the planes between a peer's newest known plan and each own plan that this peer may take
for the newest. Whichever two plans are flown, both drones then obey one common plane.
"""

import math
from collections.abc import Collection, Iterable

from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.protocol.history import History
from tlca_mpc.planning.protocol.peer_table import Peer, PeerTable

# A peer's least lag rises by this much with each message, in s, so that a corrected clock is noticed.
LAG_DRIFT_S = 0.01
# The least lag is never more than this below the latest lag, in s, so that a clock step is noticed at once.
LAG_JUMP_S = 0.5


class AcknowledgingTable(PeerTable):
    """The safe planner's peer table, which also counts acknowledgements in both directions."""

    def __init__(self, name: str, history: History) -> None:
        super().__init__(name, Broadcast.check)
        # Every step reads these of every peer, so they are kept flat, in the order of `peers`.
        self.addresses: dict[str, int] = {}  # of its newest packed plan
        self.acknowledged: dict[str, int] = {}  # our oldest serial that it may be planning against
        self.heard: dict[str, int] = {}  # the serial of its newest plan, which we acknowledge
        self.lags: dict[str, float] = {}  # s, the least time from its `sent_at` to the arrival
        self.batches = 0  # calls of `receive`; each may free the memory behind older `addresses`
        self._may_be_unusual = False
        self._history = history

    def receive(self, messages: Iterable[Message], now: float) -> None:
        self.batches += 1
        peers, acknowledged = self.peers, self.acknowledged
        addresses, heard, lags = self.addresses, self.heard, self.lags
        name, first, newest = self.name, self._history.first, self._history.newest
        for message in messages:
            sender = message.sender
            peer = peers.get(sender)
            # This loop runs for every pair of drones, so a routine message skips the call to `_admit`.
            if peer is None or not message.is_routine or message.instance != peer.latest.instance:
                if not isinstance(message, Broadcast) or (peer := self._admit(message, now)) is None:
                    continue
                self._may_be_unusual |= not message.is_routine
            elif message.sequence <= peer.latest.sequence:
                continue
            peer.latest, peer.heard_at = message, now
            addresses[sender], heard[sender] = message.address, message.serial
            lag = now - message.sent_at
            if lag != lags[sender]:
                risen = lags[sender] + LAG_DRIFT_S
                lags[sender] = lag if lag < risen else risen if lag - risen < LAG_JUMP_S else lag - LAG_JUMP_S
                self._may_be_unusual |= lag < 0
            answer = message.heard.get(name, -1)
            if acknowledged[sender] < answer <= newest:
                acknowledged[sender], peer.has_heard_us = answer, True
            elif first <= answer <= newest:
                peer.has_heard_us = True

    def is_routine(self) -> bool:
        """Whether no peer lists a drone as lost, and no lag in either direction is negative."""
        if self._may_be_unusual:
            unusual = any(not peer.latest.is_routine for peer in self.peers.values())
            self._may_be_unusual = unusual or min(self.lags.values(), default=0) < 0
        return not self._may_be_unusual

    def forget(self, name: str) -> None:
        if name in self.peers:
            del self.addresses[name], self.acknowledged[name], self.heard[name], self.lags[name]
        super().forget(name)

    def pairs(self, lost: Collection[str]) -> Pairs:
        """The pairs of plans whose planes bind, while the peers in `lost` are listed as lost."""
        history, others = self._history, self.addresses.values()
        if not lost:
            return Pairs(history.oldest, history.addresses, others, self.acknowledged.values())
        own, firsts, lasts = history.addresses.copy(), [], []
        for name, peer in self.peers.items():
            if peer.lost_at is None:
                firsts.append(self.acknowledged[name])
                lasts.append(history.newest)
            else:
                firsts.append(history.oldest + len(own))
                own += [plan.address for plan in peer.held]
                lasts.append(history.oldest + len(own) - 1)
        return Pairs(history.oldest, own, others, firsts, lasts)

    def oldest_relied_on(self, lost: Collection[str]) -> int:
        """Our oldest serial whose claim some peer may rely on. Evicted peers do not count."""
        serials: Collection[int] = self.acknowledged.values()
        if lost:
            serials = [serial for name, serial in self.acknowledged.items() if not self.peers[name].evicted]
        return min(serials) if serials else self._history.newest

    def _meet(self, message: Broadcast, peer: Peer | None, now: float) -> Peer:
        self.lags[message.sender] = math.inf
        if peer is None:
            # A newcomer plans only on messages that acknowledge it, and we send those from now on.
            self.acknowledged[message.sender] = self._history.newest
        return super()._meet(message, peer, now)
