"""Whole flights in one process, judged by the audit."""

import gc

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import Options, fly, load_scenario
from tlca_mpc.planning.centralized.coordinator import Coordinator
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.runner import LocalSwarm, fly_locally
from tlca_mpc.world.generate import maze

# Scenario, options, and the flight time within which all must arrive.
FLIGHTS = [
    ("head_on", {}, 6),
    ("circle_flat_16", {}, 25),
    ("circle_fast_10", {}, 5),
    ("circle_fast_10", {"delay": 0.3}, 12),
    ("cube_random_12", {}, 12),
    ("cube_mirrored_20", {}, 20),
    ("cube_mirrored_12", {"loss": 0.2, "delay": 0.05, "jitter": 0.05}, 20),
    ("cube_mirrored_12", {"delay": 0.3}, 25),
    ("cube_mirrored_08", {"loss": 0.6, "delay": 0.3, "jitter": 0.3}, 90),
    ("cube_mirrored_08", {"update": "gauss-seidel"}, 12),
    ("cube_mirrored_08", {"update": "gauss-seidel", "loss": 0.3}, 20),
    ("cube_static_08", {"zones": "static"}, 60),
    ("cube_roomy_08", {"wind": 0.3, "position_error": 0.03}, 30),
    ("mixed_fleet", {}, 25),
    ("intruders", {}, 20),
    ("passage", {}, 15),
    ("passage", {"zones": "hybrid"}, 15),
    ("tunnel", {}, 11),
    ("corridor_siding", {}, 30),
    ("tunnel_head_on", {}, 60),
    ("u_trap", {}, 25),
    ("maze", {}, 120),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options", "within"), FLIGHTS, ids=str)
def test_all_arrive_and_no_zone_is_broken(name, options, within):
    result = fly(name, Options(max_time=within, **options))
    assert result.audit.passed, result.verdict


@pytest.mark.slow
def test_two_groups_of_four_pass_in_a_maze_without_turning_each_other_back_and_forth():
    result = fly(maze(8, 3), Options(max_time=120, seed=3))
    assert result.audit.passed, result.verdict


def test_a_flight_repeats_from_its_seed():
    def flown(seed):
        return fly_locally(
            load_scenario("cube_mirrored_04"), Options(seed=seed, loss=0.3, max_time=3)
        ).positions

    assert np.array_equal(flown(1), flown(1))
    assert not np.array_equal(flown(1), flown(2))


@pytest.mark.parametrize(
    ("length", "v_max", "u_max"), [(20, 2.5, 3), (8, 2.5, 3), (40, 10, 20), (15, 1.5, 1)]
)
def test_one_drone_is_within_a_fifth_of_the_time_optimal_flight(length, v_max, u_max):
    own = {"v_max": v_max, "u_max": u_max}
    result = fly(scene(((5, 5, 5), (5 + length, 5, 5), own), size=(50, 10, 10)))
    assert result.audit.arrival_s <= 1.2 * (length / v_max + v_max / u_max)


@pytest.mark.parametrize("name", ["cube_mirrored_08", "tunnel"])
def test_drones_stay_still_at_their_goals(name):
    swarm = LocalSwarm(load_scenario(name), Options())
    for step in range(200):
        swarm.step()
        assert step < 150 or swarm.simulation.recorder.arrived.all()
    assert np.abs(swarm.simulation.vehicles.velocities).max() < 1e-3


def test_waypoints_are_passed_in_order_in_a_spherical_airspace():
    stops = {"waypoints": [(0, 4, 0), (0, -4, 0), (0, 0, 4)]}
    result = fly(
        scene(
            ((-4, 0, 0), (4, 0, 0), stops),
            ((4, 0, 0), (-4, 0, 0)),
            airspace={"center": (0, 0, 0), "radius": 5.2},
        )
    )
    assert result.audit.passed, result.verdict


def test_static_zones_end_at_once_before_a_hole_that_is_too_small():
    result = fly("passage_roomy", Options(zones="static"))
    assert (result.flight.ending, result.audit.safe) == ("impossible", True)
    assert result.flight.times[-1] < 1
    assert "no opening is wide enough" in result.verdict


def test_drones_that_can_never_pass_soon_say_that_there_is_no_way():
    pipe = scene(((2, 1.2, 1.2), (10, 1.2, 1.2)), ((10, 1.2, 1.2), (2, 1.2, 1.2)), size=(12, 2.4, 2.4))
    result = fly(pipe, Options(max_time=30))
    assert (result.flight.ending, result.audit.safe) == ("impossible", True)
    assert "the jam of d0, d1 has no solution" in result.verdict
    assert result.flight.times[-1] < 6


@pytest.mark.slow
def test_all_arrive_but_the_silent_drone():
    scenario = load_scenario("circle_flat_16")
    result = fly(scenario, Options(silence=(("d3", 2.0),), max_time=50))
    distances = np.linalg.norm(
        result.flight.positions[-1] - [drone.goal for drone in scenario.drones], axis=1
    )
    assert result.audit.safe
    assert np.flatnonzero(distances > 0.1).tolist() == [3]


def test_a_drone_at_its_goal_dodges_an_intruder_and_returns():
    intruder = {"name": "x", "radius": 0.5, "path": [(0, 0, 10, 4), (10, 20, 10, 4)]}
    scenario = scene(
        ((10, 10, 4), (10, 10, 4)),
        ((2, 2, 4), (18, 18, 4), {"v_max": 1.5}),
        size=(20, 20, 8),
        intruders=[intruder],
    )
    result = fly(scenario)
    assert result.audit.passed, result.verdict


def test_ctrl_c_keeps_what_was_flown():
    def interrupt(recorder):
        if recorder.time >= 1:
            raise KeyboardInterrupt

    flight = fly_locally(load_scenario("head_on"), Options(), interrupt)
    assert (flight.ending, flight.times[-1]) == ("interrupted", 1)


def test_drones_fly_their_last_plans_to_rest_when_the_coordinator_dies(monkeypatch):
    def kill(recorder):
        if recorder.time >= 1.5:
            monkeypatch.setattr(Coordinator, "respond", lambda *_: [])

    flight = fly_locally(
        load_scenario("cube_mirrored_08"), Options(architecture="centralized", max_time=4), kill
    )
    speeds = np.linalg.norm(flight.velocities, axis=2).max(axis=1)
    assert speeds[15] > 1
    assert speeds[28:].max() < 1e-6
    assert audit(flight).safe
    assert {event.name for event in flight.events if event.text == "it hears no coordinator"} == {
        f"d{i}" for i in range(8)
    }


def test_a_sketch_that_an_intruder_winds_round_a_pillar_does_not_keep_the_drone_from_its_goal():
    pillar = {"shape": "cylinder", "center": (15, 8), "radius": 1, "z": (0, 6)}
    kite = {"name": "kite", "radius": 0.6, "path": [(2, 20, 0, 3), (14, 20, 16, 3)]}
    own = {"r_min": 1.3, "v_max": 2, "u_max": 1.5, "downwash": 1.5}
    scenario = scene(((27, 4, 2), (3, 12, 3), own), size=(30, 16, 6), obstacles=[pillar], intruders=[kite])
    result = fly(scenario, Options(max_time=22))
    assert result.audit.passed, result.verdict


def test_the_garbage_collector_skips_what_was_loaded_before_the_flight_and_only_during_it():
    loaded, is_searched = [], []

    def look(_=None):
        is_searched.append(any(each is loaded for each in gc.get_objects()))

    fly_locally(load_scenario("head_on"), Options(max_time=0.1), look)
    look()
    assert is_searched == [False, True]
