import math
import random

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import Options, fly
from tlca_mpc.planning.navigation.stall_timer import StallTimer
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.plan import STEP_S

TIMES = np.arange(600) * STEP_S


def vehicles():
    """Top speeds and accelerations from all over the supported range."""
    draw = random.Random(0)
    speeds = [0.5 * 40 ** draw.random() for _ in range(20)]
    return [(v, draw.uniform(max(v / 5, 0.5), 15)) for v in speeds]


def stalls(left, v_max, u_max, speed=0.0, held=lambda time: False):
    timer, found = StallTimer(u_max, speed), []
    for time, each in zip(TIMES, left, strict=True):
        timer.update(each, v_max, held(time))
        found.append(timer.is_stalled)
    return np.array(found)


@pytest.mark.parametrize(
    "motion",
    [
        lambda t: 0 * t,
        lambda t: 0.01 * t,
        lambda t: -abs(np.sin(t)),
        lambda t: -3 * (1 - np.cos(2 * math.pi * t / 9)) / 2,
    ],
    ids=["standing", "creeping", "shuttling", "circling"],
)
def test_no_progress_is_noticed_within_ten_seconds_and_for_good(motion):
    for v_max, u_max in vehicles():
        assert stalls(v_max * (100 - motion(TIMES)), v_max, u_max)[100:].all()


def test_a_drone_on_its_way_is_never_stalled():
    for v_max, u_max in vehicles():
        turning = np.cumsum(np.minimum(-v_max + u_max * TIMES, v_max)) * STEP_S
        assert not stalls(2000 - turning, v_max, u_max, speed=v_max).any()
        assert not stalls(2000 - 0.05 * v_max * TIMES, v_max, u_max).any()
        assert not stalls(2000 - v_max * (TIMES - 30 * (TIMES > 10)), v_max, u_max).any()  # a detour
        assert not stalls(v_max * np.exp(-TIMES / 10), v_max, u_max).any()  # the last stretch


def test_a_hold_does_not_count():
    found = stalls(10 + np.minimum(TIMES, 3), 2.5, 3.0, held=lambda time: time < 30)
    assert TIMES[found.argmax()] == pytest.approx(35, abs=0.2)


def reports(swarm, seconds):
    for _ in range(round(seconds / STEP_S)):
        swarm.step()
    return [(event.time, event.text) for event in swarm.simulation.recorder.events if event.name == "d0"]


@pytest.mark.parametrize("size", [0.2, 3])
def test_only_the_drone_ahead_is_named_and_not_those_behind_or_beyond_or_the_wall(size):

    places = [(5.5, 16), (8, 8), (3, 3), (10.5, 10.5)]
    flights = [[size * np.array([x, 1.2, 1.2]) for x in ends] for ends in places]
    pipe = scene(*flights, size=(18 * size, 2.4 * size, 2.4 * size), defaults={"r_min": size})
    swarm = LocalSwarm(pipe, Options())
    for drone in swarm.drones[1:]:
        drone.hold("stay")
    (time, text), *_ = reports(swarm, 10)
    assert time >= 5
    assert "d1" in text
    assert not any(word in text for word in ("d2", "d3", "wall"))


def test_an_intruder_that_hovers_on_the_goal_is_named():
    intruders = [
        {"name": name, "radius": 0.5, "path": [(0, *at)]}
        for name, at in (("x", (6, 6, 4)), ("y", (1, 11, 7)))
    ]
    swarm = LocalSwarm(scene(((2, 6, 4), (6, 6, 4)), intruders=intruders), Options())
    assert [text for _, text in reports(swarm, 10)] == ["blocked by x"]


@pytest.mark.parametrize(
    ("height", "margin", "cause"),
    [(0.605, 0, "more room the faster it flies"), (3, 0.2, "too near to its goal")],
)
def test_a_wall_is_named_with_the_reason(height, margin, cause):
    flight = ((2, 2, height / 2), (3, 2, 0.3))
    room = scene(flight, size=(6, 6, height), defaults={"r_min": 0.3})
    ((_, text),) = reports(LocalSwarm(room, Options(margin=margin)), 10)
    assert text.startswith("blocked by a wall")
    assert text.endswith(cause)


@pytest.mark.parametrize(("radius", "waypoint"), [(0.3, (4, 0.05, 0.05)), (1, (4, 2, 0.55))])
def test_a_waypoint_without_room_is_not_called_the_goal(radius, waypoint):
    room = scene(((2, 2, 2), (6, 2, 2), {"waypoints": [waypoint]}), defaults={"r_min": radius})
    ((_, text),) = reports(LocalSwarm(room, Options(margin=0.15)), 10)
    assert text.endswith("too near to its waypoint")


def test_a_drone_that_was_held_is_not_blocked_as_it_sets_off():
    swarm = LocalSwarm(scene(((2, 6, 4), (10, 6, 4))), Options())
    swarm.drones[0].hold("wait")
    reports(swarm, 7)
    swarm.drones[0].hold(None)
    assert [text for _, text in reports(swarm, 2)] == ["wait", ""]


def test_a_jam_without_a_solution_ends_the_flight_while_another_drone_still_flies():
    ends = [(2, 1.2, 1.2), (8, 1.2, 1.2)]
    far = ((40, 1.2, 1.2), (140, 1.2, 1.2))
    wall = {"shape": "box", "min": (10, 0, 0), "max": (11, 2.4, 2.4)}
    result = fly(scene(ends, ends[::-1], far, size=(142, 2.4, 2.4), obstacles=[wall]))
    flight = result.flight
    proof = next(event for event in flight.events if event.code == "unsolvable_jam")
    assert (flight.ending, flight.times[-1]) == ("impossible", pytest.approx(proof.time + STEP_S))
    assert flight.velocities[-1, 2, 0] > 1
    assert "the jam of d0, d1 has no solution" in result.verdict


def test_a_vehicle_that_a_wind_keeps_from_settling_says_so():
    result = fly(scene(((4, 6, 4), (5, 6, 4))), Options(vehicle="quadrotor", wind=0.5, max_time=9))
    assert "its vehicle does not settle" in result.verdict
