"""Integers, numbers and names as bytes. A reader raises ValueError for bytes that make no sense."""

from struct import Struct
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tlca_mpc.world.names import Name

WORD = Struct("<I")
_DOUBLE = Struct("<d")
_THOUSANDTHS = 1000  # most limits are typed with three decimals at most, and then take one or two bytes
_LARGEST_SHORT = 2**21 / _THOUSANDTHS
_MOST_COUNT_BYTES = 5
_NAMES: TypeAdapter[str] = TypeAdapter(Name)


def count_bytes(count: int) -> bytes:
    """A whole number from 0 up, in 7 bits a byte. The eighth says that more follow."""
    return bytes([count]) if count < 128 else bytes([count & 127 | 128]) + count_bytes(count >> 7)


def number_bytes(number: float) -> bytes:
    """A float, exactly: as a count of thousandths plus 1, or else as 0 and a double."""
    if 0 <= number < _LARGEST_SHORT and (count := round(number * _THOUSANDTHS)) / _THOUSANDTHS == number:
        return count_bytes(count + 1)
    return b"\0" + _DOUBLE.pack(number)


def name_bytes(name: str) -> bytes:
    """A name in UTF-8, after its length."""
    encoded = name.encode()
    return count_bytes(len(encoded)) + encoded


class Reader:
    """Reads fields from `data`, one after another from the offset `at`."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self._data, self.at = data, at

    def take(self, size: int) -> bytes:
        """The next `size` bytes."""
        self.at += size
        if self.at > len(self._data):
            raise ValueError("it is cut short")
        return self._data[self.at - size : self.at]

    def unpack(self, layout: Struct) -> tuple[Any, ...]:
        """The next fields of that layout."""
        return layout.unpack(self.take(layout.size))

    def word(self) -> int:
        """An integer of 32 bits."""
        return int(self.unpack(WORD)[0])

    def count(self) -> int:
        """What `count_bytes` wrote."""
        count = 0
        for index in range(_MOST_COUNT_BYTES):
            (byte,) = self.take(1)
            count |= (byte & 127) << 7 * index
            if byte < 128:
                return count
        raise ValueError("a count is too large")

    def number(self) -> float:
        """What `number_bytes` wrote."""
        count = self.count()
        return (count - 1) / _THOUSANDTHS if count else float(self.unpack(_DOUBLE)[0])

    def name(self) -> str:
        """What `name_bytes` wrote, which must be a valid name of a drone."""
        return checked_name(self.take(self.count()))


def checked_name(encoded: bytes) -> str:
    """Decode a name. Raises ValueError unless a scenario could hold it, since it will be shown to people."""
    name = encoded.decode(errors="replace")
    try:
        return _NAMES.validate_python(name)
    except ValidationError:
        raise ValueError("a name is not valid") from None
