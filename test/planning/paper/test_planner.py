from dataclasses import replace

import numpy as np
import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.planning.paper.problem import INFEASIBLE
from tlca_mpc.planning.paper.waypoints import DEADLOCKED
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm, fly_locally
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import BoxAirspace
from tlca_mpc.world.tracking_profile import POINT_MASS

ARCHITECTURES = [{"architecture": "centralized"}, {"update": "gauss-seidel"}]


def swap(offset, length=12, waypoints=()):
    return Scenario(
        version=1,
        airspace=BoxAirspace(min=(0, 0, 0), max=(length, 8, 8)),
        drones=(
            Drone(name="a", start=(2, 4, 4), goal=(length - 2, 4, 4), waypoints=waypoints),
            Drone(name="b", start=(length - 2, 4 + offset, 4), goal=(2, 4 + offset, 4)),
        ),
    )


def paper(**choices):
    return Options(method="paper", **{"horizon": 8} | choices)


@pytest.mark.parametrize("choices", [*ARCHITECTURES, {"zones": "static"}, {"zones": "hybrid"}])
def test_two_drones_pass_each_other_touching_at_the_samples(choices):
    options = paper(**{"update": "gauss-seidel"} | choices)
    flight = fly_locally(swap(1.0), options)
    assert flight.ending == "arrived"
    speeds = np.linalg.norm(flight.velocities, axis=2)
    radii = 2 * 1.5208 if options.zones == "static" else (1 + speeds**2 / 12).sum(axis=1)
    gaps = np.linalg.norm(flight.positions[:, 0] - flight.positions[:, 1], axis=1) - radii
    assert abs(gaps.min()) < 1e-3


def test_in_parallel_both_drones_take_the_same_gap():
    assert audit(fly_locally(swap(1.0), paper(max_time=5))).min_margin_m < -0.02


def test_hybrid_zones_are_static_in_open_air_and_adaptive_in_an_encounter():
    swarm, alphas = LocalSwarm(swap(1.0, length=20), paper(zones="hybrid")), []
    for _ in range(50):
        swarm.step()
        alphas.append(swarm.drones[0]._zone.alpha)
    assert 0.5 in alphas[alphas.index(0) :]


@pytest.mark.parametrize("choices", ARCHITECTURES)
def test_nothing_rescues_a_symmetric_meeting(choices):
    flight = fly_locally(swap(0.0), paper(**choices))
    assert flight.ending == "impossible"
    assert {event.name for event in flight.events if event.text == DEADLOCKED} == {"a", "b"}


@pytest.mark.parametrize("choices", ARCHITECTURES)
def test_a_horizon_too_short_to_brake_is_reported_and_breaks_a_zone(choices):
    flight = fly_locally(swap(0.1, length=30), paper(horizon=2, position_weight=50, max_time=8, **choices))
    assert INFEASIBLE in [event.text for event in flight.events]
    assert audit(flight).min_margin_m < -0.05


def test_waypoints_are_passed():
    assert audit(fly_locally(swap(2.9, waypoints=((5, 2, 6),)), paper())).arrival_s is not None


def test_gauss_seidel_rounds_end_at_the_tolerance_or_the_limit():
    def most_rounds(**choices):
        return fly_locally(swap(1.0), paper(update="gauss-seidel", max_time=3, **choices)).rounds.max()

    assert most_rounds(tolerance=10) == 1
    assert most_rounds(tolerance=1e-12, rounds=3) == 3


def started(name, scenario):
    drone = next(each for each in scenario.drones if each.name == name)
    planner = make_drone_planner(Mission.of(scenario, drone, POINT_MASS), paper(horizon=None))
    planner.observe(State(0.0, np.array(drone.start), np.zeros(3)))
    planner.begin(0, 0.0)
    return planner


def test_it_moves_once_it_has_heard_a_sound_message_and_its_plan_does_not_end_at_rest():
    a, b = started("a", swap(1.0)), started("b", swap(1.0))
    (greeting,) = b.respond(0.0)
    a.receive([replace(greeting, plan=Plan(0, np.full((2, 6), np.nan)))], 0.0)
    a.respond(0.0)
    assert a.status.trouble == "waiting to hear b"
    assert not a.plan.states[:, 3:].any()
    a.receive([greeting], 0.0)
    a.respond(0.0)
    assert a.status.trouble == ""
    assert len(a.plan.states) == 5
    assert a.plan.states[-1, 3] > 0.2


def test_a_held_drone_brakes_and_takes_a_new_goal_but_not_a_bad_one():
    swarm = LocalSwarm(swap(2.9), paper())
    drone, vehicles = swarm.drones[0], swarm.simulation.vehicles
    for step in range(20):
        drone.hold("tea" if step >= 10 else None)
        swarm.step()
    assert drone.status.trouble == "tea"
    assert np.abs(vehicles.velocities[0]).max() < 1e-6
    drone.go_to((2, 2, 2))
    for goal in [(0.5, 4, 4), (np.nan, 4, 4), (4, 4)]:
        with pytest.raises(InputError, match="cannot fly to"):
            drone.go_to(goal)
    drone.hold(None)
    swarm.step()
    assert (vehicles.velocities[0] < 0).all()
