"""The messages between planners, and their validation. Each class has a ROS message of its name in `msg/`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tlca_mpc.planning.jam_messages import NO_JAM, Jam
from tlca_mpc.planning.native.layouts import MAX_PLAN_STATES, MAX_SKETCH_KNOTS, MAX_SPACING
from tlca_mpc.planning.native.packed_plan import NO_KNOTS, PackedPlan
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.planning.view import LARGEST, Absence, Kind, View
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.obstacle_changes import ObstacleNews
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.scenario import MAX_DRONES
from tlca_mpc.world.stopping import NO_STOPPING, StoppingLaw
from tlca_mpc.world.types import Array, Point

# These limits, and those in `native/layouts.py`, bound the work that one message can cause.
MAX_LEAD_STEPS = 6000  # from a message's time to its step; the longest braking plan is shorter too
MAX_STEP = 2**53  # the C code holds steps as doubles, which are exact up to this


def is_plausible(plan: Plan) -> bool:
    """Whether a received plan has states of the shape (n, 6), and no absurd length, step or number."""
    states = plan.states
    return (
        states.shape[1:] == (6,)
        and 0 < len(states) <= MAX_LEAD_STEPS
        and -MAX_STEP <= plan.first_step <= MAX_STEP
        and bool(abs(states).max() < LARGEST)
    )


class Intent(NamedTuple):
    """What a drone wants from the others. It affects how soon drones arrive, never whether they are safe."""

    near: Point  # where the start of its next plan steers for
    far: Point  # where the end of it does
    weight: float  # of the distance to those points, in its cost
    push: Point  # which way and how hard, in m, it wants others out of its way; zero if it is not blocked
    # (knots, 3), where it expects to be over the next seconds, from the broadcast's step on
    sketch: Array = NO_KNOTS
    spacing: int = 1  # steps between two knots of the sketch
    jam: Jam = NO_JAM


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
    view: View
    intent: Intent
    round: int  # Gauss-Seidel rounds finished in `step`
    change: float  # m, how far the latest round moved the plan
    stopping: StoppingLaw = NO_STOPPING  # with one, `plan` begins with the steps that are still being flown
    obstacles_version: int = 0  # of the sender's `ObstacleTable`

    queued: float = field(init=False, default=0.0)  # s that it waited at the receiver before it was read
    # What `check` has found:
    packed: PackedPlan | None = field(init=False, default=None)  # the plan as the kernel reads it
    address: int = field(init=False, default=0)  # of `packed`

    @property
    def has_left(self) -> bool:
        """Whether this is a goodbye."""
        return any(each.instance == self.instance and each.kind == "left" for each in self.view.absent)

    def absence(self, kind: Kind) -> Absence:
        """A record of the sender. Its ball is the claim if it is evicted, and else its zone at rest."""
        zone, end = self.limits, point_of(self.plan.states[-1])
        radius, zone_radius = (self.claim, zone.r_static) if kind == "evicted" else (zone.r_min, zone.r_min)
        return Absence(self.sender, self.instance, kind, end, radius, zone.downwash, zone_radius)

    def check(self) -> bool:
        """Whether the message is valid, but for its view. If so, sets `packed` and `address`."""
        if self.packed is None and self._is_well_formed():
            intent = self.intent
            packed = PackedPlan(
                self.plan,
                self.limits,
                self.claim,
                intent.push,
                intent.sketch,
                self.step,
                intent.spacing,
                self.stopping,
            )
            if packed.check():
                self.packed, self.address = packed, packed.address
        return self.packed is not None

    def _is_well_formed(self) -> bool:
        """Check the shapes, the sizes, and the numbers that `PackedPlan.check` does not see."""
        limits, plan, steps = self.limits, self.plan, len(self.plan.states)
        near, far, weight, push, sketch, spacing, jam = self.intent
        numbers = (self.sent_at, self.change, limits.v_max, limits.u_max, weight, *near, *far)
        return (
            0 < steps <= MAX_PLAN_STATES
            and plan.states.shape == (steps, 6)
            and plan.first_step >= -MAX_STEP
            and plan.first_step + steps - 1 - MAX_PLAN_STATES <= self.step <= MAX_STEP - MAX_PLAN_STATES
            and self.step <= self.sent_at / STEP_S + MAX_LEAD_STEPS
            and len(sketch) <= MAX_SKETCH_KNOTS
            and 1 <= spacing <= MAX_SPACING
            and len(self.heard) <= MAX_DRONES
            and len(self.lags) <= MAX_DRONES
            and len(near) == len(far) == len(push) == 3
            and sketch.shape == (len(sketch), 3)
            and 0 < limits.v_max < LARGEST
            and limits.u_max > 0
            and weight > 0
            and math.isfinite(sum(self.lags.values(), sum(numbers)))
            and (jam is NO_JAM or jam.is_well_formed())
        )


@dataclass(frozen=True, eq=False)
class Assignment:
    """The coordinator's solution of the joint problem: a plan for each drone, by name."""

    sender: str
    sent_at: float
    plans: Mapping[str, Plan]


Message = Broadcast | Assignment | ObstacleNews
