"""The rest of a packet's standing part: the sender's view of the swarm, its limits and its stopping law."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields

from tlca_mpc.planning.view import KINDS, Absence, View
from tlca_mpc.radio.fields import WORD, Reader, count_bytes, name_bytes, number_bytes
from tlca_mpc.radio.header import Header, read_members, write_members
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.stopping import StoppingLaw


def write_view(view: View, instance: int, order: Sequence[str]) -> bytes:
    """The fields of a view that the header lacks. `instance` is the sender's, and `order` its members'."""
    places = {each: place for place, each in enumerate(_instances(instance, view.instances, order), 1)}
    parts = [bytes([view.ready]), write_members(view.skewed, order), count_bytes(len(view.votes))]
    for vote in view.votes:
        parts += [count_bytes(places[each]) if each in places else b"\0" + WORD.pack(each) for each in vote]
    parts.append(count_bytes(len(view.absent)))
    for each in view.absent:
        parts += [name_bytes(each.name), WORD.pack(each.instance)]
        parts.append(bytes([4 * KINDS.index(each.kind) + 2 * each.is_voter + each.is_heard]))
        parts += map(number_bytes, (*each.center, each.radius, each.downwash, each.zone_radius))
    return b"".join(parts)


def read_view(reader: Reader, header: Header) -> View:
    """What `write_view` wrote, together with the header's members. Raises ValueError."""
    order = [*header.members]
    instances = _instances(header.instance, header.members, order)

    def instance() -> int:
        if (place := reader.count()) > len(instances):
            raise ValueError("a vote names a member that it lacks")
        return instances[place - 1] if place else reader.word()

    ready, skewed = bool(reader.count()), read_members(reader, order)
    votes = tuple((instance(), instance()) for _ in range(reader.count()))
    absent = tuple(_read_absence(reader) for _ in range(reader.count()))
    return View(ready, header.members, header.lost, votes, absent, skewed)


def write_laws(limits: Limits, stopping: StoppingLaw) -> bytes:
    """A drone's limits and its stopping law, exactly."""
    return b"".join(map(number_bytes, (*astuple(limits), *stopping)))


def read_laws(reader: Reader) -> tuple[Limits, StoppingLaw]:
    """What `write_laws` wrote. Raises ValueError."""
    limits = Limits(*(reader.number() for _ in fields(Limits)))
    return limits, StoppingLaw(*(reader.number() for _ in StoppingLaw._fields))


def _instances(own: int, members: Mapping[str, int], order: Sequence[str]) -> list[int]:
    return [own, *(members[name] for name in order)]


def _read_absence(reader: Reader) -> Absence:
    name, instance, (kind, flags) = reader.name(), reader.word(), divmod(reader.count(), 4)
    if kind >= len(KINDS):
        raise ValueError("a record is of no known kind")
    x, y, z, radius, downwash, zone_radius = (reader.number() for _ in range(6))
    return Absence(
        name,
        instance,
        KINDS[kind],
        (x, y, z),
        radius,
        downwash,
        zone_radius,
        bool(flags & 1),
        bool(flags & 2),
    )
