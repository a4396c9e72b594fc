"""Lockstep simulation: how the simulator knows that the planners have finished a step."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class MessageCounts:
    """How many messages one planner has handled in the step `tick`, counted while it was idle."""

    tick: int
    waiting: bool = False
    sent: int = 0
    received: int = 0
    setpoints: int = 0


class LockstepBarrier:
    """Collects the message counts of one step.

    A planner acts only when a message reaches it. So if each has received all that the others have sent, by
    counts taken at whatever moments, none can have acted since and no message is under way.
    """

    def __init__(self, tick: int, planners: Iterable[str]) -> None:
        self._tick = tick
        self._counts: dict[str, MessageCounts | None] = dict.fromkeys(planners)
        self._setpoints: Counter[str] = Counter()

    def note(self, planner: str, counts: MessageCounts) -> None:
        """Take a planner's counts. Those of other steps and of unknown planners are ignored."""
        if counts.tick == self._tick and planner in self._counts:
            self._counts[planner] = counts

    def note_setpoints(self, drone: str) -> None:
        """Count a plan that has reached the drone's vehicle."""
        self._setpoints[drone] += 1

    def silent(self) -> list[str]:
        """The planners that have not reported on this step."""
        return [name for name, counts in self._counts.items() if counts is None]

    def none_waiting(self) -> bool:
        """Whether all have reported, and none expects more."""
        return all(counts and not counts.waiting for counts in self._counts.values())

    def is_complete(self) -> bool:
        """Whether all have reported, and nothing is under way to a planner or a vehicle."""
        total = sum(counts.sent for counts in self._counts.values() if counts)
        return all(
            counts and counts.sent + counts.received >= total and self._setpoints[name] >= counts.setpoints
            for name, counts in self._counts.items()
        )
