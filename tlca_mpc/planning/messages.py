"""All that planners ever learn about one another. Each class has its twin in `msg/`."""

from collections.abc import Mapping
from dataclasses import dataclass

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array


@dataclass(frozen=True, eq=False)
class Intent:
    """What a drone wants from the others. It affects how soon drones arrive, never whether they are safe."""

    target: Array  # (3,), the point that it steers for now
    urgency: float  # how hard it pushes toward the target; 0 when content
    priority: float  # the higher one keeps its route in a jam
    route: Array  # (points, 3), a lane that it asks others to clear; empty outside jams


@dataclass(frozen=True, eq=False)
class Broadcast:
    """A drone's committed plan, and what it has heard of the others."""

    sender: str
    sent_at: float  # s, on the sender's clock
    sequence: int  # rises with every message, across restarts too
    serial: int  # of the plan; rises with every new plan, across restarts too
    plan: Plan
    limits: Limits  # with every margin included
    claim: Array  # (2, 3), corners of the box that its zone keeps to until a later plan is acknowledged
    heard: Mapping[str, int]  # for each peer, the serial of the newest plan received
    lags: Mapping[str, float]  # for each peer, the least time from its `sent_at` to the arrival, in s
    lost: tuple[str, ...]  # peers that it has given up waiting for
    intent: Intent
    round: int  # Gauss-Seidel rounds finished in the plan's first step
    change: float  # m, how far the latest round moved the plan


@dataclass(frozen=True, eq=False)
class Assignment:
    """The coordinator's solution of the joint problem."""

    sender: str
    sent_at: float
    plans: Mapping[str, Plan]


Message = Broadcast | Assignment
