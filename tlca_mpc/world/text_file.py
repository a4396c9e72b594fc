"""Reads text files in the encodings and line endings that editors save."""

import codecs
import re
from pathlib import Path

from tlca_mpc.errors import InputError

MAX_BYTES = 16_000_000  # far above any scenario, so a larger file is the wrong one

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")


def read_text(path: Path) -> str:
    """The file's text, with `\\n` between lines.

    Bytes of a legacy code page become U+FFFD: they do no harm in a comment, and a name that holds one is
    refused, where a guess could rename a drone.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB; is it the right file?")
    text = decode(data)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}:{line}: holds the control character {control[0]!r}; remove it or save as plain text"
        )
    return text


def decode(data: bytes) -> str:
    """The text in a file's bytes, with `\\n` between lines."""
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff").rstrip("\x00\x1a")
    return re.sub(r"\r{1,2}\n|[\r\f]", "\n", text)


def as_plain_bytes(data: bytes) -> bytes:
    """A file whose header is text, as UTF-8 with `\\n` if an editor has saved it as UTF-16 or with `\\r`."""
    return decode(data).encode() if _encoding(data) != "utf-8" or b"\n" not in data[:4096] else data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of a first ASCII character tell.
    if data[:3] == bytes(3) or data[1:4] == bytes(3):
        return "utf-32-le" if data[0] else "utf-32-be"
    if 0 in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"
