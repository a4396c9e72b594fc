"""How a command ended."""

from dataclasses import dataclass
from typing import Literal

# The first seven are the constants of the action GoTo.
Code = Literal[
    "arrived", "refused", "blocked", "canceled", "replaced", "stopped", "timed_out", "done", "failed"
]


@dataclass(frozen=True)
class Outcome:
    """True if the command succeeded, and prints as its message."""

    code: Code
    message: str
    blockers: tuple[str, ...] = ()  # the aircraft in the way, if it is blocked

    def __bool__(self) -> bool:
        return self.code in ("arrived", "done")

    def __str__(self) -> str:
        return self.message
