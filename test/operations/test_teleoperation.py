"""Velocities, streamed goals, trajectories and speed limits, flown by real planners."""

import math

import numpy as np
import pytest
from commanded_swarm import CommandedSwarm
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scenes import scene

from tlca_mpc.errors import InputError
from tlca_mpc.world.options import Options
from tlca_mpc.world.reference import Trajectory, Velocity

HOME = np.array([100.0, 100, 100])
VARIANTS = {
    "point-mass": {},
    "quadrotor": {"vehicle": "quadrotor"},
    "centralized": {"architecture": "centralized"},
}
variants = pytest.mark.parametrize("choices", VARIANTS.values(), ids=VARIANTS)
vehicles = st.fixed_dictionaries(
    {
        "r_min": st.floats(0.1, 2),
        "v_max": st.floats(2, 6),
        "u_max": st.floats(1.5, 10),
        "alpha": st.floats(0, 1),
    }
)
directions = st.builds(
    lambda yaw, pitch: np.array(
        [math.cos(yaw) * math.cos(pitch), math.sin(yaw) * math.cos(pitch), math.sin(pitch)]
    ),
    st.floats(-3.2, 3.2),
    st.floats(-0.4, 1.5),
)
few = settings(max_examples=8)


def alone(limits=None, **choices):
    home = tuple(HOME)
    return CommandedSwarm(scene((home, home, limits or {}), size=(200, 200, 200)), Options(**choices))


def steer(swarm, velocity, seconds):
    return swarm.fly(seconds, lambda: swarm.streams[0].velocity(tuple(velocity), swarm.now))


def chase(swarm, target, seconds, every=1):
    """The distance from `target(time)` after each step, while its place is streamed as the goal."""

    def send():
        if swarm.simulation.step % every == 0:
            swarm.streams[0].goal(tuple(target(swarm.now)), swarm.now, swarm.now)

    times, positions, _ = swarm.fly(seconds, send)
    return np.linalg.norm(positions - [target(time) for time in times], axis=1)


@few
@given(vehicles, directions, st.floats(0.05, 1))
def test_a_velocity_is_flown_and_the_drone_stops_when_the_stream_does(limits, direction, share):
    swarm, speed = alone(limits), share * limits["v_max"]
    _, positions, velocities = steer(swarm, speed * direction, 6)
    assert np.linalg.norm(velocities[-15:] - speed * direction, axis=1).max() < 0.01 * speed
    swarm.fly(5.5)
    assert (
        np.linalg.norm(swarm.positions[0] - positions[-1])
        < 0.55 * speed + speed**2 / (2 * limits["u_max"]) + 0.03
    )
    assert swarm.goals[0].goal == pytest.approx(tuple(swarm.positions[0]), abs=0.03)
    assert not swarm.goals[0].under_way


@variants
def test_every_variant_follows_a_velocity_within_five_percent(choices):
    _, _, velocities = steer(alone(**choices), (1.5, -1, 0.5), 5)
    assert np.linalg.norm(velocities[25:] - (1.5, -1, 0.5), axis=1).max() < 0.05 * math.hypot(1.5, 1, 0.5)


def test_a_velocity_beyond_the_limit_keeps_its_direction():
    assert steer(alone(), (30, 40, 0), 3)[2][-1] == pytest.approx((1.5, 2, 0), abs=0.01)


@few
@given(vehicles, st.floats(0.3, 1.5), st.floats(0.2, 2))
def test_pushed_into_the_ceiling_it_slides_along_it_no_faster_than_asked(limits, along, up):
    start = (5, 5, 10 - limits["r_min"] - 0.3)
    swarm = CommandedSwarm(scene((start, start, limits), size=(40, 10, 10)))
    speeds = steer(swarm, (along, 0, up), 10)[2][-20:, 0]
    asked = along * min(limits["v_max"] / math.hypot(along, up), 1)
    assert 0.6 * asked < speeds.mean() <= 1.02 * along
    assert swarm.audit().safe


@pytest.mark.slow
@pytest.mark.parametrize("choices", [*VARIANTS.values(), {"loss": 0.3, "delay": 0.1}])
def test_eight_drones_aimed_at_one_another_and_the_walls_break_no_zone(choices):
    corners = [(x, y, z) for x in (2, 8) for y in (2, 8) for z in (2, 6)]
    pillar = {"shape": "cylinder", "center": (5, 1), "radius": 0.5, "z": (0, 8)}
    swarm = CommandedSwarm(
        scene(*((p, p) for p in corners), size=(10, 10, 8), obstacles=[pillar]), Options(**choices)
    )
    draw, flown = np.random.default_rng(len(choices)), np.zeros(8)
    for _ in range(20):
        victims, wall = (np.arange(8) + draw.integers(1, 8, 8)) % 8, draw.normal(size=(8, 3))
        at_wall, before = draw.random(8) < 0.3, swarm.positions.copy()

        def aim(victims=victims, wall=wall, at_wall=at_wall):
            ways = np.where(at_wall[:, None], wall, swarm.positions[victims] - swarm.positions)
            for stream, way in zip(swarm.streams, ways, strict=True):
                stream.velocity(tuple(9 * way), swarm.now)

        swarm.fly(3, aim)
        flown += np.linalg.norm(swarm.positions - before, axis=1)
    found = swarm.audit()
    assert found.safe
    assert not found.excesses
    assert found.min_margin_m < 0.3
    assert flown.min() > 15


