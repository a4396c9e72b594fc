"""Going on without a peer that has stopped answering: failure detection, votes, and eviction.

A drone keeps to its claims until they are acknowledged, so a silent peer would hold the whole swarm in
place. The drone therefore asks for that peer's eviction. Once a majority backs the request, the drone may
leave its own claims, and keeps out of the peer's. docs/concepts/membership.md has the argument.
"""

from collections.abc import Iterable, Mapping

from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.planning.view import View, is_same_planner
from tlca_mpc.world.plan import STEP_S

# How long a plan may stay unacknowledged before the peer is lost, in s, and in recent round trips on top.
LOST_AFTER_S = 1.3
LOST_AFTER_ROUND_TRIPS = 2

Vote = tuple[int, int]  # the instance that asks, and the instance that it has lost


def is_majority(owner: tuple[str, int], view: View, side: Mapping[str, int]) -> bool:
    """Whether `side` is over half of the electorate in that drone's view, or half with its first name.

    Any two such sides share a planner. One that has restarted since has forgotten its votes, and has none.
    """
    electorate = dict([*view.voters().items(), owner])
    counted = [name for name, instance in side.items() if is_same_planner(electorate.get(name, -1), instance)]
    return 2 * len(counted) + (min(electorate) in counted) > len(electorate)


class Voter:
    """Backs the peers' requests, but of two drones that ask against each other only one."""

    def __init__(self, table: AcknowledgingTable) -> None:
        self.votes: tuple[Vote, ...] = ()
        self._table = table

    def update(self) -> None:
        """Cast and withdraw votes, by the peers' newest views."""
        messages = [peer.latest for peer in self._table.peers.values()]
        present = {message.instance for message in messages}
        requests = [
            (message.instance, message.view.instances[name])
            for message in sorted(messages, key=lambda message: message.sender)
            for name in message.view.lost
            if name != self._table.name
        ]
        evictions = [
            (message.instance, absence.instance)
            for message in messages
            for absence in message.view.absent
            if absence.kind == "evicted" and absence.instance in present
        ]
        # A drone that has vanished may have won its vote unheard, so that vote stands.
        asked = set(requests)
        kept = [
            vote for vote in self.votes if vote in asked or (vote[0] not in present and vote[1] in present)
        ]
        votes = dict.fromkeys(kept + evictions)
        for request in requests:
            if not self._has_backed_the_other(request, votes):
                votes[request] = None
        self.votes = tuple(votes)

    def _has_backed_the_other(self, request: Vote, votes: Iterable[Vote]) -> bool:
        return request[::-1] in votes


class Evictor:
    """Asks for the eviction of peers that do not answer, and evicts them once it has the votes."""

    def __init__(self, table: AcknowledgingTable, commitment: Commitment) -> None:
        self.requests: dict[str, tuple[int, int]] = {}  # for each lost peer: its instance, our first serial
        self._views: list[tuple[int, View]] = []  # own views that peers may rely on, from their first serials
        self._table, self._commitment, self._history = table, commitment, commitment.history

    def note_view(self, view: View) -> None:
        """Take the own view that is published from the newest serial on."""
        self._views.append((self._history.newest, view))
        self._views = self._views_since(self._history.oldest)

    def waited(self, name: str, step: int) -> float:
        """How long a plan has waited for that peer's acknowledgement, as a share of the timeout."""
        acknowledged = self._table.acknowledged[name]
        if acknowledged >= self._history.newest:
            return 0.0
        timeout = LOST_AFTER_S + LOST_AFTER_ROUND_TRIPS * max(self._commitment.round_trip, STEP_S)
        return (step - self._history.step_of(acknowledged + 1)) * STEP_S / timeout

    def update(self, step: int) -> None:
        """Make and withdraw requests, and evict. A new request holds from the next serial on."""
        table = self._table
        waits = {name: self.waited(name, step) for name in table.peers}
        instances = {name: peer.latest.instance for name, peer in table.peers.items()}
        self.requests = {
            name: request
            for name, request in self.requests.items()
            if instances.get(name) == request[0]
            and table.acknowledged[name] < request[1]
            and waits[name] > 0.5
        }
        for name in [name for name in self.requests if self._has_the_votes(name)]:
            del self.requests[name], waits[name]
            table.record(table.peers[name].latest.absence("evicted"))
        # A drone that few answer is itself cut off. Its requests would only take votes from the others'.
        patience = 1.0 if self.requests else 0.5
        answering = [name for name, waited in waits.items() if waited <= patience]
        if not is_majority((table.name, table.instance), self._views[-1][1], self._side(answering)):
            self.requests = {}
            return
        for name, waited in waits.items():
            if waited > 1:
                self.requests.setdefault(name, (instances[name], self._history.newest + 1))

    def _has_the_votes(self, name: str) -> bool:
        """Whether the backers are a majority in every electorate that the two drones may share."""
        table, (instance, serial) = self._table, self.requests[name]
        side = self._side(
            other
            for other, peer in table.peers.items()
            if peer.has_heard_us
            and table.acknowledged[other] >= serial
            and (table.instance, instance) in peer.latest.view.votes
        )
        own, theirs = (
            [view for _, view in self._views_since(table.acknowledged[name])],
            table.peers[name].latest,
        )
        if not all(is_majority((table.name, table.instance), view, side) for view in own):
            return False
        # A newcomer may know few drones yet. It goes by our electorates, provided that ours are final.
        is_newcomer = not theirs.view.ready and all(view.ready for view in own)
        return is_newcomer or is_majority((name, instance), theirs.view, side)

    def _side(self, names: Iterable[str]) -> dict[str, int]:
        """This drone and those peers, with their instances."""
        table = self._table
        return {table.name: table.instance} | {name: table.peers[name].latest.instance for name in names}

    def _views_since(self, serial: int) -> list[tuple[int, View]]:
        first = max((index for index, (since, _) in enumerate(self._views) if since <= serial), default=0)
        return self._views[first:]
