"""The bridge's own time, which follows the swarm's clock but never jumps with it."""

import math

from tlca_mpc.world.plan import STEP_S, Plan

JUMP_S = 0.02  # a greater change of the shared clock against the monotonic one is a step of it
SLEW = 0.02  # s/s; so the rest of a step, at most half a control step, is gone within 2.5 s
# After a step, plans that arrive within this time were made before it: a planner that notices one falls
# silent for a whole horizon.
OLD_PLANS_S = 0.3
TELLING_STEPS = 10  # after a step of more control steps than this, a plan's own time tells its clock


class SteadyClock:
    """Runs on through a step of the shared clock, so that the vehicle flies its plan to the end.

    Afterwards it settles a whole number of control steps from that clock, so that plans convert exactly.
    """

    def __init__(self) -> None:
        self.behind_s = 0.0  # the shared time less this clock's
        self._last: tuple[float, float] | None = None  # the shared and the monotonic time
        self._steps_behind = 0  # of the plans that arrive now
        self._stepped_at = -math.inf  # on the monotonic clock

    def read(self, shared: float, monotonic: float) -> float:
        """This clock's time, from readings of the other two that were taken together. All are in s."""
        last_shared, last_monotonic = self._last or (shared, monotonic)
        self._last, elapsed = (shared, monotonic), monotonic - last_monotonic
        if abs(jump := shared - last_shared - elapsed) > JUMP_S:
            self.behind_s += jump
            self._stepped_at = monotonic
        steps = round(self.behind_s / STEP_S)
        if monotonic - self._stepped_at >= OLD_PLANS_S:
            self._steps_behind = steps
        rest = steps * STEP_S - self.behind_s
        self.behind_s += max(min(rest, SLEW * elapsed), -SLEW * elapsed)
        return shared - self.behind_s

    def step_of(self, shared_step: int) -> int:
        """This clock's number for a control step of the shared one."""
        old, new = shared_step - self._steps_behind, shared_step - round(self.behind_s / STEP_S)
        if self._last is None or abs(new - old) <= TELLING_STEPS:
            return old
        present = (self._last[0] - self.behind_s) / STEP_S
        return min(old, new, key=lambda step: abs(step - present))

    def converted(self, plan: Plan) -> Plan:
        """A plan that is timed by the shared clock, on this one."""
        return Plan(self.step_of(plan.first_step), plan.states)
