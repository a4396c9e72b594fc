"""The start of a packet: who sends it, to which swarm, and which peers it hears with what lag.

It needs no planning code, so the monitor reads it too.
"""

import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from struct import Struct
from typing import NamedTuple

from tlca_mpc.radio.fields import WORD, Reader, count_bytes, name_bytes
from tlca_mpc.world.scenario import MAX_DRONES
from tlca_mpc.world.trouble import Trouble

VERSION = 3  # raise it with any change to the bytes after the sender's name, or to the protocol's rules
MAGIC = b"TL"
# Every version begins with these and the sender's name: the magic, the version, the swarm's number, and a
# word that here is the length of the standing part, which changes seldom.
PREFIX = Struct("<2sBII")
# After the standing part: sent_at, the sequence, the least lag in ms, and the bytes of each lag above that.
TIMING = Struct("<dIiB")
MOST_STANDINGS = 1024  # that a reader remembers; a swarm has one for each drone at a time
_SEALED_CRC = 0x2144DF1C  # the CRC-32 of any bytes that end with their own
_LONGEST_LAG_S = 2e6  # about 23 days; longer ones are sent as this


class UnreadableError(ValueError):
    """A packet cannot be planned with. `sender` is empty unless it comes from a drone of this swarm."""

    def __init__(self, sender: str, trouble: Trouble) -> None:
        super().__init__(trouble)
        self.sender, self.trouble = sender, trouble


def malformed(sender: str, reason: object) -> UnreadableError:
    """The error for a packet of this version and swarm that makes no sense."""
    return UnreadableError(
        sender, Trouble("malformed_message", f"{sender} sends malformed messages: {reason}")
    )


def other_version(sender: str, version: int) -> UnreadableError:
    """The error for a message of another version of the protocol."""
    text = f"{sender} speaks protocol {version}, not {VERSION}; update it or switch it off"
    return UnreadableError(sender, Trouble("other_version", text))


class Channel:
    """What the nodes of one swarm agree on: its name, whether it is simulated, and the scenario's drones.

    Those drones go by number, in the order of their names. Any other is spelled out.
    """

    def __init__(self, swarm_name: str, simulated: bool, drones: Iterable[str]) -> None:
        self.swarm = zlib.crc32(bytes([simulated]) + swarm_name.encode())
        self.names = sorted(drones)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.checksum = zlib.crc32(b"".join(map(name_bytes, self.names)))


class Header(NamedTuple):
    """The first fields of a packet's standing part."""

    sender: str
    instance: int
    members: dict[str, int]  # the instance of each peer, in the order of the packet's lags and serials
    lost: tuple[str, ...]  # the members whose eviction it asks for
    evicted: tuple[str, ...]  # the drones that it has on record as evicted
    shares_numbers: bool  # its scenario has the same drones as the reader's


def member_order(channel: Channel, names: Iterable[str], by_number: bool) -> list[str]:
    """The order in which a packet lists these members: first those that go by number, then the others."""
    return sorted(names, key=lambda name: (by_number and name not in channel.numbers, name))


def write_standing(channel: Channel, header: Header, rest: bytes) -> bytes:
    """The standing part, which ends with `rest`. The header's members must be in their `member_order`.

    Unless it `shares_numbers` they are all spelled out, so that the drones of any scenario can read it.
    """
    numbers, order = channel.numbers if header.shares_numbers else {}, [*header.members]
    spelled = [name for name in order if name not in numbers]
    bitmap = sum(1 << numbers[name] for name in order if name in numbers)
    size = (bitmap.bit_length() + 7) // 8
    body = b"".join(
        [
            name_bytes(header.sender),
            WORD.pack(header.instance),
            WORD.pack(channel.checksum),
            count_bytes(size) + bitmap.to_bytes(size, "little"),
            count_bytes(len(spelled)),
            *map(name_bytes, spelled),
            *(WORD.pack(header.members[name]) for name in order),
            write_members(header.lost, order),
            count_bytes(len(header.evicted)),
            *map(name_bytes, header.evicted),
            rest,
        ]
    )
    return PREFIX.pack(MAGIC, VERSION, channel.swarm, PREFIX.size + len(body)) + body


def sealed(content: bytes) -> bytes:
    """A whole packet: the content and its CRC-32."""
    return content + WORD.pack(zlib.crc32(content))


def unsealed(packet: bytes, sender: str) -> bytes:
    """The content of a packet. Raises UnreadableError if it is damaged, since it might still make sense."""
    if zlib.crc32(packet) != _SEALED_CRC:
        raise malformed(sender, "its checksum is wrong")
    return packet[: -WORD.size]


def standing_of(packet: bytes) -> bytes:
    """The bytes of a packet's standing part, if it is well formed. Else they will fail in `read_header`."""
    return packet[: int.from_bytes(packet[PREFIX.size - WORD.size : PREFIX.size], "little")]


