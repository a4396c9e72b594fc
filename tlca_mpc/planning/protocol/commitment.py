"""What a drone has promised: its plan, its zone law, and the ball that it will keep to."""

import math
from collections import deque

from tlca_mpc.planning.envelope import Envelope
from tlca_mpc.planning.native.track import Track
from tlca_mpc.planning.protocol.history import Entry, History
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

    def __init__(self, state: State, step: int, envelope: Envelope, round_trip: float) -> None:
        self._envelope, self._round_trip = envelope, round_trip
        self.zone = envelope.zone
        self.plan = Plan.at_rest(step, state.position)
        self._recent = deque([self.plan], maxlen=RECENT_PLANS)
        self.history = History(self._entry(step))

    @property
    def newest(self) -> Entry:
        """The committed plan's entry in the history."""
        return self.history[self.history.newest]

    def commit(self, plan: Plan, zone: Limits) -> None:
        """Fly `plan` with that zone law."""
        history = self.history
        if history.newest > history.oldest:
            waited = (plan.first_step - history[history.oldest + 1].step) * STEP_S
            self._round_trip = min(max(waited, ROUND_TRIP_MEMORY * self._round_trip), LONGEST_ROUND_TRIP_S)
        if plan.first_step == self.plan.first_step:
            self._recent.pop()
        self._recent.append(plan)
        self.plan, self.zone = plan, zone
        history.append(self._entry(plan.first_step))

    def restate(self, step: int) -> None:
        """Commit the same plan under a new serial, so that peers acknowledge what is said with it."""
        self.history.append(Entry(self.newest.track, self.newest.claim, step))

    def error(self, state: State) -> float:
        """How far a measured state is from the plan, in m."""
        steps = state.time / STEP_S
        flown = next((plan for plan in reversed(self._recent) if plan.first_step <= steps), self._recent[0])
        on_step = abs(steps - round(steps)) < 1e-6
        planned = flown.state_at(round(steps)) if on_step else flown.sample(state.time)[0]
        return math.dist(state.position.tolist(), planned[:3].tolist())

    def start_over(self, state: State, step: int) -> None:
        """Brake from a measured state. This obeys no plane: it tells the others where the drone really is."""
        limits = self._envelope
        self.plan = Plan.braking(state, limits.u_max, step, limits.horizon)
        self._recent.clear()
        self._recent.append(self.plan)
        self.zone = limits.zone
        self.history.append(self._entry(step))

    def _entry(self, step: int) -> Entry:
        room = self.zone.r_min + self._envelope.v_max * (CLAIM_S + self._round_trip)
        claim = (self.plan.last_step, *self.plan.states[-1, :3].tolist(), room)
        return Entry(Track(self.plan, self.zone), claim, step)
