"""Turns a drone's broadcasts into packets, and packets of any bytes into broadcasts or one named error."""

import ctypes
from struct import Struct
from typing import NamedTuple

import numpy as np

from tlca_mpc.planning.jam_messages import NO_JAM
from tlca_mpc.planning.messages import Broadcast, Intent
from tlca_mpc.planning.native.kernel import INTERFACE, library
from tlca_mpc.planning.native.layouts import MAX_SENT_STATES, MAX_SKETCH_KNOTS, MOTION, STATE, VEC
from tlca_mpc.planning.native.pairs import words
from tlca_mpc.planning.vec3 import ZERO
from tlca_mpc.planning.view import View
from tlca_mpc.radio import header, views
from tlca_mpc.radio.fields import WORD, Reader
from tlca_mpc.radio.header import Channel, Header, UnreadableError
from tlca_mpc.radio.jams import read_jam, write_jam
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.stopping import StoppingLaw

# After a packet from a scenario with other drones, this many own ones spell out all names: 10 s of them.
SPELLED_PACKETS = 100
# The flags that follow the timing. Each announces a section.
_HAS_TARGET, _HAS_JAM = 1, 2
_TARGET = Struct("<7d")  # near, far and weight
_MOTION = MOTION.whole_packer(
    *("step", "serial", "round", "first_step", "spacing", "count", "knot_count"),
    *("claim", "change", "push", "heard"),
)


class _Standing(NamedTuple):
    """A standing part, once it is read."""

    sender: str
    instance: int
    view: View
    limits: Limits
    stopping: StoppingLaw
    obstacles_version: int
    shares_numbers: bool
    wanted: dict[str, int]  # the reader's own place among the members, if it has one
    place: int  # the same, or -1


