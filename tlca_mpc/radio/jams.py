"""A drone's part in a jam, as bytes.

No plane is derived from its points, so they go as float32 wherever that keeps them within a millimetre.
"""

from struct import Struct

import numpy as np

from tlca_mpc.planning.jam_messages import Answer, Call, Jam
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.radio.fields import WORD, Reader, count_bytes, name_bytes
from tlca_mpc.world.types import Array

_IS_STUCK, _HAS_ANSWER, _FLIES_ON, _HAS_PERMIT, _HAS_NEW_GOAL, _HAS_CALL, _IS_OPEN, _IS_FAR = (
    1 << bit for bit in range(8)
)
_ANSWER = Struct("<If")  # the call's number and the radius
_SINGLE, _DOUBLE = np.dtype("<f4"), np.dtype("<f8")
_FAR_M = 16_384  # from the origin, up to which a float32 has steps of under 1 mm


def write_jam(jam: Jam) -> bytes:
    """A byte of flags, then the answer and the call, if there are any."""
    is_far = _is_far(jam)
    flags, kind = _IS_STUCK * jam.is_stuck | _IS_FAR * is_far, _DOUBLE if is_far else _SINGLE
    parts: list[bytes] = []
    if answer := jam.answer:
        flags |= _HAS_ANSWER | _FLIES_ON * answer.flies_on | _HAS_PERMIT * answer.has_permit
        flags |= _HAS_NEW_GOAL * answer.has_new_goal
        parts += (
            name_bytes(answer.dispatcher),
            _ANSWER.pack(answer.number, answer.radius),
            _line(answer.route, kind),
        )
    if call := jam.call:
        flags |= _HAS_CALL | _IS_OPEN * call.is_open
        parts += (
            WORD.pack(call.number),
            np.array([call.low, call.high], kind).tobytes(),
            count_bytes(len(call.permits)),
        )
        parts += (name_bytes(name) + _line(points, kind) for name, points in call.permits.items())
        parts += count_bytes(len(call.unsolvable)), *map(name_bytes, call.unsolvable)
    return bytes([flags]) + b"".join(parts)


def read_jam(reader: Reader) -> Jam:
    """What `write_jam` wrote. Raises ValueError for bytes that make no sense."""
    (flags,), answer, call = reader.take(1), None, None
    kind = _DOUBLE if flags & _IS_FAR else _SINGLE
    if flags & _HAS_ANSWER:
        dispatcher, (number, radius) = reader.name(), reader.unpack(_ANSWER)
        route = _read_points(reader, reader.count(), kind)
        flies_on, has_permit, has_new_goal = (
            bool(flags & x) for x in (_FLIES_ON, _HAS_PERMIT, _HAS_NEW_GOAL)
        )
        answer = Answer(dispatcher, number, radius, route, flies_on, has_permit, has_new_goal)
    if flags & _HAS_CALL:
        number, (low, high) = reader.word(), map(point_of, _read_points(reader, 2, kind))
        permits = {reader.name(): _read_points(reader, reader.count(), kind) for _ in range(reader.count())}
        unsolvable = tuple(reader.name() for _ in range(reader.count()))
        call = Call(number, low, high, bool(flags & _IS_OPEN), permits, unsolvable)
    return Jam(bool(flags & _IS_STUCK), answer, call)


def _is_far(jam: Jam) -> bool:
    """Whether a point lies far from the origin. Those of the permits lie in the call's box."""
    corners = (*jam.call.low, *jam.call.high) if jam.call else ()
    route = jam.answer.route.ravel().tolist() if jam.answer else ()
    return any(abs(each) > _FAR_M for each in (*corners, *route))


def _line(points: Array, kind: np.dtype[np.floating]) -> bytes:
    return count_bytes(len(points)) + points.astype(kind).tobytes()


def _read_points(reader: Reader, count: int, kind: np.dtype[np.floating]) -> Array:
    numbers = np.frombuffer(reader.take(3 * kind.itemsize * count), kind)
    with np.errstate(invalid="ignore"):  # A signalling NaN is for the broadcast's check to refuse.
        return numbers.astype(float).reshape(-1, 3)
