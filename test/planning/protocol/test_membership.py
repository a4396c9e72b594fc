"""Drones leave, join, restart and fail at any moment. No zone breaks, and every healthy drone arrives."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hostile_air import HostileAir
from scenes import scene

from tlca_mpc import fly
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan

pytestmark = pytest.mark.slow


def lanes(count, length=16):
    flights = [((2, 2 + 5 * lane, 1.5), (length - 2, 2 + 5 * lane, 1.5)) for lane in range(count)]
    return scene(*flights, size=(length, 5 * count, 3))


def at(time, kind, *names, **rest):
    return [{"at": time, kind: name, **rest} for name in names]


def both_ways(*links):
    return {link for a, b in links for link in ((a, b), (b, a))}


PAST_A_HOVER = scene(((2, 6, 1.5), (16, 6, 1.5)), [(10, 6, 1.5)] * 2, [(2, 10, 1.5)] * 2, size=(18, 12, 3))
SLOW = {"u_max": 0.5}
# The goals lie well beyond where d0 can leave, since a leaver gives up at once a place that holds a goal.
IN_FILE = scene(((5, 2, 1.6), (20, 2, 1.6), SLOW), ((2, 2, 1.6), (17, 2, 1.6), SLOW), size=(23, 4, 3.2))
# Each case takes the time of its first fault, and gives a scenario, a script, and the drones that stay away.
CASES = {
    "two rejoin and cannot hear each other": lambda t: (
        PAST_A_HOVER,
        at(0, "goal", "d0", to=(2, 6, 1.5))
        + at(t, "leave", "d0", "d1")
        + at(t + 1, "cut", ["d0", "d1"])
        + at(t + 1, "join", "d0")
        + at(t + 1.1, "join", "d1")
        + at(t + 3, "goal", "d0", to=(16, 6, 1.5)),
        [],
    ),
    "a restart in motion": lambda t: (IN_FILE, at(t + 1, "kill", "d0") + at(2 * t + 1, "restart", "d0"), []),
    "a short leave in a corridor": lambda t: (
        IN_FILE,
        at(t + 2, "leave", "d0") + at(t + 4, "join", "d0"),
        [],
    ),
    "a goodbye is missed": lambda t: (
        lanes(4),
        at(t, "cut", ["d3", "d0"], one_way=True) + at(t, "leave", "d3") + at(t + 0.5, "kill", "d3"),
        ["d3"],
    ),
    "most have landed": lambda t: (
        lanes(7),
        at(t, "leave", "d4", "d5", "d6") + at(t + 0.5, "kill", "d4", "d5", "d6") + at(t + 1, "kill", "d3"),
        ["d3", "d4", "d5", "d6"],
    ),
    "a drone dies with a wrong clock": lambda t: (
        lanes(4),
        at(t, "clock", "d3", offset=-t, until=t + 0.2) + at(t + 0.2, "kill", "d3"),
        ["d3"],
    ),
    "a drone starts with a wrong clock": lambda t: (lanes(3), at(0, "clock", "d0", offset=-t), ["d0"]),
    "a clock stays wrong": lambda t: (lanes(3), at(t, "clock", "d0", offset=t), ["d0"]),
    "all batteries are swapped in turn": lambda t: (
        lanes(3),
        at(t, "leave", "d2")
        + at(t + 0.5, "kill", "d2")
        + at(t + 1, "leave", "d0")
        + at(t + 2, "restart", "d0")
        + at(t + 4, "leave", "d1")
        + at(t + 5, "restart", "d1"),
        ["d2"],
    ),
    "both restart in turn while the third is dead": lambda t: (
        lanes(3, 30),
        at(t, "kill", "d2") + at(t + 3, "restart", "d0") + at(t + 6, "restart", "d1"),
        ["d2"],
    ),
    "all but one die in turn": lambda t: (
        lanes(4, 40),
        at(t, "kill", "d3") + at(t + 3, "kill", "d2") + at(t + 9, "kill", "d1"),
        ["d1", "d2", "d3"],
    ),
    "a drone evicts one that the third still hears, and dies": lambda t: (
        lanes(3, 30),
        at(t, "cut", ["d0", "d1"]) + at(t + 3, "kill", "d0"),
        ["d0"],
    ),
    "half die at once, and one is forgotten": lambda t: (
        lanes(2),
        at(t, "kill", "d0") + at(t + 4, "forget", "d0"),
        ["d0"],
    ),
    "a drone is deaf for good": lambda t: (
        lanes(3),
        at(t, "cut", ["d1", "d0"], ["d2", "d0"], one_way=True),
        ["d0"],
    ),
}


def assert_safe_and_home(result, away):
    assert result.audit.min_margin_m >= 0, result.verdict
    drones = result.flight.scenario.drones
    distances = np.linalg.norm(result.flight.positions[-1] - [drone.goal for drone in drones], axis=1)
    missing = [drone.name for drone, distance in zip(drones, distances, strict=True) if distance > 0.1]
    assert set(missing) <= set(away), result.verdict


@pytest.mark.parametrize("case", CASES)
def test_the_healthy_drones_arrive(case):
    scenario, faults, away = CASES[case](random.Random(case).randint(3, 25) / 10)
    assert_safe_and_home(fly(scenario, Options(faults=faults, max_time=32)), away)


@pytest.mark.parametrize("seed", range(2))
def test_the_others_arrive_when_a_drone_falls_silent_on_a_very_lossy_link(seed):
    options = Options(loss=0.7, silence=(("d3", 2.0),), seed=seed, max_time=25)
    assert_safe_and_home(fly(lanes(4), options), ["d3"])


@pytest.mark.parametrize(("offset", "delay", "jitter"), [(-0.25, 0.3, 0), (0.04, 0.05, 0.1), (0.07, 0, 0.1)])
def test_a_skew_that_the_delay_would_hide_holds_the_drone_with_the_wrong_clock(offset, delay, jitter):
    result = fly(
        lanes(3), Options(delay=delay, jitter=jitter, faults=at(1, "clock", "d0", offset=offset), max_time=16)
    )
    assert_safe_and_home(result, ["d0"])
    assert [event.code for event in result.flight.events if event.name == "d0"][-1] == "clock_skew"


def far_apart():
    """d0 and d1 are to swap places on one line, with d2 parked aside."""
    ends = [(2, 6, 1.5), (26, 6, 1.5)]
    air = HostileAir(
        scene((ends[0], (20, 6, 1.5)), (ends[1], (8, 6, 1.5)), [(14, 1.5, 1.5)] * 2, size=(28, 12, 3))
    )
    air.fly(4)
    return air


@pytest.mark.parametrize("age", [0, 23, 30])
def test_a_voter_that_restarts_and_first_hears_an_old_message_does_not_back_both_sides(age):
    air = far_apart()
    air.cut = both_ways((0, 1))
    air.fly(30)
    air.cut |= both_ways((0, 2))
    air.boot(2, air.position(2))
    air.drones[2].receive([air.sent[0][-1 - age]], air.now)
    air.fly(100)
    assert air.position(1)[0] > 22


def test_a_deaf_drone_blocks_no_more_than_a_mute_one_and_is_avoided_where_the_wind_takes_it():
    air = far_apart()
    claim = air.sent[1][-1].claim
    air.drones[0].go_to((2, 6, 1.5))
    air.cut = {(0, 1), (2, 1)}
    air.fly(30)
    assert [record.radius for record in air.sent[0][-1].view.absent] == [pytest.approx(claim, abs=0.3)]
    air.flown[1] = Plan.at_rest(air.step, np.array([12.0, 6, 1.5]))
    air.fly(5)
    air.drones[0].go_to((20, 6, 1.5))
    air.fly(130)
    assert air.is_home(0)


def test_a_joiner_that_is_heard_once_freezes_nobody_and_its_place_stays_blocked_until_it_is_forgotten():
    air = HostileAir(lanes(3, 40))
    air.fly(5)
    air.add(replace(air.missions[0], name="new"), (30, 2, 1.5))
    air.cut = {(3, 0), (3, 2)}
    air.fly()
    air.dead.add(3)
    air.fly(30)
    air.restart(0)
    air.fly(190)
    assert all(map(air.is_home, range(3)))
    air.drones[0].go_to((30, 2, 1.5))
    air.fly(70)
    assert (air.drones[0].status.trouble_code, "new" in air.drones[0].status.trouble) == (
        "blocked_by_lost_peer",
        True,
    )
    air.gone.add(3)
    assert air.drones[1].forget("new", air.now) == ""
    air.fly(60)
    assert air.position(0) == pytest.approx((30, 2, 1.5), abs=0.1)


def test_a_drone_without_a_majority_names_whom_it_waits_for_and_what_would_release_it():
    air = HostileAir(lanes(2))
    air.fly(5)
    assert "still heard" in air.drones[1].forget("d0", air.now)
    air.dead.add(0)
    air.fly(70)
    status = air.drones[1].status
    assert status.trouble_code == "unacknowledged"
    assert "no answer from d0" in status.trouble
    assert "forget d0" in status.trouble


def test_a_drone_that_is_forgotten_in_flight_is_avoided_until_its_plan_has_ended():
    air = HostileAir(IN_FILE)
    air.fly(50)
    air.dead.add(0)
    air.fly(16, lambda *_: [])
    assert air.drones[1].forget("d0", air.now) == ""
    air.fly(air.flown[0].last_step - air.step, lambda *_: [])


def test_a_drone_that_was_forgotten_in_error_is_avoided_once_it_is_heard_and_flies_on():
    air = far_apart()
    air.partition([1])
    air.fly(30)
    assert [air.drones[index].forget("d1", air.now) for index in (0, 2)] == ["", ""]
    air.cut = set()
    air.fly(130)
    assert all(map(air.is_home, range(3)))


GRAZING = {"name": "x", "radius": 0.4, "path": [[9, 2, 16.2, 2], [19, 2, 1.2, 2]]}


@pytest.mark.parametrize(
    ("architecture", "fault"),
    [
        ("distributed", {"kill": "d0"}),
        ("distributed", {"cut": ["d1", "d0"], "one_way": True}),
        ("centralized", {"kill": "coordinator"}),
    ],
    ids=["its only peer is dead", "it is mute", "the coordinator is dead"],
)
def test_a_drone_that_waits_still_dodges_and_returns(architecture, fault):
    scenario = scene([(10, 8, 2)] * 2, [(2.8, 8, 2)] * 2, size=(14, 18, 4), intruders=[GRAZING])
    faults = [{"at": 1} | fault, {"at": 19, "goal": "d1", "to": (2.8, 8, 2)}]
    result = fly(scenario, Options(architecture=architecture, faults=faults, max_time=20))
    assert result.audit.passed, result.verdict


@pytest.mark.parametrize("width", [8, 2.4])
def test_the_place_of_a_drone_that_has_left_is_avoided_unless_it_blocks_the_way(width):
    middle = (8, width / 2, 1.5)
    air = HostileAir(scene(((2, *middle[1:]), (14, *middle[1:])), [middle] * 2, size=(16, width, 3)))
    air.drones[1].leave()
    air.fly(95)
    if width < 4:
        air.gone.add(1)
    air.fly(110)
    assert air.is_home(0)
