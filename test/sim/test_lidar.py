"""The simulated lidar, and flights by it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from frames import any_transform

from tlca_mpc import fly
from tlca_mpc.bench.sensing import fly_climb, fly_dead_end
from tlca_mpc.bench.sensing_layouts import SMALL_DRONE, boulders
from tlca_mpc.errors import InputError
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.sim.lidar import Lidar
from tlca_mpc.sim.runner import LocalSwarm, fly_locally
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.shapes import Box, Cylinder, Sphere

LIDAR = {"sensing": "lidar", "max_time": 30}
SOLIDS = (
    Cylinder(center=(6, 4), radius=0.5, z=(0, 2.5)),
    Box(min=(4, 0.5, 0.5), max=(4.4, 2.5, 3)),
    Sphere(center=(8.5, 5.5, 1.5), radius=0.7),
)
WEST, EAST = (1, 4, 1.5), (11, 4, 1.5)


def scene(*obstacles, drones=1, **more):
    trips = [{"name": "a", "start": WEST, "goal": EAST}, {"name": "b", "start": EAST, "goal": WEST}]
    airspace = {"min": (0, 0, 0), "max": (12, 8, 3)}
    fields = {"airspace": airspace, "defaults": SMALL_DRONE, "drones": trips[:drones]} | more
    return Scenario(version=1, obstacles=obstacles, **fields)


def wall(x, south=0, north=8):
    return Box(min=(x, south, 0), max=(x + 0.2, north, 3))


def run(swarm, steps):
    for _ in range(steps):
        swarm.step()
    return swarm.simulation.vehicles.positions[0], swarm.drones[0].status


@pytest.mark.parametrize("seed", range(3))
def test_each_return_lies_on_the_first_surface_along_its_ray(seed):
    random = np.random.default_rng(seed)
    intruder = {"name": "x", "radius": 0.4, "path": [[0, 2, 7, 2], [2, 4, 7, 2]]}
    scenario = scene(*SOLIDS, drones=2, intruders=[intruder])
    positions, attitude = (
        np.array([random.uniform((1, 3, 1), (3, 5, 2.8)), (3, 6, 1)]),
        any_transform(random).rotation,
    )
    bodies = [*SOLIDS, Sphere(center=(3, 6, 1), radius=0.15), Sphere(center=(3, 7, 2), radius=0.4)]

    def gaps(points):
        return np.array([points[:, 2], *(body.distance(points) for body in bodies)])

    exact, noisy = (
        Lidar(scenario, Options(sensor_noise=noise, seed=seed)).scan(0, positions, attitude, 10) @ attitude.T
        for noise in (0, 0.03)
    )
    on_surface = np.abs(gaps(positions[0] + exact)) < 1e-4
    assert on_surface.any(axis=0).all()
    assert on_surface.any(axis=1).all()
    assert all(gaps(positions[0] + share * exact).min() > 0 for share in np.linspace(0.1, 0.99, 12))
    errors = np.linalg.norm(noisy, axis=1) - np.linalg.norm(exact, axis=1)
    assert (np.abs(errors).max() <= 0.03, errors.std()) == (True, pytest.approx(0.01, rel=0.1))
    assert 8 < np.linalg.norm(exact, axis=1).max() <= 10


def test_every_ray_returns_in_a_closed_room_and_none_from_outside_the_view():
    room = [wall(0), wall(3), Box(min=(0, 0, 2.9), max=(3, 8, 3))]
    room += [Box(min=(0, y, 0), max=(3, y + 0.1, 3)) for y in (2, 6)]
    scenario, here = scene(*room), np.array([WEST], float)
    assert len(Lidar(scenario, Options()).scan(0, here, np.eye(3), 0)) == 90 * 180
    view = Options(sensor_width=100, sensor_up=30, sensor_down=10)
    x, y, z = Lidar(scenario, view).scan(0, here, any_transform(np.random.default_rng(0)).rotation, 0).T
    azimuths, elevations = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    spans = azimuths.min(), azimuths.max(), elevations.min(), elevations.max()
    assert spans == pytest.approx((-50, 50, -10, 30), abs=0.5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sensor_range": 1.0},
        {"stopping_time": 1.0, "sensor_range": 2.5},
        {"sensor_up": 20, "sensor_down": 15},
    ],
    ids=str,
)
def test_every_new_plan_lies_in_space_that_was_seen_to_be_free(options):
    swarm = LocalSwarm(scene(*SOLIDS), Options(**LIDAR, **options))
    (drone,), recorder, limits = swarm.drones, swarm.simulation.recorder, scene().limits(scene().drones[0])
    assert len(drone.obstacle_map.fixed) == 0
    around = np.array([x for x in itertools.product((-1, 0, 1), repeat=3) if any(x)], float)
    around /= np.linalg.norm(around, axis=1)[:, None]
    while recorder.ending() is None:
        swarm.step()
        for state in drone.plan.states[::-3]:
            center = state[:3] + options.get("stopping_time", 0) * state[3:]
            zone = center + limits.radius(np.linalg.norm(state[3:])) * around
            assert "unknown" not in {drone._mapper.voxels.occupancy(tuple(point)) for point in zone}
    assert audit(recorder.flight(recorder.ending())).passed


@pytest.mark.parametrize("seed", range(2))
def test_a_large_zone_with_a_long_plan_keeps_its_standoff_and_stays_within_what_it_has_seen(seed):
    random = np.random.default_rng(seed)
    limits = Limits(random.uniform(1, 2), random.uniform(0, 0.3), 6, random.uniform(2, 3))
    scenario, options = boulders(limits, seed), Options(**LIDAR, sensor_range=limits.r_min + 2, seed=seed)
    swarm, closest = LocalSwarm(scenario, options), np.inf
    around = random.normal(size=(30, 3))
    around /= np.linalg.norm(around, axis=1)[:, None]
    for _ in range(60):
        swarm.step()
        states = swarm.drones[0].plan.states
        radii = np.array([limits.radius(speed) for speed in np.linalg.norm(states[:, 3:], axis=1)])
        closest = min(
            closest, *((solid.distance(states[:, :3]) - radii).min() for solid in scenario.obstacles)
        )
        for index in (random.integers(len(states)), -1):
            zone = states[index, :3] + radii[index] * around
            assert {swarm.drones[0]._mapper.voxels.occupancy(tuple(point)) for point in zone} == {"free"}
    assert options.sensor_noise < closest < 0.3


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_it_looks_from_the_side_to_climb_and_sink_more_steeply_than_it_sees(seed):
    assert fly_climb(seed).outcome == "arrived"


@pytest.mark.parametrize(
    ("seed", "width", "view", "architecture"),
    [(0, 90, 90, "distributed"), (1, 87, 29, "distributed"), (2, 120, 45, "centralized")],
)
def test_a_drone_that_faces_forward_turns_to_see_a_goal_behind_it(seed, width, view, architecture):
    goal = np.random.default_rng(seed).uniform((3, 1, 1.2), (5, 7, 1.8)).tolist()
    scenario = Scenario(
        **scene(heading="forward").model_dump()
        | {"drones": [{"name": "a", "start": (9, 4, 1.5), "goal": goal}]}
    )
    sensor = {"sensor_width": width, "sensor_up": view, "sensor_down": view}
    result = audit(fly_locally(scenario, Options(**LIDAR, **sensor, architecture=architecture)))
    assert result.passed
    assert result.arrival_s < 10


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sensor_width": 90}, "field of view is 90 degrees wide"),
        ({"missing_return": "unknown"}, "missing_return"),
    ],
)
def test_a_drone_that_cannot_see_its_way_names_the_cause(options, cause):
    scenario = Scenario(**scene().model_dump() | {"drones": [{"name": "a", "start": EAST, "goal": WEST}]})
    flight = fly_locally(scenario, Options(sensing="lidar", max_time=12, **options))
    assert {cause in event.text for event in flight.events if event.text} == {True}


def test_a_short_range_slows_a_fast_drone_to_what_it_can_stop_within():
    fast = scene(wall(9, 2, 6), defaults={"r_min": 0.3, "alpha": 0, "v_max": 8, "u_max": 4})
    flight = fly_locally(fast, Options(**LIDAR, sensor_range=1.5))
    assert audit(flight).passed
    assert 1.5 < np.linalg.norm(flight.velocities, axis=2).max() < np.sqrt(2 * 4 * (1.5 - 0.3))


def test_a_drone_enters_a_dead_end_and_backs_out():
    trial = fly_dead_end(0)
    assert (trial.outcome, trial.extra["depth_m"] > 10) == ("arrived", True)


@pytest.mark.parametrize("architecture", ["distributed", "centralized"])
def test_drones_are_no_walls_to_each_other_and_the_results_keep_what_they_saw(architecture, tmp_path):
    options = Options(**LIDAR, architecture=architecture)
    result = fly(scene(*SOLIDS, drones=2), options, out=tmp_path)
    assert result.audit.passed, result.verdict
    for name in "ab":
        seen = load_flight(tmp_path).seen[name]
        assert np.array_equal(seen, result.flight.seen[name])
        is_on = np.array([solid.distance(seen) < 0.15 for solid in SOLIDS])
        assert (is_on.any(axis=0).all(), is_on.any(axis=1).all()) == (True, True)
    assert np.array_equal(fly_locally(scene(*SOLIDS, drones=2), options).positions, result.flight.positions)


def test_without_scans_it_holds_and_says_so():
    swarm = LocalSwarm(scene(wall(8, 2, 6)), Options(**LIDAR, sensor_range=3))
    simulation = swarm.simulation
    lidar, simulation.lidar = simulation.lidar, None
    position, status = run(swarm, 5)
    assert (tuple(position), status.trouble_code) == (WEST, "waiting_for_scan")
    simulation.lidar = lidar
    last_scan = run(swarm, 15)[0].copy()
    simulation.lidar = None
    position, status = run(swarm, 25)
    assert status.trouble_code == "stale_scan"
    assert simulation.vehicles.velocities == pytest.approx(0, abs=1e-9)
    assert 1 < position[0] - last_scan[0] < 3 - 0.3
    simulation.lidar = lidar
    assert run(swarm, 70)[0] == pytest.approx(EAST, abs=0.1)


@pytest.mark.parametrize("ahead", [1.25, 1.4, 1.6])
def test_it_brakes_for_a_wall_that_appears_across_its_plan(ahead):
    options = Options(**LIDAR)
    swarm = LocalSwarm(scene(), options)
    x = run(swarm, 15)[0][0] + ahead
    assert swarm.drones[0].plan.states[-1, 0] + 0.3 > x
    swarm.simulation.lidar = Lidar(scene(wall(x)), options)
    run(swarm, 20)
    assert (
        audit(replace(swarm.simulation.recorder.flight("timeout"), scenario=scene(wall(x)))).min_margin_m > 0
    )


def test_a_door_that_opens_out_of_sight_is_found_and_no_sensed_map_is_hopeless():
    options, closed = Options(**LIDAR, sensor_range=2), scene(wall(4))
    swarm = LocalSwarm(closed, options)
    while (status := run(swarm, 1)[1]).trouble_code != "no_route":
        assert swarm.simulation.time < 30
    assert not status.hopeless
    is_north = swarm.simulation.vehicles.positions[0, 1] > 4
    swarm.simulation.lidar = Lidar(scene(wall(4, 1.5, 8) if is_north else wall(4, 0, 6.5)), options)
    assert run(swarm, 250)[0] == pytest.approx(EAST, abs=0.1)


@pytest.mark.parametrize("seed", range(3, 6))
def test_noise_does_not_wedge_a_drone_in_a_tight_door(seed):
    posts = [Box(min=(3.04, a, 0), max=(3.14, b, 3)) for a, b in ((0, 3.63), (4.44, 6.5))]
    assert audit(fly_locally(scene(*posts), Options(**LIDAR, seed=seed))).passed


@pytest.mark.parametrize("spare", [0.005, 0.03])
def test_the_route_takes_no_gap_that_the_safety_filter_does_not_let_it_fly(spare):
    radius = (0.95 - 0.03 - spare) / (2 + np.radians(2) / np.sqrt(2))  # leaves that much beside the voxels
    drone = {"name": "a", "start": (2, 1.5, 1.5), "goal": (7, 1, 1.5)}
    fields = scene(wall(4, 1, 5)).model_dump() | {
        "defaults": SMALL_DRONE | {"r_min": radius},
        "drones": [drone],
    }
    assert audit(fly_locally(Scenario(**fields), Options(**LIDAR))).passed


@pytest.mark.parametrize(("view", "seed"), [(15, 0), (15, 1), (30, 2), (90, 3)])
def test_after_a_restart_away_from_its_start_nothing_out_of_view_is_taken_to_be_free(view, seed):
    x, below = np.random.default_rng(seed).uniform((4, 0.2), (5, 0.28)).tolist()
    table = Box(min=(x + 0.4, 3.5, 0), max=(x + 0.6, 4.5, 1.5 - below))
    faults = [{"at": 3.5, "restart": "a"}, {"at": 5, "goal": "a", "to": EAST}]
    fields = scene(table).model_dump() | {"drones": [{"name": "a", "start": WEST, "goal": (x, 4, 1.5)}]}
    swarm = LocalSwarm(Scenario(**fields), Options(**LIDAR, sensor_up=view, sensor_down=view, faults=faults))
    position, status = run(swarm, 70)
    assert audit(swarm.simulation.recorder.flight("timeout")).min_margin_m > 0
    assert (status.trouble_code, position[0] > x + 0.1) == (
        ("", True) if view == 90 else ("unseen_space", False)
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_vehicle_that_hovers_a_little_off_its_start_flies_with_a_narrow_view(seed):
    swarm = LocalSwarm(scene(), Options(**LIDAR, sensor_up=15, sensor_down=15))
    swarm.simulation.vehicles.positions[0] += np.random.default_rng(seed).uniform(-1, 1, 3) * (0.3, 0.3, 0.1)
    assert run(swarm, 30)[0][0] > 4


def test_after_a_jump_of_its_position_a_drone_with_a_narrow_view_takes_nothing_to_be_free():
    swarm = LocalSwarm(scene(), Options(**LIDAR, sensor_up=15, sensor_down=15))
    run(swarm, 1)
    swarm.simulation.vehicles.positions[0, 0] += 5
    position, _ = run(swarm, 1)
    mapper = swarm.drones[0]._mapper
    assert mapper.voxels.occupancy(tuple(position + np.array([0.6, 0, -0.3]))) == "unknown"
    assert mapper.trouble(swarm.simulation.time).code == "unseen_space"


def test_a_jump_of_its_position_empties_the_map():
    swarm = LocalSwarm(scene(*SOLIDS), Options(**LIDAR))
    run(swarm, 3)
    (drone,), (state,) = swarm.drones, swarm.simulation.estimates()
    assert len(drone.seen_points()) > 0
    drone.observe(replace(state, position=state.position + np.array([0, 1, 0])))
    drone.begin(3, state.time)
    assert len(drone.seen_points()) == 0


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"sensor_range": 4}, "choose the sensing lidar"),
        ({"sensing": "lidar", "method": "paper"}, "choose the method safe"),
        ({"sensing": "lidar", "sensor_range": 0.4}, "too short"),
    ],
)
def test_options_that_cannot_work_are_refused(options, text):
    with pytest.raises(InputError, match=text):
        fly(scene(), Options(**options))
