"""Drones that pack their airspace weave whole trips, and arrive."""

from dataclasses import asdict

import numpy as np
import pytest
from scenes import random_crowd, scene

from tlca_mpc import Options
from tlca_mpc.bench.any_vehicle import random_vehicle
from tlca_mpc.planning.native.layouts import KNOTS
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm, fly_locally

ROOM = np.array([6, 6, 6.2])  # radii; 16 zones fill 30% of it


def navigators(scenario, steps, **options):
    swarm = LocalSwarm(scenario, Options(**options))
    for _ in range(steps):
        swarm.step()
    return [drone._navigator for drone in swarm.drones]


def assert_arrives(scenario, within_s, **options):
    findings = audit(fly_locally(scenario, Options(max_time=within_s, **options)))
    assert findings.passed


@pytest.mark.parametrize(
    ("drones", "size", "more", "is_packed"),
    [
        (16, ROOM, {}, True),
        (13, ROOM, {}, False),
        (4, (4.4, 4.4, 2.1), {}, False),
        (
            16,
            ROOM,
            {"obstacles": [{"shape": "sphere", "center": (0, 0, 0), "radius": 0.1}]},
            False,
        ),
    ],
)
def test_only_many_drones_that_fill_an_airspace_without_obstacles_weave(drones, size, more, is_packed):
    flights = [(each.start, each.goal) for each in random_crowd(drones, size, 0, r_min=1).drones]
    crowds = [each.crowd for each in navigators(scene(*flights, size=tuple(size), **more), 3)]
    assert [crowd.is_packed for crowd in crowds] == [is_packed] * drones


def test_weaves_end_at_the_goals_and_pass_through_no_zone():
    scenario = random_crowd(16, ROOM, 1, r_min=1)
    knots = np.array([each.intent.sketch for each in navigators(scenario, 50)])
    assert np.linalg.norm(knots[:, KNOTS] - [drone.goal for drone in scenario.drones], axis=1).max() < 0.1
    first, second = np.triu_indices(len(knots), 1)
    offsets, shares = knots[first] - knots[second], np.linspace(0, 1, 6)[:, None, None, None]
    between = offsets[:, :-1] + shares * np.diff(offsets, axis=1)
    assert np.linalg.norm(between, axis=-1).min() > 1.85


def test_the_weaves_wait_for_drones_that_trail_them():
    swarm = LocalSwarm(random_crowd(16, ROOM, 1, r_min=1), Options())
    for drone in swarm.drones:
        drone.limit_speed(0.05)
    for _ in range(40):
        swarm.step()
    paces = [drone._navigator.crowd.weave.crowd.pace for drone in swarm.drones]
    assert max(paces) < 0.6
    assert np.ptp(paces) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 7])
def test_any_vehicle_gets_through_a_packed_room(seed):
    limits = random_vehicle(seed)
    assert_arrives(random_crowd(16, ROOM * limits.r_min, seed, **asdict(limits)), 40)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"architecture": "centralized"}, {"loss": 0.2, "delay": 0.1}])
def test_a_packed_layer_arrives_with_a_coordinator_and_on_a_bad_link(options):
    assert_arrives(random_crowd(12, (8.8, 8.8, 2.3), 1, r_min=1), 40, **options)
