"""Headings from the scenario to the results, and the yaw that is planned for them."""

import math

import numpy as np
import pytest

import tlca_mpc
from tlca_mpc.errors import InputError
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.heading import ARRIVAL_RAD, wrapped
from tlca_mpc.world.heading_planner import (
    MAX_ACCELERATION_RAD_S2,
    MAX_RATE_RAD_S,
    HeadingPlanner,
    YawRate,
    YawTrajectory,
)
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.scenario_file import load_scenario

HOVER = Plan.at_rest(0, np.zeros(3))
TRIO = """
version: 1
airspace: {min: [0, 0, 0], max: [20, 20, 8]}
heading: forward
drones:
  - {name: a, start: [3, 10, 4], goal: [3, 16, 4]}
  - {name: b, start: [9, 3, 4], goal: [9, 3, 4], heading: -3}
  - {name: c, start: [15, 10, 4], goal: [15, 16, 4], heading: hold}
"""


def planner_at(yaw, wanted):
    planner = HeadingPlanner(wanted)
    planner.measured = yaw
    return planner


def flown(planner, steps, motion=HOVER, before=lambda step: None):
    """The yaw at the start of each step, from the plan that is the newest then."""
    yaws = []
    for step in range(steps):
        before(step)
        planner.update(step, motion)
        yaws.append(planner.plan.window(step, 0)[0])
    return np.array(yaws)


def cruise(velocities):
    return Plan(0, np.hstack([np.zeros((len(velocities), 3)), velocities]))


def test_it_turns_the_shortest_way_without_overshoot_and_with_one_plan():
    for start, goal in np.random.default_rng(0).uniform(-6.2, 6.2, (50, 2)):
        planner = planner_at(start, goal)
        plan = planner.update(0, HOVER)
        yaws = flown(planner, 45)
        assert yaws[-1] - start == pytest.approx(wrapped(goal - start))
        assert np.abs(np.diff(yaws)).sum() == pytest.approx(abs(wrapped(goal - start)))
        assert planner.plan is plan


def test_no_sequence_of_commands_passes_the_limits():
    random, planner = np.random.default_rng(1), HeadingPlanner(0.0)

    def command(step):
        now = step * STEP_S
        trajectory = YawTrajectory(now + np.arange(4.0), random.uniform(-3, 3, 4))
        choices = [
            "hold",
            "forward",
            random.uniform(-6, 6),
            YawRate(random.normal(0, 9), now + 2),
            trajectory,
        ]
        if random.random() < 0.1:
            planner.wanted = choices[random.integers(5)]

    yaws = flown(planner, 1500, cruise(random.normal(size=(1500, 3))), command)
    assert np.abs(np.diff(yaws)).max() / STEP_S == pytest.approx(MAX_RATE_RAD_S)
    assert np.abs(np.diff(yaws, 2)).max() / STEP_S**2 == pytest.approx(MAX_ACCELERATION_RAD_S2, rel=1e-3)


def test_it_faces_the_way_round_a_circle_and_is_steady_when_slow_or_climbing():
    angles = 0.6 * STEP_S * np.arange(200)
    yaws = flown(HeadingPlanner("forward"), 190, cruise(np.c_[np.cos(angles), np.sin(angles), 0 * angles]))
    assert yaws[50:] == pytest.approx(angles[50:190], abs=1e-6)
    dither = np.random.default_rng(2).uniform([-0.2, -0.2, -2], [0.2, 0.2, 2], (50, 3))
    assert set(flown(planner_at(2.0, "forward"), 50, cruise(dither))) == {2.0}


def test_a_trajectory_is_followed_through_half_a_turn_without_trailing():
    times = np.arange(11.0)
    trajectory = YawTrajectory(times, np.array([wrapped(2 + 0.5 * time) for time in times]))
    yaws = flown(planner_at(2.0, trajectory), 100)
    assert yaws[30:] == pytest.approx(2 + 0.05 * np.arange(30, 100))


def test_a_held_drone_stops_turning_and_starts_over_from_where_it_was_carried():
    planner = HeadingPlanner(3.0)
    planner.measured = flown(planner, 12)[-1]
    assert planner.update(12, HOVER, held=True).yaws[-1] < 1.3
    planner.measured = -2.0
    assert set(planner.update(40, HOVER, held=True).yaws) == {-2.0}
    assert planner.update(41, HOVER).yaws[-1] == pytest.approx(3 - math.tau)


@pytest.mark.parametrize(
    "choices",
    [
        {},
        {"vehicle": "quadrotor"},
        {"architecture": "centralized"},
        {"update": "gauss-seidel"},
        {"method": "paper"},
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_scenario_flies_its_headings_and_its_results_keep_them(tmp_path, choices):
    (tmp_path / "trio.yaml").write_text(TRIO)
    result = tlca_mpc.fly(tmp_path / "trio.yaml", tlca_mpc.Options(**choices), tmp_path / "out")
    flight = load_flight(tmp_path / "out")
    assert result.audit.passed
    assert flight.yaws[-1] == pytest.approx([math.pi / 2, -3, 0], abs=ARRIVAL_RAD)
    assert np.array_equal(flight.yaws, result.flight.yaws)
    assert flight.scenario == load_scenario(tmp_path / "trio.yaml")


def test_a_flight_lasts_until_the_drones_have_turned(tmp_path):
    (tmp_path / "still.yaml").write_text(TRIO.replace("16", "10"))
    flight = tlca_mpc.fly(tmp_path / "still.yaml").flight
    assert (flight.ending, flight.times[-1]) == ("arrived", pytest.approx(3.6, abs=0.15))


def test_a_flight_without_a_heading_has_no_yaw_column(tmp_path):
    tlca_mpc.fly("head_on", tlca_mpc.Options(max_time=1), tmp_path)
    assert (tmp_path / "trajectory.csv").read_text().splitlines()[0].endswith(",tracking_error")
    assert load_flight(tmp_path).yaws is None


@pytest.mark.parametrize(
    ("heading", "remedy"),
    [
        ("90", "90 degrees are 1.571"),
        *[(text, "'forward' or 'hold'") for text in ("north", "nan", "[1]", "true")],
    ],
)
def test_a_bad_heading_is_refused_with_its_line_and_a_remedy(tmp_path, heading, remedy):
    (tmp_path / "bad.yaml").write_text(TRIO.replace("-3", heading))
    with pytest.raises(InputError, match=rf"bad.yaml:7: drone 'b', heading: .*{remedy}"):
        load_scenario(tmp_path / "bad.yaml")
