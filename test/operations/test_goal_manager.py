"""Real planners and vehicles in lock-step, without ROS."""

import math

import numpy as np
import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.simulation import Simulation
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, NamedObstacle, ObstacleNews
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Sighting
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.tracking_profile import POINT_MASS

HOMES = {"a": (3, 4, 3), "b": (9, 4, 3)}


class Pair:
    def __init__(self, options=None, **more):
        options = options or Options()
        drones = [{"name": name, "start": home, "goal": home} for name, home in HOMES.items()]
        scenario = Scenario(version=1, airspace={"min": (0, 0, 0), "max": (14, 8, 6)}, drones=drones, **more)
        self.field, self.outcomes = Simulation(scenario, options), []
        missions = [Mission.of(scenario, drone, POINT_MASS) for drone in scenario.drones]
        self.a, self.b = self.drones = [
            GoalManager(m.name, m.limits, make_drone_planner(m, options), None) for m in missions
        ]
        self.run(0.3)

    def step(self):
        field, planners = self.field, [drone.planner for drone in self.drones]
        states = field.estimates()
        for drone, state in zip(self.drones, states, strict=True):
            others = [
                Sighting(name, 1.0, x) for name, x in zip(HOMES, states, strict=True) if name != drone.name
            ]
            drone.planner.observe(state)
            drone.update(state, field.time, others.copy)
            drone.planner.begin(field.step + field.vehicles.lead_steps, field.time)
        while messages := [message for planner in planners for message in planner.respond(field.time)]:
            for planner in planners:
                planner.receive(messages, field.time)
        for index, planner in enumerate(planners):
            field.command(index, planner.plan)
        field.advance()

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            self.step()

    def send(self, drone, goal, waypoints=(), timeout=math.inf):
        drone.go_to(goal, waypoints, self.outcomes.append, timeout)

    def finish(self, count=1):
        while len(self.outcomes) < count:
            assert self.field.time < 90
            self.step()
        assert audit(self.field.recorder.flight("interrupted")).safe
        return self.outcomes[-1]


def test_a_goal_under_a_new_obstacle_is_waited_for_but_not_taken_anew(monkeypatch):
    monkeypatch.setattr("tlca_mpc.operations.goal_manager.STUCK_S", 1.0)
    pair, ball = Pair(), {"shape": "sphere", "center": (6, 6.5, 3), "radius": 0.2}
    pair.send(pair.a, ball["center"])
    table = NO_OBSTACLES
    for obstacle in (ball, None):
        table = table.changed(NamedObstacle.read("lamp", obstacle))
        for drone in pair.drones:
            drone.planner.receive([ObstacleNews("", table)], pair.field.time)
        if obstacle:
            pair.run(3)
            with pytest.raises(InputError, match="would touch the obstacle lamp"):
                pair.send(pair.b, HOMES["b"], [(6, 6, 3)])
    assert pair.finish().code == "arrived"


def test_it_arrives_only_after_its_waypoints():
    pair = Pair()
    pair.send(pair.a, HOMES["a"], [(3, 6.5, 3)])
    assert pair.finish().code == "arrived"
    assert pair.field.recorder.flight("arrived").positions[:, 0, 1].max() >= 6


@pytest.mark.parametrize("vehicle", ["point-mass", "quadrotor"])
@pytest.mark.parametrize("offset", [0, 1.2])
def test_a_goal_that_is_taken_names_the_blocker_who_gets_its_place_back(vehicle, offset):
    pair = Pair(Options(vehicle=vehicle))
    pair.send(pair.a, (9, 4 + offset, 3))
    outcome = pair.finish()
    assert (outcome.code, outcome.blockers, bool(outcome)) == ("blocked", ("b",), False)
    pair.run(8)
    assert pair.b.state.position == pytest.approx(HOMES["b"], abs=0.05)
    assert pair.a.state.position == pytest.approx(pair.a.goal, abs=0.05)
    assert math.dist(pair.a.goal, pair.b.goal) >= 2


def test_two_drones_sent_to_one_point_both_answer():
    pair = Pair()
    for drone in pair.drones:
        pair.send(drone, (6, 4, 3))
    pair.finish(2)
    assert "blocked" in {outcome.code for outcome in pair.outcomes}


def test_a_goal_that_is_being_vacated_is_reached():
    pair = Pair()
    pair.send(pair.a, HOMES["b"])
    pair.run(3)
    pair.send(pair.b, HOMES["a"])
    pair.finish(2)
    assert all(pair.outcomes)


def test_an_impossible_goal_changes_nothing():
    pair = Pair(obstacles=[{"shape": "box", "min": (11, 0, 0), "max": (11.2, 8, 6)}])
    pair.send(pair.a, (3, 6, 3))
    with pytest.raises(InputError, match="no opening is wide enough"):
        pair.send(pair.a, (12.6, 4, 3))
    assert str(pair.finish()) == "a has arrived at (3, 6, 3)."


def test_after_a_timeout_it_stays_where_it_stops():
    pair = Pair()
    pair.send(pair.a, (12, 6.5, 3), timeout=1)
    assert pair.finish().code == "timed_out"
    pair.run(4)
    assert pair.a.at_rest
    assert 3.5 < pair.a.state.position[0] < 8


def test_a_drone_that_is_held_for_good_says_why():
    pair = Pair()
    pair.a.hold("a pilot flies it")
    pair.send(pair.a, (3, 6, 3))
    outcome = pair.finish()
    assert (outcome.code, str(outcome)) == ("blocked", "a cannot reach (3, 6, 3): a pilot flies it.")
    pair.a.hold(None)
    pair.run(1)
    assert np.allclose(pair.a.state.position, HOMES["a"], atol=0.01)
