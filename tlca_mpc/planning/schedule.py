"""When a drone replans: once a step, in its Gauss-Seidel turn, or when the coordinator has spoken."""

from collections.abc import Mapping
from typing import Protocol

from tlca_mpc.planning.gauss_seidel import GaussSeidelTurns
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# After this long without an assignment, in s, a drone reports that the coordinator is silent.
COORDINATOR_TIMEOUT_S = 1.5
COORDINATOR_SILENT = Trouble("coordinator_silent", "it hears no coordinator")


class Schedule(Protocol):
    """Decides when a drone takes its turns within one control step."""

    finished: int  # rounds so far
    change: float  # m that the latest of them moved the plan
    settled: bool  # no further round is expected
    broadcasts_first: bool  # the drone must not wait for its round before it sends its plan
    trouble: Trouble  # why its turns do not come

    def begin(self, step: int, peers: Mapping[str, Peer], now: float) -> None:
        """Start a step."""

    def is_due(self) -> bool:
        """Whether the drone should replan now."""

    def finish(self, change: float) -> None:
        """End a turn that moved the plan by `change` m."""


class EveryStep:
    """Parallel updates: one turn in each step, as soon as the step begins."""

    def __init__(self) -> None:
        self.finished, self.change, self.settled, self.broadcasts_first = 0, 0.0, True, False
        self.trouble = NO_TROUBLE

    def begin(self, step: int, peers: Mapping[str, Peer], now: float) -> None:
        self.finished, self.settled = 0, False

    def is_due(self) -> bool:
        return not self.settled

    def finish(self, change: float) -> None:
        self.finished, self.change, self.settled = 1, change, True


class OnAssignment:
    """A turn for each assignment of the coordinator. Without them the drone flies its last plan to rest."""

    def __init__(self) -> None:
        self.finished, self.change, self.settled, self.broadcasts_first = 0, 0.0, True, True
        self.assigned: Plan | None = None
        self.trouble = NO_TROUBLE
        self._is_new = False
        self._step = 0
        self._heard_in: int | None = None

    def receive(self, plan: Plan) -> None:
        """Take the plan that the coordinator has assigned to this drone, if it is the newest.

        One from far ahead comes from a wrong clock, and would outrank all that follow.
        """
        if (plan.first_step - self._step) * STEP_S > COORDINATOR_TIMEOUT_S:
            return
        if self.assigned is None or plan.first_step > self.assigned.first_step:
            self.assigned, self._is_new = plan, True

    def begin(self, step: int, peers: Mapping[str, Peer], now: float) -> None:
        self.broadcasts_first = not self.finished
        self._step, self.finished, self.settled = step, 0, False
        if self._heard_in is None:
            self._heard_in = step
        if (step - self._heard_in) * STEP_S > COORDINATOR_TIMEOUT_S:
            self.trouble = COORDINATOR_SILENT

    def is_due(self) -> bool:
        return self._is_new and self.assigned is not None and self.assigned.first_step <= self._step

    def finish(self, change: float) -> None:
        if self.is_due():  # Those from a clock that is ahead are each replaced before they are due.
            self.trouble, self._heard_in = NO_TROUBLE, self._step
        self.finished, self.change, self._is_new = self.finished + 1, change, False
        self.settled = self.assigned is not None and self.assigned.first_step == self._step


def make_schedule(name: str, options: Options) -> Schedule:
    """The schedule that the options ask for. The coordinator applies the update rule to its own rounds."""
    if options.architecture == "centralized":
        return OnAssignment()
    return GaussSeidelTurns(name, options) if options.update == "gauss-seidel" else EveryStep()
