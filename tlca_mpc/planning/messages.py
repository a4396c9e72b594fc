"""All that planners ever learn about one another. Each class has its twin in `msg/`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

from tlca_mpc.planning.native.local_ocp import MAX_HORIZON
from tlca_mpc.planning.native.packed_plan import NO_KNOTS, PackedPlan
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.types import Array, Point

# Steps in a plan, and from a message's time to its step. These bound the work that one message can cause.
LONGEST_PLAN, LONGEST_LEAD = 2 * MAX_HORIZON, 6000
LARGEST = 1e9  # no number of a flight comes near this, and its square is still finite


def is_plausible(plan: Plan) -> bool:
    """Whether a received plan is a list of states."""
    states = plan.states
    return states.shape[1:] == (6,) and len(states) > 0 and bool(abs(states).max() < LARGEST)


class Intent(NamedTuple):
    """What a drone wants from the others. It affects how soon drones arrive, never whether they are safe."""

    near: Point  # where the start of its next plan steers for
    far: Point  # where the end of it does
    weight: float  # of getting there, in its cost
    push: Point  # which way and how hard, in m, it wants others out of its way; zero when content
    priority: float  # the higher one keeps its route in a jam
    route: Array  # (points, 3), a lane that it asks others to clear; empty outside jams
    # (knots, 3), where it expects to be over the next seconds, from the broadcast's step on
    sketch: Array = NO_KNOTS
    spacing: int = 1  # steps between two knots of the sketch
    yielding: bool = False  # the route leads to a refuge, not to its goal


@dataclass(slots=True, eq=False)
class Broadcast:
    """A drone's committed plan, and what it has heard of the others. Only `check` may change it."""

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

    # What `check` has found:
    packed: PackedPlan | None = field(init=False, default=None)  # the plan as the kernel reads it
    address: int = field(init=False, default=0)  # of that track
    is_routine: bool = field(init=False, default=False)  # sound, with no lost peer, farewell or negative lag

    def check(self) -> bool:
        """Whether the message makes sense. Only then does it get its `packed`."""
        if self.packed is None and self._is_well_formed():
            intent = self.intent
            packed = PackedPlan(
                self.plan, self.limits, self.claim, intent.push, intent.sketch, self.step, intent.spacing
            )
            if packed.check():
                self.packed, self.address = packed, packed.address
                self.is_routine = not (self.lost or self.sender in self.left) and (
                    not self.lags or min(self.lags.values()) >= 0
                )
        return self.packed is not None

    def _is_well_formed(self) -> bool:
        """All but what the kernel checks in the track."""
        limits, plan, steps = self.limits, self.plan, len(self.plan.states)
        near, far, weight, push, priority, route, sketch, _, _ = self.intent
        numbers = (self.sent_at, self.change, limits.v_max, limits.u_max, weight, priority, *near, *far)
        return (
            0 < steps <= LONGEST_PLAN
            and plan.states.shape == (steps, 6)
            and plan.first_step + steps - 1 - LONGEST_PLAN
            <= self.step
            <= self.sent_at / STEP_S + LONGEST_LEAD
            and len(near) == len(far) == len(push) == 3
            and sketch.shape == (len(sketch), 3)
            and limits.v_max > 0
            and limits.u_max > 0
            and weight > 0
            and math.isfinite(sum(self.lags.values(), sum(numbers)))
            and route.shape == (len(route), 3)
            and (len(route) == 0 or math.isfinite(route.sum()))
        )


@dataclass(frozen=True, eq=False)
class Assignment:
    """The coordinator's solution of the joint problem."""

    sender: str
    sent_at: float
    plans: Mapping[str, Plan]
    is_routine: ClassVar[Literal[False]] = False


Message = Broadcast | Assignment
