"""Lets whoever started a swarm tell the node that records its flight which other nodes have crashed."""

import os
import signal
from contextlib import suppress
from pathlib import Path

from tlca_mpc.world.trouble import Trouble

CRASHES_VARIABLE = "TLCA_CRASHES"  # names a private file with a line for each crash


def describe_exit(code: int) -> str:
    """Say how a process ended, from its exit code, which is negative for a signal."""
    return f"was killed ({signal.strsignal(-code)})" if code < 0 else f"ended with exit code {code}"


def note_crash(path: Path, label: str, code: int) -> None:
    """Add that the node `label` has ended with that exit code."""
    with suppress(OSError), path.open("a", encoding="utf-8") as file:
        file.write(f"{code} {label}\n")


class CrashNotes:
    """Reads the notes. A node that was started by hand has none."""

    def __init__(self) -> None:
        self._path, self._taken = os.environ.get(CRASHES_VARIABLE), 0

    def take(self) -> list[tuple[str, Trouble]]:
        """The label and the trouble of each crash since the last call."""
        lines: list[str] = []
        if self._path:
            with suppress(OSError):
                lines = Path(self._path).read_text(encoding="utf-8").split("\n")[self._taken : -1]
        self._taken += len(lines)
        notes = (line.split(" ", 1) for line in lines)
        return [
            (label, Trouble("node_crashed", f"its process {describe_exit(int(code))}"))
            for code, label in notes
        ]
