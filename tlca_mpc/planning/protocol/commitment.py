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
# How far back the plan still shapes what a vehicle does, in s: a setpoint is up to 0.03 s old, and its
# feed-forward is smoothed over the 0.1 s before that.
SETPOINT_MEMORY_S = 0.13
RECENT_PLANS = 12  # enough to reach back to the oldest state that is not stale


class Commitment:
    """Holds the committed plan, and the earlier ones that peers may still rely on.

    It starts as a hover at `state`. `round_trip` is the expected time until an acknowledgement, in s.
    """

    def __init__(self, state: State, step: int, limits: PlanningLimits, round_trip: float) -> None:
        self._limits, self.round_trip = limits, round_trip
        self.zone = limits.zone
        self._followed_until = step
        self.published = self.plan = Plan.at_rest(step, state.position)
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
        trail = self.trail(step)
        self.published = self.published.followed_by(plan, trail) if trail else plan
        self.plan, self.zone = plan, zone
        self._pack()
        history.append(self.packed, step)

    def confirm(self, state: State, step: int) -> None:
        """Note that the vehicle had setpoints until the time of `state`, and free the room behind it."""
        if not self._limits.stopping.time_s:
            return
        self._followed_until = math.floor((state.time - SETPOINT_MEMORY_S) / STEP_S)
        if len(self.published.states) > 1 and self._followed_until >= self.plan.last_step:
            self.published = Plan.at_rest(self.plan.last_step, self.plan.states[-1, :3])
            self._pack()
            self.history.append(self.packed, step)

    def trail(self, step: int) -> int:
        """How many steps before `step` stay in the stopping room, since the setpoints may end in them."""
        if not self._limits.stopping.time_s:
            return 0
        return max(step - max(self._followed_until, self.published.first_step), 0)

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
        self.published = self.plan = Plan.braking(state, limits.u_max, step, limits.horizon).quantised()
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
        limits, law, held = self._limits, self._limits.stopping, self.zone.r_min
        if law.time_s:
            room = PackedPlan(self.published, self.zone, stopping=law).room_extent()
            held = max(room, held + law.time_s * law.lead_s * limits.u_max)
        self.claim = held + limits.v_max * (CLAIM_S + self.round_trip)  # m
        self.packed = PackedPlan(self.published, self.zone, self.claim, stopping=law)
