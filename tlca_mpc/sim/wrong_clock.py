"""Converts between the true time and that of a planner whose clock is `offset` s ahead."""

from dataclasses import replace

import numpy as np

from tlca_mpc.world.faults import step_at
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State

CLOCK_STEP_S = 0.02  # a node notices a jump of its clock that is larger than this


def state_as_seen(state: State, offset: float) -> State:
    """The state with the time that the wrong clock shows."""
    return replace(state, time=state.time + offset) if offset else state


def sightings_as_seen(sightings: list[Sighting], offset: float) -> list[Sighting]:
    """The sightings with the times that the wrong clock shows."""
    return [replace(x, state=state_as_seen(x.state, offset)) for x in sightings] if offset else sightings


def plan_as_flown(plan: Plan, offset: float) -> Plan:
    """The motion of a vehicle that flies the plan by the wrong clock, sampled at the true steps."""
    if not offset:
        return plan
    steps = step_at(offset)
    early = steps * STEP_S - offset  # s by which a true step begins before the planner's
    if early < 1e-6:
        return Plan(plan.first_step - steps, plan.states)
    from_zero = Plan(0, plan.states)  # keeps the times small, and so exact
    times = np.arange(1, len(plan.states) + 1) * STEP_S - early
    return Plan(plan.first_step - steps + 1, np.array([np.hstack(from_zero.sample(t)[:2]) for t in times]))
