"""The life cycle that the safe method and the paper's share, for a drone and for the coordinator.

It covers start-up, holds, leaving, bad messages, the turns within a step, and the status. A subclass adds
how plans are made. `planner.py` documents the public methods.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tlca_mpc.planning.cpu_timer import CpuTimer
from tlca_mpc.planning.messages import Assignment, Broadcast, Message, is_plausible
from tlca_mpc.planning.protocol.peer_table import EARLIER_INSTANCES, SILENT_S, PeerTable
from tlca_mpc.planning.schedule import OnAssignment, make_schedule
from tlca_mpc.text import format_names
from tlca_mpc.world.flight import Status
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, ObstacleTable
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, Sighting, State
from tlca_mpc.world.scan import Scan
from tlca_mpc.world.trouble import NO_ODOMETRY, NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

# An estimate of the drone's own state that is further than this from the present, in s, is not planned on.
STALE_S = 0.5
STILL_MOVING = Trouble("waiting_for_odometry", "waiting for odometry that shows it at rest")


class DroneLifeCycle(ABC):
    """The part of a `DronePlanner` that does not depend on the method."""

    def __init__(self, name: str, options: Options) -> None:
        self.name, self._options = name, options
        self._schedule, self._timer = make_schedule(name, options), CpuTimer()
        self._table: PeerTable | None = None  # None until the planner has started
        self._to_forget: set[str] = set()  # drones that it was told to forget before it had a table
        self._state: State | None = None
        self._sightings: Sequence[Sighting] = ()
        self._step: int | None = None
        self.widening = 0.0
        self._sequence = 0  # of the latest broadcast
        self._must_broadcast = self._has_left = False
        self._ordered_hold = self._trouble = NO_TROUBLE
        self._solver_ms = self._contraction = 0.0

    @abstractmethod
    def _start(self, state: State) -> PeerTable | None:
        """Make a first plan from a measured state. Return the peer table, or None to await another state."""

    @abstractmethod
    def _prepare(self, state: State, step: int, now: float) -> None:
        """Do the work that comes once a step, before any turn."""

    @abstractmethod
    def _replan_if_due(self, step: int, now: float) -> None:
        """Take a turn if one is due, and set `_must_broadcast` if there is something to send."""

    @abstractmethod
    def _broadcast(self, step: int, now: float) -> Broadcast:
        """The message that describes the present plan."""

    @abstractmethod
    def _progress(self) -> tuple[Trouble, bool]:
        """What keeps the drone from its goal, and whether waiting cannot help."""

    @property
    def waiting(self) -> bool:
        return self._step is not None and not self._schedule.settled

    @property
    def look(self) -> float | None:
        return None

    @property
    def widened(self) -> float:
        return 0.0

    @property
    def obstacles(self) -> ObstacleTable:
        return NO_OBSTACLES

    @property
    def status(self) -> Status:
        schedule, (obstruction, hopeless) = self._schedule, self._progress()
        trouble = self._trouble or schedule.trouble or obstruction
        cpu_ms = self._timer.read_ms()
        return Status(cpu_ms, self._solver_ms, schedule.finished, self._contraction, trouble, hopeless)

    def observe(self, state: State, sightings: Sequence[Sighting] = ()) -> None:
        with self._timer:
            self._sightings = sightings and [
                each for each in sightings if each.state.is_finite() and 0 <= each.radius < math.inf
            ]
            # After a state that is not finite the last good one goes stale, which holds the drone.
            if state.is_finite():
                self._state = state
                self._table = self._table or self._start(state)

    def observe_scan(self, scan: Scan) -> None:  # noqa: B027
        """Only the safe method senses."""

    def seen_points(self) -> Array:
        return np.empty((0, 3))

    def hold(self, reason: str | None) -> None:
        if self._has_left:
            return
        if reason is None:
            self._ordered_hold = NO_TROUBLE
        elif reason and isinstance(reason, Trouble):
            self._ordered_hold = reason
        else:
            self._ordered_hold = Trouble("ordered_hold", reason or "ordered to hold")

    def leave(self) -> None:
        self.hold(Trouble("left", "it has left the airspace"))
        self._has_left = True

    def forget(self, name: str, now: float) -> Trouble:
        if self._table:
            return self._table.forget(name, now)
        self._to_forget.add(name)
        return NO_TROUBLE

    def report(self, trouble: Trouble, now: float) -> None:
        if self._table:
            self._table.report(trouble, now)

    def receive(self, messages: Sequence[Message], now: float) -> None:
        if self._to_forget:
            self._to_forget.difference_update(message.sender for message in messages)
        if (table := self._table) is None or not messages:
            return
        with self._timer:
            table.receive(messages, now)
            if isinstance(schedule := self._schedule, OnAssignment):
                for plan in self._assigned_plans(messages):
                    if is_plausible(plan):
                        schedule.receive(plan)
                    else:
                        text = "the coordinator sends malformed messages"
                        table.report(Trouble("malformed_message", text), now)

    def begin(self, step: int, now: float) -> None:
        self._timer.next_step()
        self._solver_ms = self._contraction = 0.0
        if self._table is None or self._state is None:
            self._trouble = self._delay(step, now) if self._state else NO_ODOMETRY
            return
        with self._timer:
            self._must_broadcast = False
            while self._to_forget:
                self._table.forget(self._to_forget.pop(), now)
            self._prepare(self._state, step, now)
            self._step = step
            self._schedule.begin(step, self._table.peers, now)
            self._must_broadcast |= self._schedule.broadcasts_first

    def respond(self, now: float) -> list[Message]:
        if (step := self._step) is None or self._table is None:
            return []
        with self._timer:
            self._replan_if_due(step, now)
            if not self._must_broadcast:
                return []
            self._must_broadcast, self._sequence = False, self._sequence + 1
            broadcast = self._broadcast(step, now)
            return [_as_goodbye(broadcast, self._table.own_instances) if self._has_left else broadcast]

    def _delay(self, step: int, now: float) -> Trouble:
        """Why a planner that has a state has not started."""
        return STILL_MOVING

    def _hold_reason(self, now: float) -> Trouble:
        """Why the drone may make no new plan, whatever its method: an order, bad messages or old odometry."""
        assert self._table is not None and self._state is not None  # noqa: PT018
        return self._ordered_hold or self._table.trouble(now) or staleness(self._state, now)

    def _finish_turn(self, change: float) -> None:
        """End a turn that moved the plan by `change` m."""
        self._schedule.finish(change)
        self._must_broadcast = True

    def _assigned_plans(self, messages: Sequence[Message]) -> list[Plan]:
        return [x.plans[self.name] for x in messages if isinstance(x, Assignment) and self.name in x.plans]


class CoordinatorLifeCycle(ABC):
    """The part of a coordinator's `Planner` that does not depend on the method."""

    def __init__(self, name: str, roster: Sequence[str], is_sound: Callable[[Broadcast], bool]) -> None:
        self.name, self._roster = name, roster
        self._table, self._timer = PeerTable(name, is_sound), CpuTimer()
        self._due: int | None = None  # the step that is yet to be solved
        self._rounds, self._solver_ms, self._trouble = 0, 0.0, NO_TROUBLE

    @abstractmethod
    def _can_solve(self) -> bool:
        """Whether enough of the swarm has been heard."""

    @abstractmethod
    def _solve(self, step: int, drones: Sequence[Broadcast], now: float) -> tuple[Sequence[Plan], Trouble]:
        """Return a plan from `step` on for each drone, and what is wrong with those plans, if anything."""

    @property
    def waiting(self) -> bool:
        return self._due is not None and bool(self._table.unheard(self._roster))

    @property
    def obstacles(self) -> ObstacleTable:
        return NO_OBSTACLES

    @property
    def status(self) -> Status:
        return Status(self._timer.read_ms(), self._solver_ms, self._rounds, trouble=self._trouble)

    def receive(self, messages: Sequence[Message], now: float) -> None:
        with self._timer:
            self._table.receive(messages, now)

    def forget(self, name: str, now: float) -> Trouble:
        return self._table.forget(name, now)

    def report(self, trouble: Trouble, now: float) -> None:
        self._table.report(trouble, now)

    def begin(self, step: int, now: float) -> None:
        self._timer.next_step()
        self._due, self._rounds, self._solver_ms = step, 0, 0.0

    def respond(self, now: float) -> list[Message]:
        if (step := self._due) is None:
            return []
        with self._timer:
            self._trouble = self._table.trouble(now) or self._silence(now)
            if not (names := sorted(self._table.peers)) or not self._can_solve():
                return []
            self._due = None
            plans, trouble = self._solve(step, [self._table.peers[name].latest for name in names], now)
            self._trouble = self._trouble or trouble
            return [Assignment(self.name, now, dict(zip(names, plans, strict=True)))]

    def _silence(self, now: float) -> Trouble:
        names = self._table.unheard(self._roster)
        names += [name for name, peer in self._table.peers.items() if now - peer.heard_at > SILENT_S]
        return (
            Trouble("drones_silent", f"it does not hear {format_names(sorted(names))}")
            if names
            else NO_TROUBLE
        )


def _as_goodbye(broadcast: Broadcast, instances: Sequence[int]) -> Broadcast:
    """The same message from a drone that has left. It still tells who stays, but it no longer votes."""
    own = (broadcast.absence("left")._replace(instance=each) for each in instances[: EARLIER_INSTANCES + 1])
    absent = (*broadcast.view.absent, *own)
    return replace(broadcast, view=broadcast.view._replace(lost=(), votes=(), absent=absent))


def staleness(state: State, now: float) -> Trouble:
    """The trouble with an estimate of the drone's own state that is not of about the present."""
    if -STALE_S <= now - state.time <= STALE_S:
        return NO_TROUBLE
    if state.time < now:
        return Trouble("stale_odometry", "its odometry is stale")
    return Trouble("future_odometry", "its odometry is stamped in the future")
