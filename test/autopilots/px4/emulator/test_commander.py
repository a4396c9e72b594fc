"""The emulator against what PX4's source says, with no bridge."""

import numpy as np
import pytest

from tlca_mpc.autopilots.px4.emulator.fleet import Px4Fleet
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.world.geodetic import ANY_SITE

PAD = np.array([4.0, 3.0, 0.0])
HOVER = np.array([4.0, 3.0, 1.0])


class Vehicle:
    """One vehicle that has armed in Offboard and climbed."""

    def __init__(self, site=ANY_SITE, **parameters):
        self.fleet = Px4Fleet(PAD[None], SWARM_PARAMETERS | {"COM_SPOOLUP_TIME": 0.0} | parameters, site)
        self.px4 = self.fleet.commanders[0]
        self.fly(0.1, HOVER)
        assert self.px4.set_mode("offboard")
        assert self.px4.set_armed(True)
        self.fly(1.5, HOVER)

    @property
    def position(self):
        return self.fleet.airframes.positions[0]

    def fly(self, seconds, position=None, velocity=(0, 0, 0)):
        for _ in range(round(seconds / self.fleet.period)):
            if position is not None:
                self.px4.offer(np.array([position, velocity, (0, 0, 0)], dtype=float))
            self.fleet.advance()


@pytest.mark.parametrize(("speed", "jerk"), [(1.0, 4.0), (2.5, 4.0), (2.5, 20.0)])
def test_hold_stops_as_far_ahead_whatever_the_jerk(speed, jerk):
    vehicle = Vehicle(MPC_JERK_AUTO=jerk)
    vehicle.fly(2, (np.nan, np.nan, 1), (0.6 * speed, 0.8 * speed, 0))
    lost_at = vehicle.fleet.time
    while vehicle.px4.mode == "offboard":
        start, speed = vehicle.position, np.linalg.norm(vehicle.fleet.airframes.velocities[0])
        vehicle.fleet.advance()
    assert 0.3 <= vehicle.fleet.time - lost_at <= 0.42
    vehicle.fly(7)
    assert np.linalg.norm(vehicle.position - start) == pytest.approx(speed**2 / 6 + 0.6 * speed, abs=0.1)


def test_the_offboard_failsafe_ends_when_setpoints_come_again():
    vehicle = Vehicle()
    vehicle.fly(0.5)
    assert (vehicle.px4.mode, vehicle.px4.failsafe) == ("hold", True)
    vehicle.fly(0.02, HOVER)
    assert (vehicle.px4.mode, vehicle.px4.failsafe) == ("offboard", False)


def test_after_a_landing_it_is_in_offboard_and_arms_only_with_setpoints():
    vehicle = Vehicle()
    vehicle.px4.set_mode("land")
    vehicle.fly(5)
    status = vehicle.px4.status
    assert (status.armed, status.mode, status.can_arm) == (False, "offboard", False)
    assert not vehicle.px4.set_armed(True)
    vehicle.fly(0.02, HOVER)
    assert vehicle.px4.set_armed(True)


@pytest.mark.parametrize(("firmware", "place"), [((1, 16, 0), PAD), ((1, 14, 3), (0, 0, 0))])
def test_without_a_global_position_it_lands_instead_of_holding(firmware, place):
    assert not Px4Fleet(PAD[None], site=None).commanders[0].status.can_arm
    vehicle = Vehicle(site=None, MPC_LAND_SPEED=0.1)
    vehicle.px4.firmware = firmware
    vehicle.fly(7)
    assert (vehicle.px4.mode, vehicle.px4.failsafe) == ("land", True)
    assert vehicle.position[:2] == pytest.approx(place[:2], abs=0.3)


@pytest.mark.parametrize(("speed", "armed"), [(0.0, True), (0.6, False)])
def test_it_detects_the_ground_only_while_it_is_told_a_speed_of_descent(speed, armed):
    vehicle = Vehicle()
    vehicle.fly(5, PAD - [0, 0, 0.6], (0, 0, -speed))
    assert (vehicle.position[2], vehicle.px4.armed) == (0, armed)


def test_with_no_position_for_five_seconds_it_descends_blind():
    vehicle = Vehicle()
    vehicle.px4.estimator.aided = False
    vehicle.fly(4.8, HOVER)
    assert vehicle.px4.mode == "offboard"
    vehicle.fly(0.4, HOVER)
    assert (vehicle.px4.mode, vehicle.px4.failsafe) == ("descend", True)
