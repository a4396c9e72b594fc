"""No pattern of lost, late, repeated or reordered messages breaks a zone, and each rule is needed."""

import numpy as np
import pytest
from hostile_air import HostileAir, weather
from scenes import scene

from tlca_mpc.planning.native.pairs import Pairs
from tlca_mpc.planning.protocol import eviction, handshake
from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.planning.protocol.history import History
from tlca_mpc.planning.protocol.keep_out import KeepOut
from tlca_mpc.planning.safe_planner import STARTING, SafePlanner
from tlca_mpc.world.shapes import Sphere

CORNERS = [(2, 2, 1.5), (10, 10, 1.5), (2, 10, 1.5), (10, 2, 1.5), (6, 1.2, 1.5)]


def crossing(count=5, **rest):
    """Drones that all want the middle of a room too low to pass over one another."""
    return scene(*((p, (12 - p[0], 12 - p[1], p[2])) for p in CORNERS[:count]), size=(12, 12, 3), **rest)


def lossy_flights():
    for seed in range(3):
        air = HostileAir(crossing())
        air.fly(4)
        air.fly(70, weather(seed, loss=0.6, oldest=4))


def approach(first_goal, second_goal, cut, steps=140):
    """d0 and d1 start far apart on one line, with d2 parked aside, and lose these links at once."""
    flights = [((2, 6, 1.5), (first_goal, 6, 1.5)), ((28, 6, 1.5), (second_goal, 6, 1.5))]
    air = HostileAir(scene(*flights, ((28, 2, 1.5), (28, 2, 1.5)), size=(30, 12, 3)))
    air.fly(4)
    air.cut = {link for a, b in cut for link in ((a, b), (b, a))}
    air.fly(steps)
    return air


def flight_through_a_deaf_drones_goal():
    approach(10, 8, cut=[(0, 1), (0, 2)])


def flight_through_a_deaf_drones_start():
    approach(10, 2, cut=[(0, 1), (0, 2)])


def head_on_across_a_partition():
    approach(20, 10, cut=[(0, 1), (0, 2)])


def head_on_with_one_link_cut():
    approach(20, 10, cut=[(0, 1)])


def rejoin_during_a_cut():
    """d1 joins in the way of d0, which does not hear it. Only d2 can tell d0 of it."""
    air = HostileAir(scene([(2, 6, 1.5)] * 2, [(26, 6, 1.5)] * 2, [(2, 2, 1.5)] * 2, size=(30, 12, 3)))
    air.drones[1].leave()
    air.fly(4)
    air.cut = {(0, 1), (1, 0)}
    air.boot(1, (10, 6, 1.5))
    air.drones[0].go_to((20, 6, 1.5))
    air.fly(70)


def goodbye_of_the_only_witness():
    """d0 evicts d1 and is evicted itself. d1 flies on, which only d2 knows, and d2 leaves."""
    air = approach(2, 10, cut=[(0, 1)], steps=30)
    air.partition([0])
    air.fly(130)
    assert air.is_home(1)
    air.drones[2].leave()
    air.fly(1)
    air.cut = {(0, 1), (1, 0)}
    air.drones[0].go_to((20, 6, 1.5))
    air.fly(60)


def restart_ahead_of_a_follower():
    slow = {"u_max": 0.5}
    flights = [((5, 2, 1.6), (37, 2, 1.6), slow), ((2, 2, 1.6), (34, 2, 1.6), slow)]
    air = HostileAir(scene(*flights, size=(40, 4, 3.2)))
    air.fly(30)
    air.restart(0)
    air.fly(60)


def no_wait(planner, *_):
    planner._steps_waited = None
    return STARTING


def newest_plan_only(peers):
    history, others = peers._history, peers.addresses.values()
    newest = [history.newest] * len(others)
    return Pairs(history.oldest, history.addresses, others, newest, newest)


