"""The audit of obstacles that are set in flight, on motions that are given and not planned."""

import numpy as np
import pytest

from tlca_mpc import Options, Scenario
from tlca_mpc.report.audit import audit
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.obstacle_changes import TimedChange

TIMES = np.round(np.arange(401) * 0.1, 6)


def wall(time, low, high):
    box = {"shape": "box", "min": (low, 0, 0), "max": (high, 10, 4)}
    return TimedChange(time=time, name="stage", obstacle=box)


def breaches(start, speeds, *changes):
    """The breaches of a drone of radius 1 m that flies along x, at speeds given as (time, m/s)."""
    speed = np.interp(TIMES, *np.transpose(speeds))
    x = start + np.append(0, np.cumsum(speed[1:] + speed[:-1]) * 0.05)
    scenario = Scenario(
        version=1,
        airspace={"min": (0, 0, 0), "max": (120, 10, 4)},
        defaults={"alpha": 0},
        drones=[{"name": "d0", "start": (start, 5, 2), "goal": (x[-1], 5, 2)}],
    )
    positions, velocities = (np.outer(each, (1, 0, 0))[:, None] for each in (x, speed))
    costs, still = [np.zeros(len(TIMES) - 1)] * 4, np.zeros((len(TIMES), 1))
    flown = TIMES, positions + np.array([0, 5, 2]), velocities, still, *costs, ()
    return audit(Flight(scenario, Options(), "arrived", *flown, obstacle_changes=changes)).breaches


LEAVES = [(0, 0), (2.3, 0), (3.3, 2), (5, 2), (6, 0)]  # 5.4 m


def test_a_drone_that_leaves_promptly_is_not_blamed():
    assert not breaches(20, LEAVES, wall(2, 17, 23))


def test_one_that_lingers_is():
    (breach,) = breaches(20, [(0, 0)], wall(2, 17, 23))
    assert (breach.other, breach.margin_m) == ("obstacle stage", pytest.approx(-3))
    assert 5 < breach.time < 13


def test_small_moves_give_it_no_more_time():
    assert breaches(20, [(0, 0)], *(wall(time, 17 + time % 2 / 10, 23) for time in range(2, 40)))


@pytest.mark.parametrize("every", [1, 10, 65])
def test_small_moves_do_not_excuse_a_flight_through_what_stood_all_along(every):
    moves = [wall(step / 10, 30 - count % 2 / 100, 31) for count, step in enumerate(range(0, 400, every))]
    (breach,) = breaches(10, [(0, 2.5)], *moves)
    assert breach.margin_m == pytest.approx(-1.5, abs=0.02)


def test_a_small_move_excuses_a_zone_as_deep_as_it_reaches():
    backs_off = [(0, 0), (5.5, 0), (6, -1), (6.5, 0)]
    assert not breaches(29, backs_off, wall(0, 30, 31), wall(5, 29.6, 30.6))


def test_one_that_flies_on_through_the_whole_obstacle_is_blamed():
    assert breaches(20, [(0, 0), (2, 0), (3, 2.5)], wall(2, 19, 80))


def test_one_that_comes_back_is_blamed():
    back = [(6.5, 0), (7.5, -2), (8.5, 0), (9.5, 2), (10.5, 0)]
    (breach,) = breaches(20, LEAVES + back, wall(2, 17, 23))
    assert (breach.time, breach.margin_m) == pytest.approx((8.5, -0.6), abs=0.01)


@pytest.mark.parametrize(("ahead", "is_blamed"), [(1.5, False), (3, False), (5, True)])
def test_one_that_enters_is_blamed_if_it_could_have_stopped(ahead, is_blamed):
    assert bool(breaches(10, [(0, 2.5)], wall(4, 20 + ahead, 21 + ahead))) == is_blamed


def test_an_obstacle_counts_only_while_it_stands():
    gone = TimedChange(time=7.5, name="stage", obstacle=None)
    assert not breaches(10, [(0, 2.5)], wall(1, 30, 31), gone, wall(9, 25, 26))
    assert breaches(10, [(0, 2.5)], wall(1, 29.5, 31), gone)[0].margin_m == pytest.approx(-0.25)
