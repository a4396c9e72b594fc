"""How a command ended."""

from dataclasses import dataclass
from typing import Literal

# The first seven are the constants of the action GoTo.
Code = Literal[
    "arrived", "refused", "blocked", "canceled", "replaced", "stopped", "timed_out", "done", "failed"
]


@dataclass(frozen=True)
class Outcome:
    """How a command ended. It is true if the command succeeded, and prints as its message.

    Args:
        code: `arrived` or `done` on success; otherwise `refused`, `blocked`, `canceled`, `replaced`,
            `stopped`, `timed_out` or `failed`.
        message: What happened, in plain sentences.
        blockers: The names of the aircraft in the way, if the code is `blocked`. After a change of
            obstacles, the drones that have not taken it yet.
    """

    code: Code
    message: str
    blockers: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.code in ("arrived", "done")

    def __str__(self) -> str:
        return self.message
