"""Every reason for a hold reaches the console, and a flood does not."""

import random

import pytest

from tlca_mpc.nodes.core.console import MOST_LINES, REPEAT_S, Console


class Log(list):
    now = 0.0

    def console(self):
        return Console(self.append, lambda: self.now)


@pytest.mark.parametrize("seed", range(20))
def test_the_state_that_lasts_is_logged_whatever_came_before(seed):
    log, draw = Log(), random.Random(seed)
    console = log.console()
    for _ in range(draw.randrange(200)):
        log.now += draw.uniform(0, 0.02)
        console.warn(f"dropped a message from x{draw.randrange(99)}")
        console.show(draw.choice(["", "waiting for d1", f"its odometry is {draw.random():.2f} s old"]))
    for _ in range(30):
        log.now += REPEAT_S / 10
        console.show("its odometry is 7.0 s old")
    assert log[-1] == "its odometry is 7.0 s old"
    assert log.count(log[-1]) == 1


def test_a_short_hold_right_after_another_is_logged():
    log = Log()
    console = log.console()
    for text in ("waiting for d1", "waiting for d2", "", "stopped: by the operator"):
        console.show(text)
    assert log == ["waiting for d1", "waiting for d2", "stopped: by the operator"]


def test_a_hold_that_comes_back_is_logged_again():
    log = Log()
    console = log.console()
    for text in ("waiting for d1", "waiting for d1", "", "waiting for d1"):
        log.now += 5
        console.show(text)
    assert log == ["waiting for d1"] * 2


def test_a_flood_is_cut_short_and_leaves_room_for_a_hold():
    log = Log()
    console = log.console()
    for index in range(1000):
        console.warn(f"its speed is {index / 7:.2f} m/s")
    assert len(log) == 1
    for index in range(1000):
        console.warn(f"its frame is f{index}")
    console.show("waiting for d1")
    assert log[MOST_LINES:] == ["waiting for d1"]