class Codec:
    """Writes and reads the packets of the planner `name`. With `sends_target` a coordinator can read them.

    A broadcast that it reads has only this planner's entry in `heard` and `lags`.
    """

    def __init__(self, channel: Channel, name: str, sends_target: bool = False) -> None:
        self._channel, self._name, self._sends_target = channel, name, sends_target
        self._standings: dict[bytes, _Standing] = {}
        self._own_key: tuple[object, ...] = ()
        self._own_standing = b""
        self._order: list[str] = []
        self._to_spell = 0
        self._motion = ctypes.create_string_buffer(MOTION.size)
        self._states = np.zeros((MAX_SENT_STATES, STATE.width))
        self._knots = np.zeros((MAX_SKETCH_KNOTS, VEC.width))
        buffers = {
            "motion": ctypes.addressof(self._motion),
            "states": self._states.ctypes.data,
            "knots": self._knots.ctypes.data,
        }
        self._write_motion = INTERFACE.bind(library(), "write_motion", **buffers)
        self._read_motion = INTERFACE.bind(library(), "read_motion", **buffers)

    def write(self, message: Broadcast) -> bytes:
        """The packet of an own broadcast."""
        laws = message.limits, message.stopping
        key = (message.instance, message.view, laws, message.obstacles_version, not self._to_spell)
        if key != self._own_key:
            self._own_key = key
            self._write_standing(message, by_number=not self._to_spell)
        self._to_spell = max(self._to_spell - 1, 0)
        timing = header.write_timing(message.sent_at, message.sequence, message.lags, self._order)
        parts = self._own_standing, timing, self._requests(message.intent), self._motion_of(message)
        return header.sealed(b"".join(parts))

    def read(self, packet: bytes) -> Broadcast:
        """The broadcast in a packet, which must still pass its planner's check. Raises UnreadableError."""
        key = header.standing_of(packet)
        standing = self._standings.get(key) or self._read_standing(key, packet)
        sender, instance, view, limits, stopping, obstacles_version, shares_numbers, wanted, place = standing
        packet = header.unsealed(packet, sender)
        if not shares_numbers:
            self._to_spell = SPELLED_PACKETS
        members = len(view.instances)
        near, far, weight, jam = ZERO, ZERO, 1.0, NO_JAM
        try:
            sent_at, sequence, lags, at = header.read_timing(packet, len(key), members, wanted)
            flags = packet[at] if at < len(packet) else 0
            at += 1
            if flags & (_HAS_TARGET | _HAS_JAM):
                reader = Reader(packet, at)
                if flags & _HAS_TARGET:
                    target = reader.unpack(_TARGET)
                    near, far, weight = target[:3], target[3:6], target[6]
                if flags & _HAS_JAM:
                    jam = read_jam(reader)
                at = reader.at
            motion = packet[at:]
            if not self._read_motion(motion, len(motion), members, place):
                raise ValueError("its plan cannot be read")
        except ValueError as error:
            raise header.malformed(sender, error) from None
        step, serial, rounds, first, spacing, count, knots, claim, change, x, y, z, heard = (
            _MOTION.unpack_from(self._motion)
        )
        return Broadcast(
            sender=sender,
            instance=instance,
            sent_at=sent_at,
            step=step,
            sequence=sequence,
            serial=serial,
            plan=Plan(first, self._states[:count].copy()),
            limits=limits,
            claim=claim,
            heard={self._name: heard} if wanted else {},
            lags=lags,
            view=view,
            intent=Intent(near, far, weight, (x, y, z), self._knots[:knots].copy(), spacing, jam),
            round=rounds,
            change=change,
            stopping=stopping,
            obstacles_version=obstacles_version,
        )

    def _write_standing(self, message: Broadcast, by_number: bool) -> None:
        view = message.view
        order = self._order = header.member_order(self._channel, view.instances, by_number)
        members = {name: view.instances[name] for name in order}
        rest = views.write_view(view, message.instance, order)
        rest += views.write_laws(message.limits, message.stopping)
        rest += WORD.pack(message.obstacles_version) if message.obstacles_version else b""
        first = Header(
            message.sender, message.instance, members, view.lost, tuple(view.names("evicted")), by_number
        )
        self._own_standing = header.write_standing(self._channel, first, rest)

    def _read_standing(self, key: bytes, packet: bytes) -> _Standing:
        try:
            first, reader = header.read_header(self._channel, packet)
        except UnreadableError as error:
            if error.trouble.code == "other_roster":
                self._to_spell = SPELLED_PACKETS
            raise
        try:
            view, (limits, stopping) = views.read_view(reader, first), views.read_laws(reader)
            version = reader.word() if reader.at < len(key) else 0
        except ValueError as error:
            raise header.malformed(first.sender, error) from None
        if reader.at != len(key):
            raise header.malformed(first.sender, "its standing part is too long")
        wanted = {name: place for place, name in enumerate(first.members) if name == self._name}
        if len(self._standings) >= header.MOST_STANDINGS:
            self._standings.clear()
        place = wanted.get(self._name, -1)
        self._standings[key] = _Standing(
            first.sender, first.instance, view, limits, stopping, version, first.shares_numbers, wanted, place
        )
        return self._standings[key]

    def _requests(self, intent: Intent) -> bytes:
        """The flags, and the sections that they announce."""
        flags, sections = 0, b""
        if self._sends_target:
            flags, sections = flags | _HAS_TARGET, _TARGET.pack(*intent.near, *intent.far, intent.weight)
        if intent.jam is not NO_JAM:
            flags, sections = flags | _HAS_JAM, sections + write_jam(intent.jam)
        return bytes([flags]) + sections

    def _motion_of(self, message: Broadcast) -> bytes:
        plan, intent, heard = message.plan, message.intent, message.heard
        count, knots, members = len(plan.states), len(intent.sketch), len(self._order)
        self._states[:count], self._knots[:knots] = plan.states, intent.sketch
        counts = (message.step, message.serial, message.round, plan.first_step, intent.spacing, count, knots)
        _MOTION.pack_into(self._motion, 0, *counts, message.claim, message.change, *intent.push, 0)
        # Nothing takes more room in the packet than it does in memory, but for the widths of the integers.
        capacity = 2 * MOTION.size + STATE.size * (count + knots) + 8 * members
        output = ctypes.create_string_buffer(capacity)
        size = self._write_motion(words([heard[name] for name in self._order]), members, output, capacity)
        if size < 0:
            raise ValueError(f"A plan of {count} states with a sketch of {knots} knots cannot be sent.")
        return output.raw[:size]
