"""Whole flights in one process, in which a fault script sets, moves and removes obstacles."""

import math
from itertools import product
from random import Random

import numpy as np
import pytest

from tlca_mpc import Options, Scenario
from tlca_mpc.bench.changes import change_figures, fly_changes
from tlca_mpc.report.audit import audit
from tlca_mpc.report.excuses import notice_time
from tlca_mpc.report.outputs import load_flight, write_outputs
from tlca_mpc.sim.runner import LocalSwarm, fly_locally
from tlca_mpc.world.reference import Velocity


def room(*trips, size=(30, 12, 6), obstacles=(), **limits):
    drones = [{"name": f"d{i}", "start": start, "goal": goal} for i, (start, goal) in enumerate(trips)]
    airspace = {"min": (0, 0, 0), "max": size}
    return Scenario(version=1, airspace=airspace, defaults=limits, obstacles=obstacles, drones=drones)


def box(low, high):
    return {"shape": "box", "min": low, "max": high}


def put(at, obstacle, name="zone"):
    return {"at": at, "set_obstacle": name, "obstacle": obstacle}


def remove(at, name="zone"):
    return {"at": at, "remove_obstacle": name}


def fly(scenario, *faults, **options):
    return fly_locally(scenario, Options(faults=faults, **options))


def codes(flight, name="d0"):
    return [event.code for event in flight.events if event.name == name and event.code]


def gaps(flight, drone=0, change=0):
    """A drone's margin to the obstacle of that change, in each sample."""
    limits = flight.scenario.limits(flight.scenario.drones[drone])
    distances = flight.obstacle_changes[change].obstacle.distance(flight.positions[:, drone])
    return distances - limits.radius(np.linalg.norm(flight.velocities[:, drone], axis=1))


def lone_drone(random):
    r_min, braking_s = 0.15 * 10 ** random.random(), random.uniform(0.4, 2)
    v_max = r_min * random.uniform(2, 8)
    return {"r_min": r_min, "alpha": random.random(), "v_max": v_max, "u_max": v_max / braking_s}


@pytest.mark.parametrize("seed", range(4))
def test_a_drone_that_can_just_stop_before_a_new_wall_does(seed):
    limits = lone_drone(Random(seed))
    r_min, speed = limits["r_min"], limits["v_max"]
    way, at = speed**2 / (2 * limits["u_max"]), math.ceil(2 * speed / limits["u_max"]) + 1
    side = 4 * (r_min + way)
    trip = (side, side / 2, side / 2), (side + 2 * at * speed, side / 2, side / 2)
    scenario = room(trip, size=(trip[1][0] + side, side, side), **limits)
    x = fly(scenario, max_time=at).positions[-1, 0, 0] + 1.03 * (way + r_min) + 0.02 * speed
    flight = fly(scenario, put(at, box((x, 0, 0), (x, side, side))), max_time=2 * at)
    assert gaps(flight).min() > -1e-3
    assert codes(flight) == ["goal_obstructed"]


@pytest.mark.parametrize(
    ("seed", "options"),
    list(enumerate([{}, {}, {"delay": 0.1, "loss": 0.2}, {"architecture": "centralized"}])),
)
def test_followers_leave_a_drone_the_room_to_stop_before_a_new_wall(seed, options):
    """While a file of drones gathers speed, each plan reaches far past where the drone ahead could stop."""
    random = Random(seed)
    r_min, braking_s = random.uniform(0.3, 1), random.uniform(2.5, 4.5)
    speed, side = r_min * random.uniform(3, 6), 2.5 * r_min
    length, places = 10 * speed * braking_s, r_min * random.uniform(2.05, 2.6) * np.arange(3, 0, -1)
    trips = [((x, side / 2, side / 2), (x + length / 2, side / 2, side / 2)) for x in places]
    scenario = room(
        *trips, size=(length, side, side), r_min=r_min, alpha=0, v_max=speed, u_max=speed / braking_s
    )
    at = round(random.uniform(0.8, 1.5), 1)
    noticed = fly(scenario, max_time=at + notice_time(Options(**options)), **options)
    way = noticed.velocities[-1, 0, 0] ** 2 * braking_s / (2 * speed)
    x = noticed.positions[-1, 0, 0] + 1.5 * way + r_min
    flight = fly(scenario, put(at, box((x, 0, 0), (x, side, side))), max_time=at + 4, **options)
    assert gaps(flight).min() > -1e-3
    assert audit(flight).safe


