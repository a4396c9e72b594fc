import numpy as np
import pytest
from scenes import scene

from tlca_mpc import InputError, Options, fly
from tlca_mpc.bench.traffic_layouts import beside_circuit, beside_ring
from tlca_mpc.planning.navigation.forecast import Forecast, constant_velocity
from tlca_mpc.planning.navigation.track_history import TrackHistory
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Sighting, State
from tlca_mpc.world.tracking_profile import POINT_MASS

PARKED = {"name": "x", "radius": 0.5, "path": [(0, 10, 14, 4)]}
CROSSING = scene(((2, 10, 4), (18, 10, 4)), size=(20, 20, 8), intruders=[PARKED])


def wary(sighting, times):
    return np.tile(sighting.state.position, (len(times), 1)), np.full(len(times), 4.0)


def broken(sighting, times):
    return np.full((len(times), 3), np.nan), np.zeros(len(times))


def raising(sighting, times):
    raise RuntimeError("no model")


def test_the_default_flies_straight_on_with_a_growing_error():
    sighting = Sighting("x", 0.5, State(10.0, np.zeros(3), np.array([2.0, 0, 0])))
    positions, errors = constant_velocity(sighting, np.array([10.0, 11, 13]))
    assert positions[:, 0].tolist() == [0, 2, 6]
    assert 0 == errors[0] < errors[1] < errors[2]


def test_a_users_predictor_sets_the_berth():
    def nearest(predictor):
        result = fly(CROSSING, Options(predictor=predictor))
        assert result.audit.passed
        return np.linalg.norm(result.flight.positions[:, 0] - (10, 14, 4), axis=1).min()

    assert nearest(None) == pytest.approx(4, abs=0.1)
    assert nearest(f"{__name__}:wary") > 5.5


@pytest.mark.parametrize("predictor", ["broken", "raising"])
def test_a_faulty_predictor_is_reported_and_the_default_takes_over(predictor):
    result = fly(CROSSING, Options(predictor=f"{__name__}:{predictor}"))
    assert result.audit.passed
    assert "its predictor failed" in result.flight.events[0].text


@pytest.mark.parametrize("name", ["no_such_module:f", "math:nothing", "math:pi", "not a name"])
def test_a_predictor_that_cannot_be_loaded_is_bad_input(name):
    with pytest.raises(InputError, match="module:function"):
        fly(CROSSING, Options(predictor=name))


def test_a_drone_takes_the_farther_door_when_an_intruder_patrols_the_near_one():
    walls = [
        {"shape": "box", "min": (9, low, 0), "max": (10, high, 3)}
        for low, high in ((0, 3), (7, 13), (17, 20))
    ]
    patrol = {"name": "x", "radius": 0.5, "path": [(4 * leg, 9.5, 4.5 + leg % 2, 1.5) for leg in range(20)]}
    scenario = scene(((3, 5, 1.5), (16, 5, 1.5)), size=(20, 20, 3), obstacles=walls, intruders=[patrol])
    result = fly(scenario, Options(max_time=40))
    assert result.audit.passed, result.verdict
    assert result.flight.positions[:, 0, 1].max() > 13


SMALL = {"r_min": 0.15, "alpha": 0, "v_max": 1, "u_max": 2, "downwash": 2}


def test_a_drone_stays_at_its_goal_while_an_intruder_circles_well_clear_of_it():
    circle = [(t, 10 + 2 * np.cos(t / 2), 10 + 2 * np.sin(t / 2), 1) for t in np.arange(0, 13, 0.25)]
    intruder, home = {"name": "x", "radius": 0.3, "path": circle}, (14, 10, 1)
    swarm = LocalSwarm(scene((home, home, SMALL), size=(20, 20, 3), intruders=[intruder]), Options())
    for _ in range(120):
        swarm.step()
        assert np.linalg.norm(swarm.simulation.vehicles.positions - home) < 0.02


