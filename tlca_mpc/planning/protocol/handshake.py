"""Whom a drone must hear before it moves: at its start, and whenever a peer names a stranger."""

from collections.abc import Iterable, Sequence

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.planning.protocol.peer_table import SILENT_S
from tlca_mpc.planning.view import GONE, Absence

Instance = tuple[str, int | None]  # a name, and None if any instance of it is meant


def missing_at_start(table: AcknowledgingTable, roster: Sequence[str] | None, now: float) -> list[str]:
    """The drones that keep a handshake from ending. If there are none, the sponsor's records are adopted.

    A drone that does not answer is no obstacle if one sponsor has it on record as evicted, like all the
    others that do not answer, and no ready peer still plans with it. The sponsor is a peer, or the drone
    itself before it started over. Without a `roster` only the drones that it hears count.
    """
    answers = [
        peer.latest for peer in table.peers.values() if peer.has_heard_us and now - peer.heard_at < SILENT_S
    ]
    linked = {(message.sender, message.instance) for message in answers}
    missing: set[Instance] = {(name, peer.latest.instance) for name, peer in table.peers.items()}
    missing |= {(name, None) for name in table.unheard(roster or ())}
    if roster is not None:
        missing.update(key for key in _listed(answers) - linked if not table.is_over(key))
    if not (missing := missing - linked):
        return []
    flown_with = _listed(message for message in answers if message.view.ready)
    sponsors = [tuple(table.absent.values()), *(message.view.absent for message in answers)]
    rest = min((_uncovered(missing, records, flown_with) for records in sponsors), key=len)
    if not rest:
        for absence in (absence for records in sponsors for absence in records):
            key = (absence.name, absence.instance)
            if absence.kind == "evicted" and key in missing and key not in table.ended:
                table.adopt(absence, now)
                table.partings.pop(key, None)  # That drone may never have obeyed planes with this one.
    return sorted({name for name, _ in rest})


def adopt_records(table: AcknowledgingTable, now: float) -> None:
    """Keep the peers' records of the places of drones that are not in the table."""
    for key in [
        key for key, each in table.absent.items() if each.kind == "waiting" and key[0] in table.peers
    ]:
        del table.absent[key]
    for message in [peer.latest for peer in table.peers.values()]:
        for absence in message.view.absent:
            key, peer = (absence.name, absence.instance), table.peers.get(absence.name)
            if absence.kind in GONE or absence.name == table.name or key in table.ended:
                continue
            if peer is None or (absence.kind == "waiting" and table.is_stranger(key)):
                table.adopt(absence, now)


def strangers(table: AcknowledgingTable) -> list[str]:
    """The drones that some peer plans with, and of which this drone knows neither a plan nor a place."""
    messages = [peer.latest for peer in table.peers.values()]
    return sorted(
        {
            key[0]
            for key in filter(table.is_stranger, _listed(messages))
            for message in messages
            if key in message.view.instances.items() and not _is_placed(message, key)
        }
    )


def unheard_newcomers(table: AcknowledgingTable) -> list[Absence]:
    """The places of the peers that are in their handshake, and that some ready peer does not hear."""
    messages = [peer.latest for peer in table.peers.values()]
    views = [message.view for message in messages if message.view.ready]
    return [
        message.absence("waiting")
        for message in messages
        if not message.view.ready
        and any(view.instances.get(message.sender) != message.instance for view in views)
    ]


def _listed(messages: Iterable[Broadcast]) -> set[tuple[str, int]]:
    """The names and instances that the senders of those messages have as peers."""
    return set().union(*(message.view.instances.items() for message in messages))


def _uncovered(
    missing: set[Instance], records: Iterable[Absence], flown_with: set[tuple[str, int]]
) -> set[Instance]:
    evicted = {(each.name, each.instance) for each in records if each.kind == "evicted"} - flown_with
    return missing - evicted - {(name, None) for name, _ in evicted}


def _is_placed(message: Broadcast, key: tuple[str, int]) -> bool:
    return any((absence.name, absence.instance) == key for absence in message.view.absent)
