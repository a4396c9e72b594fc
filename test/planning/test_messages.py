"""A message is valid at each of its size limits, and malformed just past it."""

from dataclasses import replace

import numpy as np
import pytest

from tlca_mpc.planning.jam_messages import MAX_ROUTE_POINTS, NO_ROUTE, Answer, Call, Jam
from tlca_mpc.planning.messages import (
    MAX_LEAD_STEPS,
    MAX_STEP,
    Broadcast,
    Intent,
    is_plausible,
)
from tlca_mpc.planning.native.layouts import MAX_PLAN_STATES, MAX_SKETCH_KNOTS, MAX_SPACING
from tlca_mpc.planning.view import LARGEST, View
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.scenario import MAX_DRONES

INTENT = Intent((1, 1, 1), (1, 1, 1), 1.0, (0, 0, 0))
PLAN = Plan(0, np.zeros((1, 6)))
MESSAGE = Broadcast("a", 1, 0.0, 0, 1, 1, PLAN, Limits(), 3.0, {"b": 1}, {}, View(), INTENT, 0, 0.0)
EVICTED = MESSAGE.absence("evicted")
CALL = Call(1, (0, 0, 0), (9, 9, 9), is_open=False)


def in_jam(**parts):
    return {"intent": INTENT._replace(jam=Jam(**parts))}


def names(count):
    return tuple(f"d{index}" for index in range(count))


LIMITS = {
    "plan": (MAX_PLAN_STATES, lambda n: {"plan": Plan(0, np.zeros((n, 6)))}),
    "plan's end": (MAX_PLAN_STATES, lambda n: {"plan": Plan(n, PLAN.states)}),
    "plan's age": (MAX_STEP, lambda n: {"plan": Plan(-n, PLAN.states)}),
    "lead": (MAX_LEAD_STEPS, lambda n: {"step": n}),
    "step": (MAX_STEP - MAX_PLAN_STATES, lambda n: {"step": n, "sent_at": 1e18}),
    "sketch": (MAX_SKETCH_KNOTS, lambda n: {"intent": INTENT._replace(sketch=np.zeros((n, 3)))}),
    "spacing": (MAX_SPACING, lambda n: {"intent": INTENT._replace(spacing=n)}),
    "least spacing": (-1, lambda n: {"intent": INTENT._replace(spacing=-n)}),
    "route": (MAX_ROUTE_POINTS, lambda n: in_jam(answer=Answer("b", 1, 1.0, np.zeros((n, 3))))),
    "permit": (MAX_ROUTE_POINTS, lambda n: in_jam(call=CALL._replace(permits={"b": np.zeros((n, 3))}))),
    "permits": (MAX_DRONES, lambda n: in_jam(call=CALL._replace(permits=dict.fromkeys(names(n), NO_ROUTE)))),
    "permit's reach": (LARGEST - 1, lambda n: in_jam(call=CALL._replace(permits={"b": np.full((1, 3), n)}))),
    "least radius": (-1, lambda n: in_jam(answer=Answer("b", 1, -n))),
    "heard": (MAX_DRONES, lambda n: {"heard": dict.fromkeys(names(n), 1)}),
    "lags": (MAX_DRONES, lambda n: {"lags": dict.fromkeys(names(n), 0.1)}),
}


@pytest.mark.parametrize("part", LIMITS)
def test_a_broadcast_is_valid_up_to_each_limit(part):
    limit, changes = LIMITS[part]
    assert replace(MESSAGE, **changes(limit)).check()
    assert not replace(MESSAGE, **changes(limit + 1)).check()


@pytest.mark.parametrize(
    ("limit", "plan"),
    [
        (MAX_LEAD_STEPS, lambda n: Plan(0, np.zeros((n, 6)))),
        (MAX_STEP, lambda n: Plan(n, PLAN.states)),
        (MAX_STEP, lambda n: Plan(-n, PLAN.states)),
    ],
)
def test_a_plan_is_plausible_up_to_each_limit(limit, plan):
    assert is_plausible(plan(limit))
    assert plan(limit).window(0, 3).shape == (4, 6)
    assert not is_plausible(plan(limit + 1))


@pytest.mark.parametrize(
    "changes",
    [
        {"lost": ("c",)},
        {"instances": dict.fromkeys(names(MAX_DRONES + 1), 1), "lost": ()},
        *(
            {"absent": (EVICTED._replace(**change),)}
            for change in (
                *(
                    {size: value}
                    for size in ("radius", "downwash", "zone_radius")
                    for value in (-1, np.nan, np.inf)
                ),
                {"radius": 0},
                {"center": (0, np.nan, 0)},
                {"center": (0, 0)},
                {"kind": "asleep"},
            )
        ),
    ],
)
def test_a_view_with_an_impossible_part_is_malformed(changes):
    view = View(True, {"b": 1}, ("b",), absent=(EVICTED,))
    assert view.is_well_formed()
    assert not view._replace(**changes).is_well_formed()


def test_the_longest_braking_plan_is_plausible():
    assert is_plausible(Plan.braking(State(0.0, np.zeros(3), np.array([100.0, 0, 0])), u_max=0.01))