@pytest.mark.parametrize(
    ("speed", "distance", "remaining", "due"),
    [(1, 2.5, 0, True), (1, 4, 0, False), (1, 4, 1, True), (0.2, 1.2, 0, True), (0.2, 2, 0, False)],
)
def test_an_intruder_is_heeded_sooner_if_it_is_slow_or_the_drone_has_a_way_to_go(
    speed, distance, remaining, due
):
    sighting = Sighting("x", 0.34, State(0.0, np.array([-distance, 0, 0]), np.array([speed, 0, 0])))
    limits = planning_limits(Limits(**SMALL), Options(), POINT_MASS)
    history = TrackHistory()
    history.note(sighting, 0)
    forecast = Forecast(sighting, history, 0.0, None, 0, 3, limits)
    assert forecast.is_due((0, 0, 0), remaining) == due


def circling(sighting, times):
    angles = np.arctan2(*sighting.state.position[1::-1]) + times - sighting.state.time
    return np.column_stack([2.1 * np.cos(angles), 2.1 * np.sin(angles), 1.2 + 0 * angles]), 0 * angles


@pytest.mark.parametrize("predictor", [None, f"{__name__}:circling"])
def test_a_goal_beside_circling_traffic_is_reached_and_kept(predictor):
    scenario = beside_ring(1)
    swarm = LocalSwarm(scenario, Options(predictor=predictor))
    for step in range(140):
        swarm.step()
        left = np.linalg.norm(swarm.simulation.vehicles.positions - scenario.drones[0].goal)
        assert step < 80 or left < 0.05


def test_a_drone_leaves_a_ring_of_faster_intruders_under_a_low_ceiling():
    intruders = [each.model_dump() for each in beside_ring(0).intruders]
    airspace = {"min": (-5, -5, 0), "max": (5, 5, 1.9)}
    scenario = scene(((0.3, 0, 1.2), (4, 1, 1.2), SMALL), airspace=airspace, intruders=intruders)
    result = fly(scenario, Options(max_time=35))
    assert result.audit.passed, result.verdict


def test_a_goal_behind_a_shuttling_patrol_is_reached():
    result = fly(beside_circuit(11), Options(max_time=35))
    assert result.audit.passed, result.verdict


def test_the_room_to_escape_is_given_up_only_for_a_regular_intruder_that_delays_the_drone():
    limits = planning_limits(Limits(**SMALL), Options(), POINT_MASS)

    def avoidance_radius(rate, delay):
        history, position = TrackHistory(), np.zeros(3)
        for step in range(50):
            velocity = 2 * np.array([np.cos(rate * step * STEP_S), np.sin(rate * step * STEP_S), 0])
            position = position + velocity * STEP_S
            sighting = Sighting("x", 0.3, State(step * STEP_S, position, velocity))
            history.note(sighting, step)
        return Forecast(sighting, history, delay, None, step, 3, limits).avoidance_radius

    assert avoidance_radius(0, 100) == avoidance_radius(0, 0) > avoidance_radius(1, 0) > 0.3 + 1.5
    assert 0.3 + 0.15 < avoidance_radius(1, 100) < 0.6


def test_an_intruder_that_keeps_a_drone_from_its_goal_from_afar_is_named():
    # It zigzags at random, so it never earns the trust that would shrink its avoidance radius.
    angles = np.cumsum(np.random.default_rng(0).uniform(2, 4.3, 60))
    points = np.column_stack([10 + 0.8 * np.cos(angles), 10 + 0.8 * np.sin(angles), 1 + 0 * angles])
    times = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))] / 2
    restless = {"name": "x", "radius": 0.3, "path": np.column_stack([times, points]).tolist()}
    sluggish = SMALL | {"u_max": 0.6}
    bystander = PARKED | {"name": "y"}
    scenario = scene(
        ((14.5, 10, 1), (12, 10, 1), sluggish), size=(20, 20, 2), intruders=[restless, bystander]
    )
    result = fly(scenario, Options(max_time=15))
    assert {event.text for event in result.flight.events if event.text} == {"blocked by x"}
