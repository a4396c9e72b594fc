"""What goals, stops and streams do to a drone's heading."""

import numpy as np
import pytest
from commanded_swarm import CommandedSwarm

from tlca_mpc.errors import InputError
from tlca_mpc.world.heading import ARRIVAL_RAD, wrapped, yaw_of
from tlca_mpc.world.heading_planner import HeadingPlanner
from tlca_mpc.world.options import Options
from tlca_mpc.world.reference import Trajectory
from tlca_mpc.world.scenario import Scenario

START = (20.0, 20.0, 4.0)


class Solo(CommandedSwarm):
    def __init__(self, options=None):
        drones = [{"name": "a", "start": START, "goal": START}]
        super().__init__(
            Scenario(version=1, airspace={"min": [0, 0, 0], "max": [40, 40, 8]}, drones=drones), options
        )
        self.outcomes = []

    @property
    def yaw(self):
        return float(yaw_of(self.simulation.vehicles.attitudes[0]))

    def send(self, goal, **more):
        self.goals[0].go_to(goal, (), self.outcomes.append, **more)


@pytest.fixture
def solo():
    return Solo()


def test_commands_without_a_heading_plan_no_yaw(solo):
    solo.send((22.0, 23.0, 4.0))
    solo.fly(1)
    solo.fly(1, lambda: solo.streams[0].velocity((0.0, 1.0, 0.0), solo.now))
    solo.goals[0].give_up("stopped", "stops")
    solo.fly(1)
    assert (solo.goals[0].heading.plan, solo.simulation.attitude(0)) == (None, None)


@pytest.mark.slow
def test_a_goal_waits_until_a_quadrotor_has_settled_at_its_angle():
    solo = Solo(Options(vehicle="quadrotor"))
    for yaw in [2.0, *np.random.default_rng(0).uniform(-3, 3, 5)]:
        solo.outcomes.clear()
        solo.send(START, heading=yaw)
        for _ in range(70):
            solo.fly(0.1)
            assert not solo.outcomes or abs(wrapped(solo.yaw - yaw)) <= ARRIVAL_RAD
        assert [outcome.code for outcome in solo.outcomes] == ["arrived"]


def test_a_vehicle_that_does_not_turn_ends_its_goal_and_says_so(solo):
    solo.headings = [HeadingPlanner(None)]  # No yaw plan reaches it.
    solo.send(START, heading=2.0)
    solo.fly(11)
    (outcome,) = solo.outcomes
    assert outcome.code == "timed_out"
    assert "2.00 rad off its heading" in outcome.message


def test_a_canceled_goal_stops_turning_and_a_refused_one_never_starts(solo):
    with pytest.raises(InputError):
        solo.send((99.0, 0.0, 0.0), heading=1.0)
    solo.fly(1)
    assert solo.yaw == 0
    solo.send(START, heading=3.0)
    solo.fly(1)
    solo.goals[0].give_up("canceled", "stops")
    solo.fly(4)
    assert solo.yaw == pytest.approx(1.0, abs=0.1)


def test_facing_forward_outlasts_its_goal_and_a_stop(solo):
    solo.send(START, heading="forward")
    solo.goals[0].give_up("stopped", "stops")
    solo.fly(5, lambda: solo.streams[0].velocity((-1.0, -1.0, 0.0), solo.now))
    assert solo.yaw == pytest.approx(-0.75 * np.pi, abs=0.01)


@pytest.mark.parametrize("zeros_follow", [False, True])
def test_a_yaw_rate_is_followed_and_ends_with_its_stream(solo, zeros_follow):
    def steer(rate):
        return lambda: solo.streams[0].velocity((0.0, 0.0, 0.0), solo.now, rate)

    solo.fly(1, steer(-0.4))
    before = solo.yaw
    solo.fly(2, steer(-0.4))
    assert solo.yaw - before == pytest.approx(-0.8)
    solo.fly(3, steer(0.0) if zeros_follow else lambda: None)
    assert solo.yaw - before == pytest.approx(-0.86 if zeros_follow else -1.02, abs=0.041)


def test_a_trajectory_ends_at_its_last_yaw_even_if_it_was_too_fast(solo):
    trajectory = Trajectory(solo.now + np.arange(2.0), np.array([START, START]))
    solo.streams[0].trajectory(trajectory, np.array([0.0, 2.9]))
    solo.fly(6)
    assert solo.yaw == pytest.approx(2.9)
