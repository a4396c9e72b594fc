"""The file that a flight is written to as it goes. Whatever cuts it off, all that came before can be read.

It holds lines of JSON, in blocks that are each a whole gzip file with a checksum. So `zcat` reads it too.
"""

import base64
import fcntl
import gzip
import json
import os
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tlca_mpc.world.atomic import sync, write_error
from tlca_mpc.world.types import Array

FLUSH_S = 0.5  # of wall time between two blocks; a crash loses this much, and what the disk takes to write it
DAMAGE = "damage"  # the kind of the entry that stands for unreadable bytes between readable blocks
_BLOCK_START = b"\x1f\x8b\x08"  # of every gzip file
_READ_BYTES = 1 << 16  # at a time, since zlib copies all input that is left after a block

Entry = list[Any]  # its kind, and then its fields


class Journal:
    """Appends entries to a new file. A thread writes them out, so that a slow disk never delays a flight.

    If writing fails, `warn` is told once, and the entries are kept until it works again.
    """

    def __init__(self, path: Path, warn: Callable[[str], object]) -> None:
        self._path, self._warn = path, warn
        try:
            self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except OSError as error:
            raise write_error(path, error) from error
        with suppress(OSError):  # Some file systems have no locks.
            fcntl.flock(self._file, fcntl.LOCK_EX)
        sync(path.parent)
        self._lines: deque[str] = deque()
        self._unwritten, self._size, self._failing = bytearray(), 0, False
        self._closing, self._writing = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._write_until_closed, daemon=True)
        self._thread.start()

    def add(self, kind: str, *fields: Any) -> None:
        """Append an entry whose fields are plain JSON data."""
        self._lines.append(json.dumps([kind, *fields], separators=(",", ":")) + "\n")

    def flush(self) -> None:
        """Write all entries so far, and wait until they are on the disk."""
        with self._writing:
            self._write_block()

    def close(self) -> None:
        """Write what is left, and wait until it is on the disk. Closing twice does no harm."""
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            os.close(self._file)

    def _write_until_closed(self) -> None:
        while not self._closing.wait(FLUSH_S):
            self.flush()
        self.flush()

    def _write_block(self) -> None:
        if lines := [self._lines.popleft() for _ in range(len(self._lines))]:
            self._unwritten += gzip.compress("".join(lines).encode(), compresslevel=1, mtime=0)
        try:
            while self._unwritten:
                written = os.pwrite(self._file, self._unwritten, self._size)
                os.fsync(self._file)
                self._size += written
                del self._unwritten[:written]
            self._failing = False
        except OSError as error:
            if not self._failing:
                self._warn(f"The record is kept in memory for now: {write_error(self._path, error)}")
            self._failing = True


def is_being_written(path: Path) -> bool:
    """Whether a living process has that journal open for writing."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def read_journal(path: Path) -> Iterator[Entry]:
    """Yield the entries of every whole block. Damage before the last of them yields a `DAMAGE` entry."""
    data, start, skipped = path.read_bytes(), 0, False
    while 0 <= start < len(data):
        try:
            text, start = _read_block(data, start)
        except (zlib.error, EOFError):
            start, skipped = data.find(_BLOCK_START, start + 1), True
            continue
        if skipped:
            yield [DAMAGE]
        skipped = False
        yield from map(json.loads, text.splitlines())


def _read_block(data: bytes, start: int) -> tuple[bytes, int]:
    """The text of the block at `start`, and where the next one begins."""
    reader, parts = zlib.decompressobj(zlib.MAX_WBITS | 16), []
    while not reader.eof:
        if not (piece := data[start : start + _READ_BYTES]):
            raise EOFError
        parts.append(reader.decompress(piece))
        start += len(piece)
    return b"".join(parts), start - len(reader.unused_data)


def pack(numbers: Any, kind: str = "<f8") -> str:
    """An array's numbers as base64, which is many times faster to write than decimals."""
    return base64.b64encode(np.asarray(numbers, dtype=kind).tobytes()).decode()


def unpack(text: str, kind: str = "<f8") -> Array:
    """The numbers of `pack`, as a flat array."""
    return np.frombuffer(base64.b64decode(text), dtype=kind).astype(float)