def test_it_dodges_an_intruder_that_it_is_steered_into():
    intruder = {"name": "x", "radius": 0.5, "path": [(0, 25, 6.2, 4), (20, 5, 6.2, 4)]}
    swarm = CommandedSwarm(scene(((3, 6, 4), (3, 6, 4)), size=(30, 12, 8), intruders=[intruder]))
    steer(swarm, (1.5, 0, 0), 20)
    assert swarm.audit().safe
    assert swarm.positions[0, 0] > 20


@few
@given(vehicles, directions, st.integers(1, 4))
@example({}, np.array([1.0, 0, 0]), 1)
def test_a_streamed_goal_is_followed_without_trailing_and_its_last_place_reached(limits, direction, every):
    swarm = alone(limits)

    def target(time):
        return HOME + 1.5 * (time - 0.5) * direction

    assert chase(swarm, target, 10, every)[-20:].max() < 0.02
    last = target((swarm.simulation.step - 1) // every * every / 10)
    swarm.fly(8)
    assert swarm.positions[0] == pytest.approx(last, abs=0.1)


@variants
def test_every_variant_follows_a_circling_goal_within_a_fifth_of_a_metre(choices):
    def circle(time):
        return HOME + 3 * np.array([math.sin(time / 2), 1 - math.cos(time / 2), 0])

    assert chase(alone(**choices), circle, 12)[50:].max() < 0.2


def test_a_streamed_goal_behind_a_wall_is_reached_by_the_way_round():
    wall = {"shape": "box", "min": (6, 0, 0), "max": (7, 14, 4)}
    swarm = CommandedSwarm(scene(((4, 3, 2), (4, 3, 2)), size=(30, 20, 4), obstacles=[wall]))
    assert chase(swarm, lambda time: np.array([9 + 0.5 * time, 3, 2]), 25)[-1] < 0.02
    assert swarm.audit().safe


def test_a_stream_that_leaves_the_airspace_is_followed_to_the_wall_and_reported():
    swarm = CommandedSwarm(scene(((6, 6, 4), (6, 6, 4))))
    chase(swarm, lambda time: np.array([6 + time, 6, 4]), 9)
    swarm.fly(2)
    assert swarm.positions[0] == pytest.approx((11, 6, 4), abs=0.05)
    assert swarm.audit().safe
    (warning,) = swarm.warnings
    assert "would leave the airspace" in warning
    assert not swarm.goals[0].under_way


@pytest.mark.parametrize("goals", [[(0.2, 0, 0), (0.4, 0, 0)], [(9, 0, 0), (0, 9, 0), (-9, 0, 0), (3, 0, 0)]])
def test_goals_in_quick_succession_are_no_stream(goals):
    swarm = alone()
    for goal in goals:
        swarm.streams[0].goal(tuple(HOME + goal), swarm.now, swarm.now)
        swarm.fly(0.1)
    assert swarm.goals[0].goal == tuple(HOME + goals[-1])


def test_a_repeated_goal_is_one_goal():
    swarm = CommandedSwarm(scene(((3, 6, 4), (3, 6, 4)), ((9, 6, 4), (9, 6, 4))))
    started, go_to = [], swarm.drones[0].go_to
    swarm.drones[0].go_to = lambda *goal: (started.append(goal), go_to(*goal))
    chase(swarm, lambda _time: np.array([9.0, 9, 4]), 2)
    assert len(started) == 1


def test_under_the_papers_method_streamed_goals_stay_goals_and_velocities_are_refused():
    swarm = alone(method="paper")
    chase(swarm, lambda time: HOME + np.array([0.5 * time, 0, 0]), 2)
    assert swarm.goals[0].goal == pytest.approx((101.2, 100, 100))
    with pytest.raises(InputError, match="method safe"):
        swarm.streams[0].velocity((1, 0, 0), swarm.now)
    with pytest.raises(InputError, match="method safe"):
        swarm.goals[0].limit_speed(1.0)


@pytest.mark.parametrize(("with_velocities", "spacing"), [(True, 1.0), (False, 0.1)])
def test_a_trajectory_is_flown_on_time_and_ends_as_a_goal(with_velocities, spacing):
    def figure(times):
        return HOME + np.column_stack([3 - 3 * np.cos(times / 2), 1 - np.cos(times), 0 * times])

    swarm, knots = alone(), np.linspace(0, 2 * np.pi, round(2 * np.pi / spacing) + 1)
    slopes = (figure(knots + 1e-6) - figure(knots - 1e-6)) / 2e-6
    swarm.streams[0].trajectory(Trajectory(1 + knots, figure(knots), slopes if with_velocities else None))
    times, positions, _ = swarm.fly(9)
    assert np.linalg.norm(positions - figure(np.clip(times - 1, 0, 2 * np.pi)), axis=1).max() < 0.03
    assert swarm.goals[0].goal == pytest.approx((106, 100, 100))


def test_a_velocity_replaces_a_goal_and_a_stop_ends_it():
    swarm, outcomes = alone(), []
    swarm.goals[0].go_to((150, 100, 100), (), outcomes.append)
    steer(swarm, (0, 1, 0), 2)
    assert [outcome.code for outcome in outcomes] == ["replaced"]
    swarm.streams[0].trajectory(Trajectory(np.array([0.0, 50]), np.array([HOME, HOME + 50])))
    swarm.goals[0].give_up("stopped", "was stopped")
    assert np.abs(swarm.fly(4)[2][-1]).max() < 0.01


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda: Velocity((0, math.nan, 0)), "not finite"),
        (lambda: Velocity((1e300, 0, 0)), "absurdly large"),
        (lambda: Trajectory(np.empty(0), np.empty((0, 3))), "no points"),
        (lambda: Trajectory(np.zeros(2), np.zeros((2, 3))), "do not rise"),
        (lambda: Trajectory(np.zeros(1), np.zeros((1, 3)), np.full((1, 3), np.inf)), "not finite"),
    ],
)
def test_a_senseless_reference_is_refused(make, why):
    with pytest.raises(InputError, match=why):
        make()


