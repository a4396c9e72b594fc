import ast
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from synthetic_flights import flight_of, glide

from tlca_mpc import report
from tlca_mpc.report.audit import Straggler, audit

STARTS, GOALS = [[0, 0, 0], [0, 5, 0]], [[10, 0, 0], [10, 5, 0]]


def test_a_clean_flight_passes_and_arrives_once_all_are_slow_enough():
    found = audit(glide(STARTS, GOALS))
    assert (found.passed, found.safe, found.arrival_s, found.stragglers) == (True, True, 9.9, ())


@pytest.mark.parametrize(
    ("limits", "options", "expected"),
    [
        ({"v_max": 1.5, "u_max": 0.6}, {}, []),
        ({"v_max": 1.49}, {}, ["speed"]),
        ({"u_max": 0.58}, {}, ["acceleration"]),
        ({"u_max": 0.58}, {"wind": 0.1}, []),
        ({"v_max": 1.31, "u_max": 0.4}, {"vehicle": "quadrotor"}, []),
        ({"v_max": 1.30}, {"vehicle": "quadrotor"}, ["speed"]),
    ],
)
def test_limits(limits, options, expected):
    found = audit(glide(STARTS, GOALS, drones=[{}, limits], options=options))
    assert [(x.drone, x.quantity) for x in found.excesses] == [("d1", quantity) for quantity in expected]
    assert (found.safe, found.passed) == (True, not expected)


def test_a_jump_fails_the_flight():
    flight = glide(STARTS, GOALS)
    flight.positions[30:, 1, 2] += 0.05
    (excess,) = audit(flight).excesses
    assert (excess.quantity, excess.drone, excess.time) == ("jump", "d1", 2.9)


def test_waypoints_count_only_in_order_and_within_reach():
    def left(*waypoints):
        found = audit(glide(STARTS, GOALS, drones=[{"waypoints": waypoints}, {}]))
        assert found.passed == (not found.stragglers)
        return [x.waypoints_left for x in found.stragglers]

    assert left([3, 0.45, 0], [7, 0, 0]) == []
    assert left([7, 0, 0], [3, 0.45, 0]) == [1]
    assert left([3, 0.55, 0], [7, 0, 0]) == [2]


def test_a_round_trip_does_not_arrive_before_its_waypoint():
    out = glide([[0, 0, 0]], [[10, 0, 0]])
    positions = np.concatenate([out.positions, out.positions[-2::-1]])
    velocities = np.concatenate([out.velocities, -out.velocities[-2::-1]])
    flight = flight_of(np.arange(201) / 10, positions, velocities, drones=[{"waypoints": [[10, 0, 0]]}])
    assert audit(flight).arrival_s == 19.9


def test_drones_must_be_at_their_goals_at_the_same_moment():
    found = audit(glide(STARTS, GOALS, drones=[{"goal": STARTS[0]}, {}]))
    assert (found.arrival_s, found.passed, found.stragglers) == (None, False, (Straggler("d0", 10, 0, 0),))


@pytest.mark.parametrize(("gap", "safe"), [(2.5, True), (1.5, False)])
def test_a_lone_sample_is_checked(gap, safe):
    found = audit(flight_of([0], [[[0, 0, 0], [gap, 0, 0]]], np.zeros((1, 2, 3))))
    assert (found.safe, found.min_margin_m) == (safe, gap - 2)


def test_a_lone_drone_has_only_walls():
    found = audit(glide(STARTS[:1], GOALS[:1]))
    assert (found.passed, list(found.margins)) == (True, ["walls"])


@pytest.mark.parametrize("field", ["positions", "velocities"])
@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e200])
def test_a_state_that_is_no_number_is_never_safe(field, value):
    flight = glide(STARTS, GOALS)
    getattr(flight, field)[100, 1, 2] = value
    found = audit(flight)
    assert (found.safe, found.passed, found.samples) == (False, False, 100)
    assert "d1" in found.flaw
    assert "10.00 s" in found.flaw
    assert found.min_margin_m == pytest.approx(2.625, abs=1e-4)


def test_a_record_that_is_flawed_from_the_start_has_no_margin():
    flight = glide(STARTS, GOALS)
    flight.positions[0] = np.nan
    found = audit(flight)
    assert (found.safe, found.arrival_s, math.isnan(found.min_margin_m)) == (False, None, True)


def test_times_must_rise():
    flight = glide(STARTS, GOALS)
    found = audit(replace(flight, times=np.minimum(flight.times, 5)))
    assert (found.safe, found.flaw) == (False, "its times do not rise at sample 51")


@pytest.mark.parametrize("module", ["audit", "margins", "motion"])
def test_the_audit_borrows_no_geometry(module):
    nodes = list(ast.walk(ast.parse((Path(report.__file__).parent / f"{module}.py").read_text())))
    assert not [x.module for x in nodes if isinstance(x, ast.ImportFrom) and "planning" in x.module]
    called = {x.func.attr for x in nodes if isinstance(x, ast.Call) and isinstance(x.func, ast.Attribute)}
    assert not called & {"depth", "distance", "radius", "static", "zone_limits", "position"}
