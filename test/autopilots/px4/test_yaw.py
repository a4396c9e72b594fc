"""Yaw between the bridge and PX4, and what turning costs a quadrotor."""

import math

import numpy as np
import pytest
from px4_field import HOVER, Field
from pymavlink.dialects.v20 import common as mav

from tlca_mpc.autopilots.link import Setpoint
from tlca_mpc.autopilots.px4 import dds
from tlca_mpc.autopilots.px4.frames import rotation_enu_flu
from tlca_mpc.world.heading import YawPlan, level_attitude, wrapped, yaw_of
from tlca_mpc.world.heading_planner import MAX_RATE_RAD_S, HeadingPlanner
from tlca_mpc.world.plan import STEP_S


def true_yaw(field):
    return float(yaw_of(field.px4.airframes.attitudes[0]))


def standing_at(cleanup, yaw):
    field = Field(cleanup)
    field.px4.airframes.attitudes[0] = level_attitude(yaw)
    return field


@pytest.mark.parametrize(("yaw", "compass"), [(0, 90), (90, 0), (-45, 135), (170, -80), (-135, -135)])
def test_over_dds_a_yaw_is_a_compass_heading_and_no_rate_is_sent(yaw, compass):
    _, (_, fields) = dds.publications([Setpoint(*np.zeros((3, 3)), True, math.radians(yaw))], 1)
    assert math.degrees(fields["yaw"]) == pytest.approx(compass)
    assert math.isnan(fields["yawspeed"])
    half = math.radians(compass) / 2
    attitude = rotation_enu_flu(np.array([math.cos(half), 0, 0, math.sin(half)]))
    assert attitude == pytest.approx(level_attitude(math.radians(yaw)))


def test_an_attitude_that_px4_marks_invalid_is_unknown():
    assert rotation_enu_flu(np.array([math.nan, 0, 0, 0])) is None


@pytest.mark.slow
def test_a_vehicle_keeps_its_yaw_until_it_is_asked_to_turn_and_lands_with_the_new_one(cleanup):
    start, goal = np.random.default_rng(3).uniform([1, -3], [3, -1])
    field = standing_at(cleanup, start).take_off()
    assert len({each.yaw_rad for each in field.sent if isinstance(each, Setpoint)}) == 1
    assert (true_yaw(field), field.bridge.presence.yaw) == pytest.approx((start, start), abs=0.01)
    planner = HeadingPlanner(goal)
    planner.measured = field.bridge.presence.yaw
    field.bridge.turn(planner.update(round(field.now / STEP_S) + 2, field.plans[0]))
    for _ in range(60):
        field.step()
        assert abs(wrapped(true_yaw(field) - planner.plan.sample(field.now)[0])) < 0.2
    assert field.bridge.vehicle.estimate.attitude == pytest.approx(level_attitude(goal), abs=0.02)
    field.order("land")
    field.reach("grounded")
    assert true_yaw(field) == pytest.approx(goal, abs=0.02)


@pytest.mark.slow
def test_a_yaw_plan_that_jumps_makes_a_slow_turn(cleanup):
    field = Field(cleanup).take_off()
    field.run(3)
    field.bridge.turn(YawPlan(0, np.array([3.0])))
    for _ in range(70):
        field.step()
        assert abs(field.px4.airframes.rates[0, 2]) <= MAX_RATE_RAD_S
        assert field.position == pytest.approx(HOVER, abs=0.05)
    assert true_yaw(field) == pytest.approx(3.0, abs=0.02)


@pytest.mark.slow
def test_the_emulator_takes_a_yaw_rate_as_clockwise(cleanup):
    field = Field(cleanup).take_off()
    client = mav.MAVLink(field.links[0]._channel, 1, 191)
    for _ in range(200):
        client.set_position_target_local_ned_send(0, 1, 1, 1, 0b010111111000, 0, 0, -1.5, *[0] * 6, 2.0, 0.5)
        field.px4.advance()
    assert field.px4.airframes.rates[0, 2] == pytest.approx(-0.5, abs=0.05)
