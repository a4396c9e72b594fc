"""What a drone has promised its peers: its plan, its zone law and its claim."""

import math
from collections import deque

from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.history import History
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan, State

# A claim leaves room to fly on for this long, in s, plus the time that acknowledgements have lately taken.
CLAIM_S = 0.4
LONGEST_ROUND_TRIP_S = 1.5  # that a claim allows for
ROUND_TRIP_MEMORY = 0.95  # share of a long round trip that is still allowed for one plan later
RECENT_PLANS = 12  # enough to reach back to the oldest state that is not stale


class Commitment:
    """Holds the committed plan, and the earlier ones that peers may still rely on.

    It starts as a hover at `state`. `round_trip` is the expected time until an acknowledgement, in s.
    """

    def __init__(self, state: State, step: int, limits: PlanningLimits, round_trip: float) -> None:
        self._limits, self.round_trip = limits, round_trip
        self.zone = limits.zone
        self.plan = Plan.at_rest(step, state.position)
        self._recent = deque([self.plan], maxlen=RECENT_PLANS)
        self._pack()
        self.history = History(self.packed, step)
        self._oldest, self._waited = self.history.oldest, 0.0

    def commit(self, plan: Plan, zone: Limits) -> None:
        """Replace the committed plan and its zone law, under the next serial."""
        history, step = self.history, plan.first_step
        self._time_round_trip(step)
        if step == self.plan.first_step:
            self._recent.pop()
        self._recent.append(plan)
        self.plan, self.zone = plan, zone
        self._pack()
        history.append(self.packed, step)

    def restate(self, step: int) -> None:
        """Commit the same plan under a new serial, so that peers acknowledge what is said with it."""
        self.history.append(self.packed, step)

    def error(self, state: State) -> float:
        """How far a measured state is from the plan, in m."""
        steps, flown = state.time / STEP_S, self.plan
        if flown.first_step > steps:
            flown = next(
                (plan for plan in reversed(self._recent) if plan.first_step <= steps), self._recent[0]
            )
        step = round(steps)
        planned = flown.state_at(step) if -1e-6 < steps - step < 1e-6 else flown.sample(state.time)[0]
        return math.dist(state.position.tolist(), planned.tolist()[:3])

    def start_over(self, state: State, step: int) -> None:
        """Brake from a measured state. This obeys no plane: it tells the others where the drone really is."""
        limits = self._limits
        self.plan = Plan.braking(state, limits.u_max, step, limits.horizon).quantised()
        self._recent.clear()
        self._recent.append(self.plan)
        self.zone = limits.zone
        self._pack()
        self.history.append(self.packed, step)

    def _time_round_trip(self, step: int) -> None:
        """Count a wait only once it has ended, or a drone that has gone deaf would claim ever more."""
        history = self.history
        if history.newest == history.oldest:
            return
        waited = (step - history.step_of(history.oldest + 1)) * STEP_S
        if history.oldest != self._oldest:
            longest = max(waited, self._waited, ROUND_TRIP_MEMORY * self.round_trip)
            self.round_trip = min(longest, LONGEST_ROUND_TRIP_S)
        self._oldest, self._waited = history.oldest, waited

    def _pack(self) -> None:
        self.claim = self.zone.r_min + self._limits.v_max * (CLAIM_S + self.round_trip)  # m
        self.packed = PackedPlan(self.plan, self.zone, self.claim)
