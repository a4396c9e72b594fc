"""Going on without a peer that has stopped answering.

A drone keeps to its claims until they are acknowledged, so a silent peer would hold the whole swarm in
place. With a majority as witness a drone gives that peer up: it leaves its own claims, and keeps out of
the peer's.
"""

from collections.abc import Callable, Sequence

from tlca_mpc.planning.protocol.history import History
from tlca_mpc.planning.protocol.peers import Peer, Peers
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Cylinder, Sphere

# s that a plan may stay unacknowledged, beside the link's usual round trip, before the peer is given up.
PATIENCE_S = 1.5
SKEW_STEPS = 2  # by which a peer may enter its claim late, on our clock

Region = Sphere | Cylinder


class PeerLoss:
    """The peers that one drone has given up."""

    def __init__(
        self, name: str, roster: Sequence[str], peers: Peers, history: History, zone: Limits
    ) -> None:
        self.lost: tuple[str, ...] = ()
        self.keep_out: dict[str, Region] = {}  # by peer, wherever its zone may be
        self._holds_from: dict[str, int] = {}  # by peer, the step from which it is surely in there
        self._backs: list[tuple[str, str]] = []
        self._name, self._roster = name, frozenset(roster)
        self._peers, self._history, self._zone = peers, history, zone

    def update(
        self, step: int, restate: Callable[[int], None], is_clear_of: Callable[[Region], bool]
    ) -> None:
        """Give up, outvote and take back peers. `restate` commits the current plan under a new serial."""
        if not self.lost and (step - self._history.step_of(self._history.oldest)) * STEP_S <= PATIENCE_S:
            return
        links, floors, history = self._peers.links, self._peers.floors, self._history
        answered = [
            name for name in self.lost if name not in links or _has_answered(links[name], floors[name])
        ]
        overdue = [
            name for name, link in links.items() if name not in self.lost and self._is_overdue(name, step)
        ]
        answering = (
            name
            for name, link in links.items()
            if link.lost_at is None and not self._is_overdue(name, step, 0.5)
        )
        if overdue and not self._is_majority(list(answering)):
            overdue = []
        if answered or overdue:
            restate(step)
            self.lost = (*(name for name in self.lost if name not in answered), *overdue)
        for name in answered:
            self.keep_out.pop(name, None)
            if name in links and links[name].lost_at is not None:
                # The peer plans no further until it hears this serial, so all older planes are void.
                link = links[name]
                floors[name], link.lost_at, link.held, link.outvoted = history.newest, None, [], False
        for name in overdue:
            link = links[name]
            link.lost_at, link.held = history.newest, history.since(floors[name])
        for name in self.lost:
            self._outvote(name, links[name], step, is_clear_of)

    def _outvote(self, name: str, link: Peer, step: int, is_clear_of: Callable[[Region], bool]) -> None:
        assert link.lost_at is not None
        if not link.outvoted and self._name not in link.latest.lost:
            witnesses = [
                other
                for other, witness in self._peers.links.items()
                if (self._name, name) in witness.latest.backs
                and link.lost_at <= witness.latest.heard.get(self._name, -1) <= self._history.newest
            ]
            link.outvoted = self._is_majority(witnesses)
            if link.outvoted:
                self.keep_out[name] = self._region(link)
                self._holds_from[name] = link.latest.plan.last_step + SKEW_STEPS
        if (
            link.outvoted
            and link.held
            and step >= self._holds_from[name]
            and is_clear_of(self.keep_out[name])
        ):
            link.held = []

    def testimony(self) -> tuple[tuple[str, str], ...]:
        """The listings that this drone bears witness to. Of two drones that list each other it backs one."""
        if not self._backs and self._peers.is_routine():
            return ()
        links = self._peers.links
        listings = sorted((name, lost) for name, link in links.items() for lost in link.latest.lost)
        self._backs = [listing for listing in self._backs if listing in listings]
        for name, lost in listings:
            # What it knows of the lost peer may predate that peer's restart, or ours.
            informed = lost in links and links[name].latest.heard.get(lost, -1) >= links[lost].first_serial
            if informed and (name, lost) not in self._backs and (lost, name) not in self._backs:
                self._backs.append((name, lost))
        return tuple(self._backs)

    def binding_regions(self) -> list[Region]:
        """The regions that have taken the place of planes. The drone has yet to get out of the others."""
        if not self.keep_out:
            return []
        return [
            region
            for name, region in self.keep_out.items()
            if name in self._peers.links and not self._peers.links[name].held
        ]

    def _is_overdue(self, name: str, step: int, share: float = 1.0) -> bool:
        floor = self._peers.floors[name]
        if floor >= self._history.newest:
            return False
        waited = (step - self._history.step_of(floor + 1)) * STEP_S
        return waited > share * PATIENCE_S + 4 * max(self._peers.lags[name], 0)

    def _is_majority(self, others: Sequence[str]) -> bool:
        """More than half of the roster, or half with its first name: any two such sets share a drone."""
        side = self._roster.intersection([self._name, *others])
        return 2 * len(side) + (min(self._roster, default=None) in side) > len(self._roster)

    def _region(self, link: Peer) -> Region:
        """The peer's claim, made taller by what downwash adds to both zones."""
        last = link.latest
        (x, y, z), radius = point_of(last.plan.states[-1]), last.claim
        downwash = max(self._zone.downwash, last.limits.downwash)
        if downwash == 1:
            return Sphere(center=(x, y, z), radius=radius)
        height = radius + (downwash - 1) * (self._zone.r_static + last.limits.r_static)
        return Cylinder(center=(x, y), radius=radius, z=(z - height, z + height))


def _has_answered(link: Peer, floor: int) -> bool:
    """A link without `lost_at` is a new one: the peer left and has joined again."""
    return link.lost_at is None or floor >= link.lost_at
