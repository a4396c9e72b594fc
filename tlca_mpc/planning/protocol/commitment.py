"""What a drone has promised: its plan, its zone law, and the ball that it will keep to."""

import math
from collections import deque

from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.history import History
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan, State

# A claim, round the end of a plan, leaves room to fly on for
# this long, in s, plus the time that acknowledgements have taken lately.
CLAIM_S = 0.4
LONGEST_ROUND_TRIP_S = 1.5
ROUND_TRIP_MEMORY = 0.95  # per plan
RECENT_PLANS = 12  # enough to reach back to the oldest state that is not stale


class Commitment:
    """The committed plan, and its forerunners that peers may still rely on."""

    def __init__(self, state: State, step: int, planning_limits: PlanningLimits, round_trip: float) -> None:
        self._planning_limits, self._round_trip = planning_limits, round_trip
        self.zone = planning_limits.zone
        self.plan = Plan.at_rest(step, state.position)
        self._recent = deque([self.plan], maxlen=RECENT_PLANS)
        self._pack()
        self.history = History(self.track, step)

    def commit(self, plan: Plan, zone: Limits) -> None:
        """Fly `plan` with that zone law."""
        history, step = self.history, plan.first_step
        if history.newest > history.oldest:
            waited, fading = (
                (step - history.step_of(history.oldest + 1)) * STEP_S,
                ROUND_TRIP_MEMORY * self._round_trip,
            )
            longer = waited if waited > fading else fading
            self._round_trip = longer if longer < LONGEST_ROUND_TRIP_S else LONGEST_ROUND_TRIP_S
        if step == self.plan.first_step:
            self._recent.pop()
        self._recent.append(plan)
        self.plan, self.zone = plan, zone
        self._pack()
        history.append(self.track, step)

    def restate(self, step: int) -> None:
        """Commit the same plan under a new serial, so that peers acknowledge what is said with it."""
        self.history.append(self.track, step)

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
        limits = self._planning_limits
        self.plan = Plan.braking(state, limits.u_max, step, limits.horizon)
        self._recent.clear()
        self._recent.append(self.plan)
        self.zone = limits.zone
        self._pack()
        self.history.append(self.track, step)

    def _pack(self) -> None:
        self.claim = self.zone.r_min + self._planning_limits.v_max * (CLAIM_S + self._round_trip)  # m
        self.track = PackedPlan(self.plan, self.zone, self.claim)
