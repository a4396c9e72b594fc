"""Going on without a peer that has stopped answering: failure detection, and eviction by majority.

A drone keeps to its claims until they are acknowledged, so a silent peer would hold the whole swarm in
place. The drone therefore lists that peer as lost. Once a majority votes for that, the peer is evicted: the
drone may leave its own claims, and keeps out of the peer's. docs/concepts/network.md has the argument.
"""

from collections.abc import Callable, Sequence

from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.planning.protocol.history import History
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.text import format_names
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Cylinder, Sphere
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# How long a plan may stay unacknowledged, in s and beside the usual round trip, before the peer is lost.
LOST_AFTER_S = 1.5
SKEW_STEPS = 2  # by which a peer may enter its claim late, on our clock

Region = Sphere | Cylinder


class PeerLoss:
    """Lists, evicts and takes back the peers of one drone, and casts its votes on other drones' listings."""

    def __init__(
        self, roster: Sequence[str], table: AcknowledgingTable, history: History, zone: Limits
    ) -> None:
        self.lost: tuple[str, ...] = ()
        self.keep_out: dict[str, Region] = {}  # for each evicted peer, all the space that its zone may be in
        self._holds_from: dict[str, int] = {}  # for each of those, the step from which it is surely in there
        self._votes: list[tuple[str, str]] = []
        self._name, self._roster = table.name, frozenset(roster)
        self._table, self._history, self._zone = table, history, zone

    @property
    def trouble(self) -> Trouble:
        """Names the lost peers, if there are any."""
        if not self.lost:
            return NO_TROUBLE
        return Trouble("peer_lost", f"it has given up waiting for {format_names(sorted(self.lost))}")

    def update(
        self, step: int, restate: Callable[[int], None], is_clear_of: Callable[[Region], bool]
    ) -> None:
        """List, evict and take back peers.

        `restate(step)` commits the present plan under a new serial, and `is_clear_of` tells whether that
        plan keeps its zone out of a region.
        """
        history = self._history
        if not self.lost and (step - history.step_of(history.oldest)) * STEP_S <= LOST_AFTER_S:
            return
        peers, acknowledged = self._table.peers, self._table.acknowledged
        answered = [
            name for name in self.lost if name not in peers or _has_answered(peers[name], acknowledged[name])
        ]
        overdue = [name for name in peers if name not in self.lost and self._is_overdue(name, step)]
        answering = (
            name
            for name, peer in peers.items()
            if peer.lost_at is None and not self._is_overdue(name, step, 0.5)
        )
        if overdue and not self._is_majority(list(answering)):
            overdue = []
        if answered or overdue:
            restate(step)
            self.lost = (*(name for name in self.lost if name not in answered), *overdue)
        for name in answered:
            self.keep_out.pop(name, None)
            if name in peers and peers[name].lost_at is not None:
                # The peer plans no further until it hears this serial, so all older planes are void.
                peer = peers[name]
                acknowledged[name], peer.lost_at, peer.held, peer.evicted = history.newest, None, [], False
        for name in overdue:
            peer = peers[name]
            peer.lost_at, peer.held = history.newest, history.since(acknowledged[name])
        for name in self.lost:
            self._evict(name, peers[name], step, is_clear_of)

    def eviction_votes(self) -> tuple[tuple[str, str], ...]:
        """The pairs (drone, the peer that it lists as lost) that this drone votes for.

        Of two drones that list each other, it votes for only one.
        """
        if not self._votes and self._table.is_routine():
            return ()
        peers = self._table.peers
        listings = sorted((name, lost) for name, peer in peers.items() for lost in peer.latest.lost)
        self._votes = [listing for listing in self._votes if listing in listings]
        for name, lost in listings:
            # What that drone knows of the lost peer may predate the peer's restart, or ours.
            informed = lost in peers and peers[name].latest.heard.get(lost, -1) >= peers[lost].first_serial
            if informed and (name, lost) not in self._votes and (lost, name) not in self._votes:
                self._votes.append((name, lost))
        return tuple(self._votes)

    def binding_regions(self) -> list[Region]:
        """The regions that have taken the place of planes. The drone has yet to get out of the others."""
        if not self.keep_out:
            return []
        peers = self._table.peers
        return [region for name, region in self.keep_out.items() if name in peers and not peers[name].held]

    def _evict(self, name: str, peer: Peer, step: int, is_clear_of: Callable[[Region], bool]) -> None:
        """Count the votes against a lost peer, and drop its planes once the drone is clear of its claim."""
        assert peer.lost_at is not None
        if not peer.evicted and self._name not in peer.latest.lost:
            voters = [
                other
                for other, voter in self._table.peers.items()
                if (self._name, name) in voter.latest.backs
                and peer.lost_at <= voter.latest.heard.get(self._name, -1) <= self._history.newest
            ]
            peer.evicted = self._is_majority(voters)
            if peer.evicted:
                self.keep_out[name] = self._region(peer)
                self._holds_from[name] = peer.latest.plan.last_step + SKEW_STEPS
        if peer.evicted and peer.held and step >= self._holds_from[name] and is_clear_of(self.keep_out[name]):
            peer.held = []

    def _is_overdue(self, name: str, step: int, share: float = 1.0) -> bool:
        """Whether a plan has waited for that peer's acknowledgement for that share of the timeout."""
        acknowledged = self._table.acknowledged[name]
        if acknowledged >= self._history.newest:
            return False
        waited = (step - self._history.step_of(acknowledged + 1)) * STEP_S
        return waited > share * LOST_AFTER_S + 4 * max(self._table.lags[name], 0)

    def _is_majority(self, others: Sequence[str]) -> bool:
        """Whether this drone and `others` are over half of the roster, or half with its first name.

        Any two such sets share a drone.
        """
        side = self._roster.intersection([self._name, *others])
        return 2 * len(side) + (min(self._roster, default=None) in side) > len(self._roster)

    def _region(self, peer: Peer) -> Region:
        """The peer's claim, made taller by what downwash adds to both zones."""
        last = peer.latest
        (x, y, z), radius = point_of(last.plan.states[-1]), last.claim
        downwash = max(self._zone.downwash, last.limits.downwash)
        if downwash == 1:
            return Sphere(center=(x, y, z), radius=radius)
        height = radius + (downwash - 1) * (self._zone.r_static + last.limits.r_static)
        return Cylinder(center=(x, y), radius=radius, z=(z - height, z + height))


def _has_answered(peer: Peer, acknowledged: int) -> bool:
    """Whether a lost peer has acknowledged its listing. One without `lost_at` has left and joined again."""
    return peer.lost_at is None or acknowledged >= peer.lost_at
