"""Limits how often a node logs a warning, without letting one warning hide another."""

import os
import re
import time
from collections.abc import Callable
from contextlib import suppress

REPEAT_S = 1.0  # before a warning is logged again, also if only its numbers differ
MOST_LINES = 10  # in that time, so that a flood of bad input leaves the console readable
_NUMBER = re.compile(r"(?<![\w'.])[-+]?\d+(\.\d+)?")  # but not the digits of a name, as in d1 or '01'


class Console:
    """Passes warnings to `log`. rclpy's own throttle would drop any that follows another too soon."""

    def __init__(self, log: Callable[[str], object], clock: Callable[[], float] = time.monotonic) -> None:
        self._log, self._clock = log, clock
        self._logged_at: dict[str, float] = {}
        self._standing = ""

    def warn(self, text: str) -> None:
        """Log something that has happened, unless the like was logged a moment ago."""
        self._try(text, MOST_LINES)

    def show(self, text: str) -> None:
        """Log a state once, as soon as it may be. Call it while the state lasts, and then with no text."""
        if text != self._standing and (not text or self._try(text, 2 * MOST_LINES)):
            self._standing = text

    def _try(self, text: str, most_lines: int) -> bool:
        now, kind = self._clock(), _NUMBER.sub("", text)
        self._logged_at = {each: at for each, at in self._logged_at.items() if now - at < REPEAT_S}
        if kind in self._logged_at or len(self._logged_at) >= most_lines:
            return False
        self._logged_at[kind] = now
        self._log(text)
        return True


def say(text: str) -> None:
    """Print a line at once. Whoever was reading may have died, which must not cost a flight its results."""
    with suppress(OSError):
        os.write(1, f"{text}\n".encode(errors="replace"))
