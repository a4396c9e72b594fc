"""How a clock that waits knows that the planners have nothing left to say in a step."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """One planner's count of messages in the step that the clock showed as `tick`, taken while it idled."""

    tick: int
    waiting: bool = False
    sent: int = 0
    received: int = 0
    setpoints: int = 0


class StepBarrier:
    """Collects the tallies of one step.

    A planner acts only when a message reaches it. So if each has received all that the others have sent,
    by tallies taken at whatever moments, none can have acted since and no message is under way.
    """

    def __init__(self, tick: int, planners: Iterable[str]) -> None:
        self._tick = tick
        self._tallies: dict[str, Tally | None] = dict.fromkeys(planners)
        self._setpoints: Counter[str] = Counter()

    def note(self, planner: str, tally: Tally) -> None:
        """Take a tally. Those of other steps and of strangers do not count."""
        if tally.tick == self._tick and planner in self._tallies:
            self._tallies[planner] = tally

    def note_setpoints(self, drone: str) -> None:
        """Count a plan that has reached the drone's vehicle."""
        self._setpoints[drone] += 1

    def silent(self) -> list[str]:
        """The planners that have not reported on this step."""
        return [name for name, tally in self._tallies.items() if tally is None]

    def is_content(self) -> bool:
        """Whether all have reported, and none expects more."""
        return all(tally and not tally.waiting for tally in self._tallies.values())

    def is_quiet(self) -> bool:
        """Whether all have reported, and nothing is under way to a planner or a vehicle."""
        total = sum(tally.sent for tally in self._tallies.values() if tally)
        return all(
            tally and tally.sent + tally.received >= total and self._setpoints[name] >= tally.setpoints
            for name, tally in self._tallies.items()
        )
