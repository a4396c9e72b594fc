"""All that planners ever learn about one another. Each class has its twin in `msg/`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from tlca_mpc.planning.native.local_ocp import MAX_HORIZON
from tlca_mpc.planning.native.track import NO_KNOTS, Track
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array, Point

LONGEST_PLAN = 2 * MAX_HORIZON  # steps; this bounds the work that one message can cause


@dataclass(frozen=True, eq=False)
class Intent:
    """What a drone wants from the others. It affects how soon drones arrive, never whether they are safe."""

    near: Point  # where the start of its next plan steers for
    far: Point  # where the end of it does
    weight: float  # of getting there, in its cost
    push: Point  # which way and how hard, in m, it wants others out of its way; zero when content
    priority: float  # the higher one keeps its route in a jam
    route: Array  # (points, 3), a lane that it asks others to clear; empty outside jams
    # (knots, 3), where it expects to be over the next seconds, from the broadcast's step on
    sketch: Array = field(default_factory=lambda: NO_KNOTS)
    spacing: int = 1  # steps between two knots of the sketch
    yielding: bool = False  # the route leads to a refuge, not to its goal


@dataclass(frozen=True, eq=False)
class Broadcast:
    """A drone's committed plan, and what it has heard of the others."""

    sender: str
    instance: int  # drawn at start-up; tells a restart from a second node with the same name
    sent_at: float  # s, on the sender's clock
    step: int  # the control step that the sender is planning
    sequence: int  # rises with every message
    serial: int  # of the plan; rises with every new plan, across restarts too
    plan: Plan
    limits: Limits  # with every margin included
    # m round the end of the plan, which its zone keeps within until a later plan is acknowledged
    claim: float
    heard: Mapping[str, int]  # for each peer, the serial of the newest plan received
    lags: Mapping[str, float]  # for each peer, the least time from its `sent_at` to the arrival, in s
    lost: tuple[str, ...]  # peers that it has given up waiting for
    backs: tuple[tuple[str, str], ...]  # (drone, the peer that it has given up), where it bears witness
    left: tuple[str, ...]  # drones that it knows to have left the airspace, itself included
    intent: Intent
    round: int  # Gauss-Seidel rounds finished in `step`
    change: float  # m, how far the latest round moved the plan

    @cached_property
    def track(self) -> Track | None:
        """The plan as the kernel reads it, or None if the message makes no sense."""
        limits, intent = self.limits, self.intent
        well_formed = (
            self.plan.states.shape[1:] == (6,)
            and len(self.plan.states) > 0
            and max(self.plan.last_step - self.step, len(self.plan.states)) <= LONGEST_PLAN
            and len(intent.near) == len(intent.far) == len(intent.push) == 3
            and intent.route.shape[1:] == intent.sketch.shape[1:] == (3,)
            and intent.spacing > 0
            and min(limits.r_min, limits.v_max, limits.u_max, limits.downwash) > 0
            and limits.alpha >= 0
            and self.claim > 0
            and intent.weight > 0
        )
        if not well_formed:
            return None
        numbers = (
            self.sent_at,
            self.change,
            limits.v_max,
            limits.u_max,
            intent.priority,
            *self.lags.values(),
        )
        targets = (*intent.near, *intent.far, intent.weight)
        if not math.isfinite(sum(numbers) + sum(targets) + self.claim + intent.route.sum()):
            return None
        track = Track(self.plan, limits, intent.push, intent.sketch, self.step, intent.spacing)
        return track if track.is_sound() else None


@dataclass(frozen=True, eq=False)
class Assignment:
    """The coordinator's solution of the joint problem."""

    sender: str
    sent_at: float
    plans: Mapping[str, Plan]


Message = Broadcast | Assignment