def read_header(channel: Channel, packet: bytes) -> tuple[Header, Reader]:
    """A packet's header, and a reader of the rest of its standing part. Raises UnreadableError."""
    reader = Reader(packet)
    try:
        magic, version, swarm, size = reader.unpack(PREFIX)
        sender = reader.name() if magic == MAGIC else ""
    except ValueError:
        sender = ""
    if not sender:
        raise UnreadableError("", Trouble("refused_input", "it is no drone's packet"))
    if swarm != channel.swarm:
        text = f"it is from {sender} of another swarm, or of one on another clock"
        raise UnreadableError("", Trouble("refused_input", text))
    if version != VERSION:
        raise other_version(sender, version)
    if size > len(packet):
        raise malformed(sender, "it is cut short")
    reader = Reader(packet[:size], reader.at)
    try:
        instance, shares_numbers = reader.word(), reader.word() == channel.checksum
        bitmap = int.from_bytes(reader.take(reader.count()), "little")
        if shares_numbers or not bitmap:
            members = _read_instances(channel, bitmap, reader)
            lost, evicted = read_members(reader, [*members]), [reader.name() for _ in range(reader.count())]
            return Header(sender, instance, members, lost, tuple(evicted), shares_numbers), reader
    except ValueError as error:
        raise malformed(sender, error) from None
    text = f"{sender} has a scenario with other drones, and has yet to spell out their names"
    raise UnreadableError(sender, Trouble("other_roster", text))


def _read_instances(channel: Channel, bitmap: int, reader: Reader) -> dict[str, int]:
    names = [name for number, name in enumerate(channel.names) if bitmap >> number & 1]
    names += [reader.name() for _ in range(reader.count())]
    if bitmap >> len(channel.names) or len(set(names)) < len(names) or len(names) > MAX_DRONES:
        raise ValueError("its members are unknown, repeated or too many")
    return {name: reader.word() for name in names}


def write_members(names: Sequence[str], order: Sequence[str]) -> bytes:
    """Some of a packet's members, each by its place in their `order`."""
    return b"".join(map(count_bytes, (len(names), *map(order.index, names))))


def read_members(reader: Reader, order: Sequence[str]) -> tuple[str, ...]:
    """What `write_members` wrote."""
    places = [reader.count() for _ in range(reader.count())]
    if max(places, default=-1) >= len(order):
        raise ValueError("it names a member that it lacks")
    return tuple(order[place] for place in places)


def write_timing(sent_at: float, sequence: int, lags: Mapping[str, float], order: Sequence[str]) -> bytes:
    """What follows the standing part: the time, the sequence, and each member's lag in whole ms."""
    longest, values = _LONGEST_LAG_S, [lags[name] for name in order]
    if not -longest < min(values, default=0) <= max(values, default=0) < longest:
        values = [max(-longest, min(lag, longest)) for lag in values]
    whole = [round(lag * 1000) for lag in values]
    least = min(whole, default=0)
    width = ((max(whole, default=0) - least).bit_length() + 7) // 8
    column = b"".join([(lag - least).to_bytes(width, "little") for lag in whole]) if width else b""
    return TIMING.pack(sent_at, sequence, least, width) + column


def read_timing(
    packet: bytes, at: int, members: int, wanted: Mapping[str, int]
) -> tuple[float, int, dict[str, float], int]:
    """Read `sent_at`, the sequence and the lags in s from the offset `at`, and return where they end too.

    Only the `wanted` members' lags are read. It gives the place of each. Raises ValueError.
    """
    first = at + TIMING.size
    if first > len(packet):
        raise ValueError("it is cut short")
    sent_at, sequence, least, width = TIMING.unpack_from(packet, at)
    if width > WORD.size or (end := first + members * width) > len(packet) or not math.isfinite(sent_at):
        raise ValueError("its times make no sense")
    lags = {}
    for name, place in wanted.items():
        start = first + place * width
        lags[name] = (least + int.from_bytes(packet[start : start + width], "little")) / 1000
    return sent_at, sequence, lags, end


class HeaderReader:
    """Reads of each packet only what tells of the link, for a node that does not plan."""

    def __init__(self, channel: Channel) -> None:
        self._header_of = lru_cache(MOST_STANDINGS)(lambda standing: read_header(channel, standing)[0])

    def read(self, packet: bytes) -> tuple[Header, int, dict[str, float]]:
        """A packet's header, its sequence, and its lag for each member in s. Raises UnreadableError."""
        standing = standing_of(packet)
        header = self._header_of(standing)
        packet = unsealed(packet, header.sender)
        places = {name: place for place, name in enumerate(header.members)}
        try:
            _, sequence, lags, _ = read_timing(packet, len(standing), len(places), places)
        except ValueError as error:
            raise malformed(header.sender, error) from None
        return header, sequence, lags