NOWHERE = Sphere(center=(0, 0, 99), radius=1)
RULES = {
    "keep out of a stranger's place": (rejoin_during_a_cut, handshake, "adopt_records", lambda *_: None),
    "take no goodbye that names a stranger": (
        goodbye_of_the_only_witness,
        AcknowledgingTable,
        "_hides_a_stranger",
        lambda *_: False,
    ),
    "let an earlier plan end": (restart_ahead_of_a_follower, SafePlanner, "_delay", no_wait),
    "obey the planes of every unacknowledged plan": (
        lossy_flights,
        AcknowledgingTable,
        "pairs",
        newest_plan_only,
    ),
    "keep to unacknowledged claims": (flight_through_a_deaf_drones_goal, History, "claims", lambda _: 0),
    "keep out of a lost peer's claim": (
        flight_through_a_deaf_drones_start,
        KeepOut,
        "_region",
        lambda *_: NOWHERE,
    ),
    "give a peer up only with a majority": (
        head_on_across_a_partition,
        eviction,
        "is_majority",
        lambda *_: True,
    ),
    "vote for one side only": (
        head_on_with_one_link_cut,
        eviction.Voter,
        "_has_backed_the_other",
        lambda *_: False,
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_zones_hold_with_the_rule(name):
    flights, *_ = RULES[name]
    flights()


@pytest.mark.parametrize("name", RULES)
def test_zones_break_without_the_rule(name, monkeypatch):
    flights, *removal = RULES[name]
    monkeypatch.setattr(*removal)
    with pytest.raises(AssertionError, match="zones overlap"):
        flights()


def test_nobody_moves_before_all_are_heard():
    air = HostileAir(crossing())
    air.partition([4])
    air.fly(30)
    assert np.array_equal([air.position(index) for index in range(5)], CORNERS)
    assert air.drones[0].status.trouble == "waiting to be heard by d4"


def test_all_arrive_once_a_partition_heals():
    air = HostileAir(crossing())
    air.fly(15)
    air.partition([0, 1])
    air.fly(50)
    air.cut = set()
    air.fly(200)
    assert all(map(air.is_home, range(5)))
    assert [drone.status.trouble for drone in air.drones] == [""] * 5


def test_the_others_finish_round_a_crashed_drone_and_it_finishes_after_a_restart():
    starts = [(3, 10, 2), (10, 3, 2), (10, 17, 2), (17, 7, 2)]
    air = HostileAir(scene(*((p, (20 - p[0], 20 - p[1], 2)) for p in starts), size=(20, 20, 4)))
    air.fly(28)
    air.dead.add(0)
    air.fly(220)
    assert [air.is_home(index) for index in range(4)] == [False, True, True, True]
    assert air.drones[1].status.trouble == "it has given up waiting for d0"
    air.boot(0, air.position(0))
    air.fly(100)
    assert all(map(air.is_home, range(4)))


def test_a_restart_during_a_cut_does_not_hand_the_vote_to_the_other_side():
    air = approach(16, 10, cut=[(0, 1)])
    assert air.is_home(0)
    air.boot(0, air.position(0))
    air.fly(120)
    assert air.position(1)[0] > 24


def test_drones_that_list_one_another_all_fly_on_when_the_links_heal():
    air = HostileAir(crossing())
    air.fly(6)
    air.cut = {(0, 1), (1, 0), (0, 2), (2, 0)}
    air.fly(25)
    air.cut = set()
    air.fly(200)
    assert all(map(air.is_home, range(5)))


def test_a_lost_peer_may_leave_and_join_again_within_one_step():
    air = approach(10, 20, cut=[(0, 1), (0, 2)])
    air.drones[0].leave()
    air.fly()
    goodbye = air.sent[0][-1]
    air.boot(0, air.position(0))
    air.fly()
    for other in air.drones[1:]:
        other.receive([goodbye, air.sent[0][-1]], air.now)
    air.cut = set()
    air.fly(60)
    assert air.is_home(0)


def test_of_two_drones_that_lose_each_other_the_first_by_name_flies_on():
    air = HostileAir(scene(((2, 6, 1.5), (20, 6, 1.5)), ((28, 6, 1.5), (10, 6, 1.5)), size=(30, 12, 3)))
    air.fly(4)
    air.partition([0])
    air.fly(140)
    assert air.is_home(0)
    assert air.position(1)[0] > 24


def test_zones_hold_on_a_bad_network_after_the_first_peer_has_left():
    air = HostileAir(crossing())
    air.fly(6)
    air.drones[0].leave()
    air.fly()
    air.gone.add(0)
    air.fly(60, weather(2, loss=0.5, oldest=3))
    air.fly(150)
    assert all(map(air.is_home, range(1, 5)))
