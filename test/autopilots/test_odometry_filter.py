import numpy as np
import pytest

from tlca_mpc.autopilots.link import Odometry
from tlca_mpc.autopilots.odometry_filter import OdometryFilter


def northbound(time, jump=0.0, resets=0):
    return Odometry(time, np.array([0, 2 * time + jump, 0]), np.array([0, 2.0, 0]), resets)


def test_late_and_overtaken_messages_keep_their_own_time():
    estimate = OdometryFilter(np.zeros(3))
    for time, arrival in [(1.0, 501.0), (1.1, 501.18), (1.05, 501.19)]:
        estimate.update(northbound(time), arrival)
    assert estimate.state.time == pytest.approx(501.105)
    assert estimate.state.position == pytest.approx([0, 2.2, 0])
    assert estimate.fresh(501.25)
    assert not estimate.fresh(501.35)


def test_a_simulator_that_runs_a_little_slow_stays_fresh():
    estimate = OdometryFilter(np.zeros(3))
    for now in np.arange(0, 30, 1 / 30):
        estimate.update(northbound(0.96 * now), now)
        assert estimate.fresh(now + 0.1)


def test_a_restarted_autopilot_is_heard_again():
    estimate = OdometryFilter(np.zeros(3))
    estimate.update(northbound(100), 500)
    estimate.update(northbound(1), 510)
    assert estimate.fresh(510)


def test_a_jump_is_told_from_the_motion_when_the_counter_wraps():
    estimate = OdometryFilter(np.zeros(3))
    estimate.update(northbound(1, resets=255), 1)
    estimate.update(northbound(1.1, jump=5), 1.1)
    assert estimate.state.position == pytest.approx([0, 2.2, 0])
    assert estimate.shifted == pytest.approx([0, 5, 0])


def test_a_reset_during_a_silence_is_of_unknown_size():
    estimate = OdometryFilter(np.zeros(3))
    estimate.update(northbound(1), 1)
    estimate.update(northbound(3, resets=1), 3)
    assert np.isinf(estimate.shifted).all()


def test_a_simulated_clock_that_came_late_does_not_age_the_odometry_for_good():
    estimate = OdometryFilter(np.zeros(3), simulated_clock=True)
    for time in np.arange(0.5, 1.5, 0.02):
        report = Odometry(time, np.zeros(3), np.zeros(3))
        estimate.update(report, 0.0 if time == 0.5 else time)
    assert estimate.state.time == pytest.approx(time)