@pytest.mark.slow
@variants
@settings(max_examples=3)
@given(limit=st.floats(0.3, 2), steps=st.integers(1, 25))
def test_a_speed_limit_holds_soon_after_it_is_set_and_the_swarm_still_arrives(choices, limit, steps):
    ends = [(2, 6, 4), (16, 6, 4)]
    swarm, outcomes = CommandedSwarm(scene(ends, ends[::-1], size=(18, 12, 8)), Options(**choices)), []
    for goals, goal in zip(swarm.goals, ends[::-1], strict=True):
        goals.go_to(goal, (), outcomes.append)
    swarm.fly(steps / 10)
    swarm.goals[0].limit_speed(limit)
    assert np.linalg.norm(swarm.fly(5)[2][25:], axis=1).max() <= limit + (
        0.1 if "vehicle" in choices else 1e-6
    )
    swarm.goals[0].limit_speed(math.inf)
    swarm.fly(12)
    assert [outcome.code for outcome in outcomes] == ["arrived"] * 2
    assert swarm.audit().safe


@pytest.mark.slow
@pytest.mark.parametrize("limit", [0.05, 0.2])
def test_a_slow_limit_is_no_stall_and_leads_round_an_obstacle(limit):
    block = {"shape": "box", "min": (4, 0, 0), "max": (5, 3, 3)}
    swarm, outcomes = CommandedSwarm(scene(((2, 3, 1.5), (2, 3, 1.5)), size=(9, 7, 3), obstacles=[block])), []
    swarm.goals[0].limit_speed(limit)
    swarm.goals[0].go_to((7, 3, 1.5), (), outcomes.append)
    swarm.fly(7.5 / limit)
    assert [outcome.code for outcome in outcomes] == ["arrived"]
    assert swarm.simulation.recorder.flight("timeout").events == ()


@settings(max_examples=6)
@given(st.floats(0.05, 1), st.floats(0.5, 2), st.floats(0.05, 0.8), st.sampled_from(list(VARIANTS.values())))
def test_a_speed_limit_does_not_keep_a_drone_from_dodging(limit, speed, miss, choices):
    intruder = {
        "name": "x",
        "radius": 0.5,
        "path": [(0, 10 + 6 * speed, 10 + miss, 5), (12, 10 - 6 * speed, 10 + miss, 5)],
    }
    swarm = CommandedSwarm(
        scene(((10, 10, 5), (10, 10, 5)), size=(20, 20, 10), intruders=[intruder]), Options(**choices)
    )
    swarm.goals[0].limit_speed(limit)
    swarm.fly(12)
    assert swarm.audit().safe
    assert np.linalg.norm(swarm.fly(4)[2][-1]) <= limit + 0.05


@pytest.mark.parametrize("every", [1, 4])
def test_a_repeated_goal_that_moves_once_is_not_overshot(every):
    swarm, step = alone(), 0.35 * every
    chase(swarm, lambda _time: HOME, 2, every)
    farthest = chase(swarm, lambda _time: HOME + np.array([step, 0, 0]), 4, every)
    assert np.diff(farthest).max() < 0.02
    assert farthest[-1] < 0.02
