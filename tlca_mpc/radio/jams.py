"""A drone's part in a jam, as bytes. Points go as float32, since no plane is derived from them."""

from struct import Struct

import numpy as np

from tlca_mpc.planning.jam_messages import Answer, Call, Jam
from tlca_mpc.radio.fields import WORD, Reader, count_bytes, name_bytes
from tlca_mpc.world.types import Array

_IS_STUCK, _HAS_ANSWER, _FLIES_ON, _HAS_PERMIT, _HAS_NEW_GOAL, _HAS_CALL, _IS_OPEN = (
    1 << bit for bit in range(7)
)
_ANSWER = Struct("<If")  # the call's number and the radius
_BOX = Struct("<6f")
_FLOAT = np.dtype("<f4")


def write_jam(jam: Jam) -> bytes:
    """A byte of flags, then the answer and the call, if there are any."""
    flags = _IS_STUCK * jam.is_stuck
    parts: list[bytes] = []
    if answer := jam.answer:
        flags |= _HAS_ANSWER | _FLIES_ON * answer.flies_on | _HAS_PERMIT * answer.has_permit
        flags |= _HAS_NEW_GOAL * answer.has_new_goal
        parts += (
            name_bytes(answer.dispatcher),
            _ANSWER.pack(answer.number, answer.radius),
            _line(answer.route),
        )
    if call := jam.call:
        flags |= _HAS_CALL | _IS_OPEN * call.is_open
        parts += WORD.pack(call.number), _BOX.pack(*call.low, *call.high), count_bytes(len(call.permits))
        parts += (name_bytes(name) + _line(points) for name, points in call.permits.items())
        parts += count_bytes(len(call.unsolvable)), *map(name_bytes, call.unsolvable)
    return bytes([flags]) + b"".join(parts)


def read_jam(reader: Reader) -> Jam:
    """What `write_jam` wrote. Raises ValueError for bytes that make no sense."""
    (flags,), answer, call = reader.take(1), None, None
    if flags & _HAS_ANSWER:
        dispatcher, (number, radius), route = reader.name(), reader.unpack(_ANSWER), _read_line(reader)
        flies_on, has_permit, has_new_goal = (
            bool(flags & x) for x in (_FLIES_ON, _HAS_PERMIT, _HAS_NEW_GOAL)
        )
        answer = Answer(dispatcher, number, radius, route, flies_on, has_permit, has_new_goal)
    if flags & _HAS_CALL:
        number, box = reader.word(), reader.unpack(_BOX)
        permits = {reader.name(): _read_line(reader) for _ in range(reader.count())}
        unsolvable = tuple(reader.name() for _ in range(reader.count()))
        call = Call(number, box[:3], box[3:], bool(flags & _IS_OPEN), permits, unsolvable)
    return Jam(bool(flags & _IS_STUCK), answer, call)


def _line(points: Array) -> bytes:
    return count_bytes(len(points)) + points.astype(_FLOAT).tobytes()


def _read_line(reader: Reader) -> Array:
    numbers = np.frombuffer(reader.take(3 * _FLOAT.itemsize * reader.count()), _FLOAT)
    with np.errstate(invalid="ignore"):  # A signalling NaN is for the broadcast's check to refuse.
        return numbers.astype(float).reshape(-1, 3)