@pytest.mark.parametrize(("drones", "pocket"), [(2, 1), (4, 2)])
def test_drones_for_which_the_nearest_exit_has_no_room_leave_by_another(drones, pocket):
    places = [(pocket + 1 + index, 0.5, 0.5) for index in range(drones)]
    scenario = room(*zip(places, places, strict=True), size=(20, 1, 1), r_min=0.4, v_max=1, u_max=2)
    flight = fly(scenario, put(1, box((pocket, 0, 0), (pocket + 9, 1, 1))), max_time=11)
    assert (flight.positions[-1, :, 0] < pocket).sum() == pocket
    assert min(gaps(flight, drone)[-1] for drone in range(drones)) >= 0


@pytest.mark.parametrize("seed", range(4))
def test_a_drone_leaves_by_the_shortest_way_at_nearly_full_thrust(seed):
    random = Random(seed)
    limits = lone_drone(random) | {"alpha": 0}
    radius, speed, thrust = limits["r_min"] * random.uniform(2, 10), limits["v_max"], limits["u_max"]
    out = np.array([random.gauss(0, 1) for _ in range(3)])
    start = 3 * radius + out / np.linalg.norm(out) * radius / 2
    ball = {"shape": "sphere", "center": [3 * radius] * 3, "radius": radius}
    flight = fly(room((start, start), size=[6 * radius] * 3, **limits), put(0, ball), remove(8))
    way = radius / 2 + limits["r_min"]
    # The time in which a drone can come to rest just outside.
    least = way / speed + speed / thrust if way > speed**2 / thrust else 2 * math.sqrt(way / thrust)
    left = np.flatnonzero(gaps(flight) >= 0)[0]
    assert flight.times[left] <= least + 0.2
    assert math.dist(flight.positions[left, 0], start) <= 1.1 * way + 0.1 * speed
    assert codes(flight) == ["leaving_obstacle", "goal_obstructed"]
    assert audit(flight).passed


def test_the_way_out_follows_a_corridor_round_its_corner():
    walls = [box((0, 3, 0), (9, 16, 3))]  # which leaves a corridor along y = 1.5, and one along x = 10.5
    scenario = room(((2, 1.5, 1.5),) * 2, size=(12, 16, 3), obstacles=walls)
    flight = fly(scenario, put(0, box((0, 0, 0), (12, 8, 3))), remove(12))
    assert flight.positions[:, 0, 1].max() > 9
    assert audit(flight).passed


@pytest.mark.slow
@pytest.mark.parametrize("architecture", ["distributed", "centralized"])
def test_neighbours_make_room_for_drones_that_must_leave(architecture):
    places = [(x, y, 1.2) for x, y in product((1.1, 3.3, 5.5), (1.1, 3.3))]  # two lanes, and no more
    scenario = room(*zip(places, places, strict=True), size=(16, 4.4, 2.4))
    flight = fly(scenario, put(0.5, box((0, 0, 0), (2, 5, 3))), remove(7), architecture=architecture)
    assert all(gaps(flight, drone)[65] >= 0 for drone in range(6))
    assert audit(flight).passed


def test_a_drone_with_no_way_out_says_so_and_is_blamed():
    flight = fly(room(((5, 6, 3),) * 2), put(0, box((-1, -1, -1), (31, 13, 7))), remove(45))
    assert codes(flight)[0] == "no_way_out"
    assert [breach.other for breach in audit(flight).breaches] == ["obstacle zone"]


@pytest.mark.parametrize("obstacle", [box((14, 0, 0), (15, 12, 6)), box((23, 5, 2), (25, 7, 4))])
def test_a_goal_that_is_cut_off_or_covered_is_waited_for(obstacle, tmp_path):
    scenario = room(((3, 6, 3), (24, 6, 3)))
    flight = fly(scenario, put(1, obstacle), remove(5))
    assert [(x.time, x.code) for x in flight.events if x.time > 3] == [(5, "")]
    assert codes(flight) == ["goal_obstructed"]
    assert write_outputs(flight, tmp_path).passed
    assert load_flight(tmp_path).obstacle_changes == flight.obstacle_changes
    assert "the obstacle zone is removed" in (tmp_path / "report.html").read_text()
    assert fly(scenario, put(1, obstacle)).ending == "impossible"


def test_a_drone_that_waits_for_a_zone_names_the_true_cause():
    ball = {"shape": "sphere", "center": (24, 10, 3), "radius": 1}
    walled = room(((3, 6, 3), (24, 3, 3)), obstacles=[box((14, 0, 0), (15, 12, 6))])
    assert fly(walled, put(0, ball), max_time=1).events[-1].text == (
        "no opening is wide enough for its zone of radius 1.00 m; it waits, since removing zone may help"
    )
    trip = {"name": "d0", "start": (3, 6, 3), "waypoints": [ball["center"]], "goal": (24, 3, 3)}
    scenario = Scenario(version=1, airspace={"min": (0, 0, 0), "max": (30, 12, 6)}, drones=[trip])
    event = fly(scenario, put(0, ball), max_time=1).events[-1]
    assert event.text == "its next waypoint lies in zone, so it waits"


