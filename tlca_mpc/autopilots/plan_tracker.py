"""The timeline of plans that a vehicle flies, and how well it keeps to it."""

import math

import numpy as np

from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.scenario import ARRIVAL_M_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

PLANNER_SILENCE_S = 1.0  # twice the longest pause between a planner's messages
REGAINED = 0.5  # share of the margin within which a vehicle is back on its plan; keeps it from chattering
STILL_M = 1e-3  # a solver's plan to hover is never exactly still


class PlanTracker:
    """Joins the planner's plans into one, starting with a hover, and compares the vehicle with it.

    Every plan ends at rest, so when plans stop coming the vehicle stops safely.
    """

    def __init__(self, hover: Array, margin: float) -> None:
        self.plan = Plan.at_rest(0, hover)
        self._off_plan = False  # whether the vehicle is outside its margin
        self._margin = margin
        self._heard_at = -math.inf
        self._rejection = NO_TROUBLE

    @property
    def end(self) -> Array:
        """The position at which the vehicle comes to rest, shape (3,)."""
        return self.plan.states[-1, :3]

    def extend(self, plan: Plan, state: State | None, now: float) -> None:
        """Take a plan that goes on from the last one, or that starts over from the vehicle's `state`."""
        self._heard_at = now
        time = max(now, plan.first_step * STEP_S)
        joints = [self.plan.sample(time)[0]]
        if state:
            joints.append(state.position + state.velocity * (time - state.time))
        gap = np.linalg.norm(plan.sample(time)[0] - np.array(joints), axis=1).min()
        if np.isfinite(plan.states).all() and gap <= self._margin:
            self.plan, self._rejection = self.plan.followed_by(plan), NO_TROUBLE
        else:
            self._rejection = Trouble(
                "plan_rejected", "its planner's plan does not join the one that it flies; check both clocks"
            )

    def shift(self, jump: Array) -> None:
        """Move the plan with a jump of the estimate, shape (3,), so that the vehicle flies on as it did."""
        self.plan = Plan(self.plan.first_step, self.plan.states + np.append(jump, np.zeros(3)))

    def move_hover(self, place: Array) -> None:
        """On the ground: hover above `place`, shape (2,), unless that is within the margin already."""
        if np.linalg.norm(place - self.end[:2]) > self._margin:
            self.plan = Plan.at_rest(self.plan.last_step, np.append(place, self.end[2]))

    def compare(self, state: State) -> None:
        """Note whether the vehicle has left its margin, or is back."""
        error = np.linalg.norm(state.position - self.plan.sample(state.time)[0])
        self._off_plan = bool(error > self._margin * (REGAINED if self._off_plan else 1))

    def at_rest(self, now: float) -> bool:
        """Whether the plan stands still from `now` on."""
        ahead = self.plan.states[max(int(now / STEP_S) - self.plan.first_step, 0) :, :3]
        return bool((np.abs(ahead - self.end) <= STILL_M).all())

    def settled(self, state: State) -> bool:
        """Whether the vehicle hovers at the end of the plan."""
        near = np.linalg.norm(state.position - self.end) <= REGAINED * self._margin
        return bool(near and np.linalg.norm(state.velocity) <= ARRIVAL_M_S)

    @property
    def trouble(self) -> Trouble:
        """Why the planner must hold, if it must."""
        if self._off_plan:
            return Trouble("off_plan", f"it is more than its margin of {self._margin:g} m off its plan")
        return self._rejection

    def planner_silence(self, now: float) -> Trouble:
        """A trouble if no plan has come of late."""
        if now - self._heard_at > PLANNER_SILENCE_S:
            return Trouble("planner_silent", "its planner sends no plans; check that it runs")
        return NO_TROUBLE

    def preflight_troubles(self, now: float) -> list[Trouble]:
        """Why the vehicle may not climb to the start of its plan."""
        troubles = [self.planner_silence(now), self._rejection]
        if not self.at_rest(now):
            troubles.append(Trouble("plan_rejected", "its planner does not hold at the hover point"))
        return [trouble for trouble in troubles if trouble]
