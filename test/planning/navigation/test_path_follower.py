"""A drone flies on while its route is searched, and the route follows changes of the map."""

import math

import numpy as np
import pytest

from tlca_mpc.planning.native import route_search
from tlca_mpc.planning.native.obstacle_map import ObstacleMap
from tlca_mpc.planning.navigation import path_follower, router
from tlca_mpc.planning.navigation.path_follower import PathFollower
from tlca_mpc.planning.vec3 import along, toward
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Box, BoxAirspace, Cylinder

START, GOAL = (2.0, 20.0, 2.0), (398.0, 20.0, 2.0)


def wall(x, low=0, high=40):
    return Box(min=(x, low, 0), max=(x + 1, high, 4))


class Walker:
    """A point that moves toward its carrot through a wood 400 m long, and never into an obstacle."""

    def __init__(self, *walls):
        places = np.random.default_rng(0).uniform((10, 0), (390, 40), (300, 2))
        self.map = ObstacleMap([*walls, *(Cylinder(center=tuple(at), radius=0.3, z=(0, 4)) for at in places)])
        self.follower = PathFollower(BoxAirspace(min=(0, 0, 0), max=(400, 40, 4)), self.map, Limits(), 4.0)
        self.follower.go_to(GOAL, ())
        self.position, self.flown = START, 0.0

    def step(self, count=1):
        for _ in range(count):
            direction, distance = toward(
                self.position, self.follower.carrot(self.position, self.position).near
            )
            ahead = along(self.position, direction, min(distance, 0.5))
            if self.follower.grid.clearance(ahead) > -0.02:
                self.position, self.flown = ahead, self.flown + min(distance, 0.5)

    def arrive(self):
        for _ in range(2000):
            self.step()
            assert not self.follower.blocked
            if math.dist(self.position, GOAL) < 1e-6:
                return self.flown
        pytest.fail(f"It is still at {self.position}.")


@pytest.fixture
def slow_search(monkeypatch):
    monkeypatch.setattr(route_search, "TURN_WORK", 5000)
    for module in (router, path_follower):
        monkeypatch.setattr(module, "STEP_WORK", 5000)


def test_it_flies_on_while_it_searches(slow_search):
    walker = Walker(wall(200, 5))
    walker.step(5)
    assert walker.follower.is_searching
    assert walker.position[0] > 4
    assert walker.arrive() < 420


def test_a_change_beside_the_route_keeps_it_and_one_across_it_is_repaired_locally():
    walker = Walker()
    walker.step(5)
    before = walker.follower.path
    walker.map.put("beside", [wall(100, 0, 1)])
    walker.step(5)
    assert walker.follower.path is before
    walker.map.put("across", [wall(30, 6)])
    walker.step()
    after = walker.follower.path
    assert after.points[:, 1].min() < 5
    assert np.array_equal(after.points[-300:], before.points[-300:])
    assert walker.arrive() < 430


def test_it_arrives_although_the_map_changes_in_every_step_of_every_search(slow_search):
    walker, walls = Walker(), [wall(x, *((0, 30), (10, 40))[x % 100 // 50]) for x in range(50, 400, 50)]
    for step in range(2000):
        seen = [each for each in walls if each.min[0] < walker.position[0] + 10]
        walker.map.put("seen", [*seen, wall(step % 2, 0, 1)])
        walker.step()
    assert walker.position == pytest.approx(GOAL)


def test_no_route_holds_only_until_the_map_changes(slow_search):
    walker = Walker()
    walker.map.put("closed", [wall(390)])
    walker.step(20)
    assert walker.follower.blocked
    walker.map.remove("closed")
    assert walker.arrive() < 420


def test_a_detour_is_given_up_once_its_cause_is_gone():
    walker = Walker()
    walker.map.put("walls", [wall(x, *((0, 35), (5, 40))[x % 40 // 20]) for x in range(40, 200, 20)])
    walker.step(30)
    walker.map.remove("walls")
    assert walker.arrive() < 420


def test_a_goal_is_refused_only_if_one_step_proves_that_there_is_no_route(request):
    assert not Walker(wall(390)).follower.can_fly([START, GOAL])
    request.getfixturevalue("slow_search")
    walker = Walker(wall(200))
    assert walker.follower.can_fly([START, GOAL])
    walker.step(300)
    assert walker.follower.blocked
