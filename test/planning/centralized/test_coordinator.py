from dataclasses import replace

import numpy as np
import pytest
from monolith import hovering

from tlca_mpc.planning.factory import make_coordinator
from tlca_mpc.planning.view import View
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.shapes import BoxAirspace
from tlca_mpc.world.tracking_profile import POINT_MASS

MOVER, RESTER = hovering("a", (3, 6, 3), (7, 6, 3)), hovering("b", (5.1, 6, 3), (5.1, 6, 3))

TRACKING = dict.fromkeys("ab", POINT_MASS)


@pytest.fixture
def coordinator():
    room = BoxAirspace(min=(0, 0, 0), max=(12, 12, 6))
    return make_coordinator(("a", "b"), room, (), Options(architecture="centralized"), TRACKING)


def assign(coordinator, messages, step=0):
    coordinator.receive(messages, step / 10)
    coordinator.begin(step, step / 10)
    (assignment,) = coordinator.respond(step / 10)
    return assignment.plans


def renewed(message, step):
    return replace(message, sequence=step + 1, sent_at=step / 10, plan=Plan(step, message.plan.states))


def test_it_waits_for_a_broadcast_and_then_speaks_once_a_step(coordinator):
    coordinator.begin(4, 0.4)
    assert coordinator.respond(0.4) == []
    assert coordinator.waiting
    assert coordinator.status.trouble == "it does not hear a, b"
    coordinator.receive([MOVER, RESTER], 0.4)
    (assignment,) = coordinator.respond(0.4)
    assert {name: plan.first_step for name, plan in assignment.plans.items()} == {"a": 4, "b": 4}
    assert coordinator.respond(0.4) == []
    assert not coordinator.waiting
    status = coordinator.status
    assert status.cpu_ms > status.solver_ms > 0
    assert status.rounds > 1
    assert not status.trouble


@pytest.mark.parametrize("expected", [Limits(), Limits(u_max=1.0), Limits(v_max=1.0)])
def test_the_broadcast_limits_count_whatever_it_expected(coordinator, expected):
    room, options = BoxAirspace(min=(0, 0, 0), max=(12, 12, 6)), Options(architecture="centralized")
    prepared = make_coordinator(("a", "b"), room, (), options, TRACKING, {"a": expected, "b": Limits()})
    plans, wanted = (assign(each, [MOVER, RESTER]) for each in (prepared, coordinator))
    assert all(np.array_equal(plans[name].states, wanted[name].states) for name in "ab")


@pytest.mark.parametrize("silent", [True, False])
def test_a_drone_that_is_silent_or_makes_no_new_plans_is_an_obstacle(coordinator, silent):
    def reach(first_step, holding=None):
        """How far `a` gets once the solution has had four steps to converge."""
        for step in range(first_step, first_step + 4):
            other = [renewed(RESTER, step)] if holding is None else holding
            plans = assign(coordinator, [renewed(MOVER, step), *other], step)
        return plans["a"].states[-1, 0]

    assert reach(0) > 3.5
    assert reach(20, [] if silent else [replace(renewed(RESTER, 3), sequence=9)]) < 3.1
    assert coordinator.status.trouble == ("it does not hear b" if silent else "")
    assert reach(24) > 3.5


@pytest.mark.parametrize(
    "fault",
    [
        {"plan": Plan(0, np.full((3, 6), np.nan))},
        {"plan": Plan(0, np.empty((0, 6)))},
        {"plan": Plan(0, np.ones((1, 6)))},
        {"limits": Limits(u_max=0)},
        {"intent": RESTER.intent._replace(weight=np.inf)},
    ],
)
def test_a_malformed_broadcast_is_reported_and_the_last_good_one_stands(coordinator, fault):
    plans = assign(coordinator, [MOVER, RESTER, replace(RESTER, sequence=2, **fault)])
    assert plans["b"].states[0, 0] == 5.1
    assert coordinator.status.trouble == "b sends malformed messages"


def test_an_absurd_wish_still_gets_a_flyable_plan_and_is_soon_forgotten(coordinator):
    plans = assign(coordinator, [hovering("a", (3, 6, 3), (1e12, 6, 3), weight=1e9), RESTER])
    assert all(replace(MOVER, plan=plan).check() for plan in plans.values())
    for step in range(1, 5):
        plans = assign(coordinator, [renewed(MOVER, step), renewed(RESTER, step)], step)
    assert plans["a"].states[-1, 0] > 3.5
    assert not coordinator.status.trouble


def test_old_messages_are_ignored_and_a_restarted_drone_is_heard(coordinator):
    moved = hovering("b", (9, 9, 3), (9, 9, 3), sequence=5, sent_at=0.1)
    assert assign(coordinator, [MOVER, moved, RESTER], 1)["b"].states[0, 0] == 9
    restarted = replace(RESTER, instance=2000, sent_at=0.2)
    assert assign(coordinator, [restarted, moved], 2)["b"].states[0, 0] == 5.1


def test_a_drone_that_has_left_is_in_nobodys_way(coordinator):
    plans = assign(
        coordinator,
        [MOVER, RESTER, replace(RESTER, sequence=2, view=View(absent=(RESTER.absence("left"),))), RESTER],
    )
    assert set(plans) == {"a"}
    assert not coordinator.status.trouble


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        ("cube_mirrored_08", {}),
        ("cube_mirrored_04", {"update": "gauss-seidel", "zones": "hybrid"}),
        ("passage", {}),
        ("cube_mirrored_04", {"loss": 0.2, "delay": 0.15, "jitter": 0.05}),
    ],
)
def test_coordinated_swarms_arrive_safely(name, choices):
    assert audit(fly_locally(load_scenario(name), Options(architecture="centralized", **choices))).passed
