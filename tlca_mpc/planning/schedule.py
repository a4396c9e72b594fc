"""When a drone replans: once a step, in its Gauss-Seidel turn, or when the coordinator has spoken."""

from collections.abc import Mapping
from typing import Protocol

from tlca_mpc.planning.gauss_seidel import GaussSeidelTurns
from tlca_mpc.planning.messages import Assignment
from tlca_mpc.planning.protocol.peers import Peer
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan

# s without an assignment after which a drone reports that the coordinator is gone.
ORPHANED_S = 1.5


class Schedule(Protocol):
    """The rounds of one step."""

    finished: int  # rounds so far
    change: float  # m that the latest of them moved the plan
    settled: bool  # no further round is expected
    speaks_first: bool  # the drone must not wait for its round before it sends its plan

    def begin(self, step: int, links: Mapping[str, Peer], now: float) -> None:
        """Start a step."""

    def is_due(self) -> bool:
        """Whether the drone should replan now."""

    def finish(self, change: float) -> None:
        """Note that it has."""


class EveryStep:
    """Parallel updates."""

    def __init__(self) -> None:
        self.finished, self.change, self.settled, self.speaks_first = 0, 0.0, True, False

    def begin(self, step: int, links: Mapping[str, Peer], now: float) -> None:
        self.finished, self.settled = 0, False

    def is_due(self) -> bool:
        return not self.settled

    def finish(self, change: float) -> None:
        self.finished, self.change, self.settled = 1, change, True


class OnAssignment:
    """The centralized architecture. Without new assignments the drone flies its last plan to rest."""

    def __init__(self, name: str) -> None:
        self.finished, self.change, self.settled, self.speaks_first = 0, 0.0, True, True
        self.assigned: Plan | None = None
        self._name = name
        self._is_new = False
        self._step = 0
        self._heard_in: int | None = None

    @property
    def trouble(self) -> str:
        """Empty while the coordinator is heard."""
        silent = self._heard_in is not None and (self._step - self._heard_in) * STEP_S > ORPHANED_S
        return "it hears no coordinator" if silent else ""

    def receive(self, assignment: Assignment) -> None:
        """Take the drone's part of an assignment, if it is the newest."""
        plan = assignment.plans.get(self._name)
        if plan is not None and (self.assigned is None or plan.first_step > self.assigned.first_step):
            self.assigned, self._is_new, self._heard_in = plan, True, self._step

    def begin(self, step: int, links: Mapping[str, Peer], now: float) -> None:
        self.speaks_first = not self.finished
        self._step, self.finished, self.settled = step, 0, False
        if self._heard_in is None:
            self._heard_in = step

    def is_due(self) -> bool:
        return self._is_new and self.assigned is not None and self.assigned.first_step <= self._step

    def finish(self, change: float) -> None:
        self.finished, self.change, self._is_new = self.finished + 1, change, False
        self.settled = self.assigned is not None and self.assigned.first_step == self._step


def make_schedule(name: str, options: Options) -> Schedule:
    """The schedule that the options ask for. The coordinator applies the update rule to its own rounds."""
    if options.architecture == "centralized":
        return OnAssignment(name)
    return GaussSeidelTurns(name, options) if options.update == "gauss-seidel" else EveryStep()