def test_a_waiting_drone_gives_up_its_place_to_one_whose_goal_it_is():
    scenario = room(((4, 6, 3), (12, 6, 3)), ((12, 6, 3), (4, 2, 3)))
    flight = fly(scenario, put(0, {"shape": "sphere", "center": (4, 2, 3), "radius": 1}), max_time=10)
    assert [straggler.drone for straggler in audit(flight).stragglers] == ["d1"]


def test_a_drone_with_a_lidar_waits_for_a_zone_that_it_cannot_see():
    script = put(0, box((7, 0, 0), (8, 6, 4))), remove(2)
    flight = fly(room(((3, 3, 2), (10, 3, 2)), size=(12, 6, 4)), *script, sensing="lidar")
    assert codes(flight)[-1] == "goal_obstructed"
    assert audit(flight).passed


def test_waypoints_outlast_a_diversion():
    trip = {"name": "d0", "start": (3, 6, 3), "waypoints": [(12, 10, 3)], "goal": (20, 3, 3)}
    scenario = Scenario(version=1, airspace={"min": (0, 0, 0), "max": (30, 12, 6)}, drones=[trip])
    assert audit(fly(scenario, put(1, {"shape": "sphere", "center": (4, 6, 3), "radius": 1}))).passed


def test_a_drone_that_follows_a_velocity_leaves_and_then_follows_it_again():
    swarm = LocalSwarm(room(((10, 6, 3),) * 2), Options(faults=[put(0, box((8, 0, 0), (13, 12, 6)))]))
    for _ in range(50):
        swarm.drones[0].follow(Velocity((0.0, 0.5, 0.0)))
        swarm.step()
    vehicles = swarm.simulation.vehicles
    assert vehicles.positions[0, 0] < 7
    assert vehicles.velocities[0] == pytest.approx((0, 0.5, 0), abs=0.02)


PAIR = ((3, 3, 3), (26, 3, 3)), ((3, 9, 3), (26, 9, 3))
WALL = box((9, 0, 0), (10, 12, 6))


@pytest.mark.parametrize("architecture", ["distributed", "centralized"])
def test_a_restarted_drone_that_only_its_peer_can_tell_waits_until_it_knows(architecture):
    script = [put(0, WALL), {"at": 1, "restart": "d0"}, {"at": 0.5, "cut": ("ground_station", "d0")}]
    if architecture == "centralized":
        script += [{"at": 0.5, "cut": ("ground_station", "coordinator")}, {"at": 1, "restart": "coordinator"}]
    swarm = LocalSwarm(room(*PAIR), Options(faults=[*script, remove(7)], architecture=architecture))
    recorder = swarm.simulation.recorder
    while recorder.time < 6:
        swarm.step()
    assert swarm.simulation.vehicles.positions[0, 0] < 4
    assert all([*x.obstacles.in_force] == ["zone"] for x in (*swarm.drones, *swarm._coordinators))
    while recorder.ending() is None:
        swarm.step()
    assert audit(recorder.flight("arrived")).passed


def test_a_drone_holds_for_as_long_as_it_cannot_learn_what_its_peer_knows():
    cuts = [("ground_station", "d0"), ("d0", "d1")]
    script = [{"at": 1, "until": 2.2, "cut": ends, "one_way": True} for ends in cuts]
    flight = fly(room(*PAIR), *script, put(1, box((7.8, 0, 0), (9, 5, 6))))
    assert codes(flight)[0] == "obstacles_outdated"
    assert gaps(flight).min() > -1e-3
    assert audit(flight).passed


@pytest.mark.slow
def test_random_changes_break_no_zone_and_all_arrive():
    centralized = fly_changes({"architecture": "centralized"}, 77)  # It must pass one to leave another.
    trials = [centralized, fly_changes({}, 1), fly_changes({"loss": 0.3, "jitter": 0.1}, 2)]
    broken, arrived, _, caught, _ = change_figures(trials)
    assert (broken.value, arrived.value) == (0, 3)
    assert caught.value >= 3


def test_an_obstacle_that_moves_a_little_stays_in_the_map_while_a_plan_touches_it():
    script = [put(at, box((x, 0, 0), (15, 12, 6))) for at, x in ((0, 11.05), (0.1, 10.9), (0.2, 9.5))]
    swarm, distances = LocalSwarm(room(((10, 6, 3),) * 2), Options(faults=script)), []
    for _ in script:
        swarm.step()
        distances.append(swarm.drones[0].obstacle_map.binding.distance((10, 6, 3)))
    assert distances == pytest.approx([1.05, 1.05, math.inf])
