"""The bridge in the field: its frame, the estimate's quality, the battery, PX4's failsafes and warnings."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from px4_field import HOVER, PAD, SITE, SOLO, Field, dash

from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.px4.emulator.defaults import DEFAULT_PARAMETERS
from tlca_mpc.autopilots.px4.emulator.failsafe import ACTIONS, Failsafe
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS, parameter_problems
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.shapes import BoxAirspace

AIRSPACE = BoxAirspace(min=(-10, -10, 0), max=(10, 10, 6))
BY_GNSS = replace(SOLO, site=SITE, measure_pad_in=AIRSPACE)
BY_MOTION_CAPTURE = replace(SOLO, origin=(0, 0, 0), motion_capture=True, measure_pad_in=AIRSPACE)


def trouble(field, seconds=0.3):
    field.run(seconds)
    return field.bridge.presence.trouble


def flying(cleanup, settings=SOLO):
    field = Field(cleanup, [settings]).take_off()
    field.order("fly")
    return field


def test_without_a_global_position_it_stays_on_the_ground(cleanup):
    field = Field(cleanup, site=None)
    assert trouble(field, 3).code == "no_global_position"
    assert field.port.commander.estimator.reference is None


def test_with_a_stated_origin_it_gives_px4_a_global_position_so_that_it_can_hold(cleanup):
    field = Field(cleanup, [replace(SOLO, origin=(0, 0, 0))], site=None).take_off()
    field.port.cut = True
    field.run(1.5)
    assert (field.port.commander.mode, *field.position) == pytest.approx(("hold", *HOVER), abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_pad_is_where_the_vehicle_stands_on_the_globe(cleanup, seed):
    random = np.random.default_rng(seed)
    stands = np.append(random.uniform(-8, 8, 2), 0.2)
    field = Field(cleanup, [BY_GNSS], pads=[stands])
    # It was switched on far away, and carried here.
    field.port.commander.estimator.set_reference(SITE.moved(random.uniform(-200, 200, 3)))
    assert field.bridge.measured_state is None
    assert trouble(field).code == "plan_rejected"
    assert field.bridge.measured_state.position == pytest.approx(stands, abs=0.02)
    assert field.bridge.presence.hover == pytest.approx([*stands[:2], 1.5], abs=0.02)
    field.plans[0] = Plan.at_rest(0, field.bridge.presence.hover)
    assert trouble(field) == ""


@pytest.mark.parametrize(("stands", "words"), [((9.5, 0, 0), "leaves the airspace"), ((3, -2, -2), "height")])
def test_a_measured_pad_must_lie_under_the_airspace(cleanup, stands, words):
    found = trouble(Field(cleanup, [BY_GNSS], pads=[stands]))
    assert (found.code, words in found) == ("wrong_pad", True)


@pytest.mark.parametrize("error", [0.1, 2.0])
def test_a_reset_that_corrects_the_estimate_leaves_no_error(cleanup, error):
    field = flying(cleanup, BY_GNSS)
    # The estimate has been wrong all along, so the vehicle is that far from where it believes.
    field.px4.airframes.positions[0, 0] += error
    field.port.commander.estimator.origin[0] += error
    field.port.commander.offer(np.array([field.position, np.zeros(3), np.zeros(3)]))
    before = field.position.copy()
    field.port.reset_estimator(np.array([error, 0, 0]))
    assert trouble(field, 2).code == ("estimate_jumped" if error > 1 else "")
    assert field.bridge.measured_state.position == pytest.approx(field.position, abs=0.02)
    assert field.position == pytest.approx(before if error > 1 else HOVER, abs=0.06)


@pytest.mark.parametrize(
    ("settings", "code"),
    [({}, "poor_estimate"), ({"position_error": 0.61}, ""), ({"trust_estimate": True}, "")],
)
def test_take_off_needs_an_accuracy_within_the_position_error(cleanup, settings, code):
    field = Field(cleanup, [replace(SOLO, **settings)])
    field.port.commander.estimator.aided_accuracy_m = 0.3
    assert trouble(field).code == code
    assert field.bridge.presence.accuracy == pytest.approx(0.6)


def test_while_it_reckons_blind_it_holds_and_the_others_avoid_where_it_may_be(cleanup):
    field = flying(cleanup)
    field.port.commander.estimator.aided = False
    field.reach("holding", seconds=1.2)
    assert trouble(field, 2).code == "poor_estimate"
    stray = field.bridge.presence.stray
    assert 0.2 < np.linalg.norm(stray.state.position - field.position) < stray.radius - SOLO.limits.r_min


def test_it_holds_as_soon_as_motion_capture_ends_and_flies_on_when_that_is_back(cleanup):
    field = flying(cleanup, BY_MOTION_CAPTURE)
    assert field.bridge.presence.fallback.state.position[2] < 1, "without the bridge it would descend"
    field.cameras_see = False
    assert (trouble(field).code, field.bridge.phase) == ("poor_estimate", "holding")
    field.cameras_see = True
    field.reach("flying", seconds=0.3)


def test_it_does_not_take_off_if_px4_ignores_motion_capture(cleanup):
    field = Field(cleanup, [BY_MOTION_CAPTURE])
    field.port.commander.see = lambda position: None
    field.port.reset_estimator(np.array([0.14, 0, 0]))
    assert "position differs from motion capture's" in trouble(field, 2.5)


def test_a_low_battery_is_told_in_flight_and_refuses_the_next_take_off(cleanup):
    field = flying(cleanup)
    assert (field.bridge.presence.battery, field.bridge.presence.battery_low) == (1, False)
    for level in (0.12, 0.2):
        field.port.commander.battery = level
        assert trouble(field, 1.1) == ""
        assert (field.bridge.presence.battery, field.bridge.presence.battery_low) == (level, True)
    grounded = Field(cleanup)
    grounded.port.commander.battery = 0.12
    assert trouble(grounded) == "its battery is low, at 12%"
    with pytest.raises(OrderRefusedError):
        grounded.order("take_off")


def test_px4s_own_words_explain_a_take_off_that_fails(cleanup):
    field = Field(cleanup)
    field.run(0.3)
    field.order("take_off")
    field.port.commander.battery = 0.06
    field.reach("grounded")
    assert "PX4 says: Arming denied: low battery" in field.bridge.presence.trouble
    text = "Preflight Fail: a sentence that is longer than one message can hold"
    field.port.commander.messages.append(text)
    field.run(0.1)
    assert field.bridge.presence.notice == f"PX4 says: {text}"


@pytest.mark.parametrize(
    ("firmware", "parameters", "words"),
    [
        ((1, 13, 3), {}, "firmware is 1.13"),
        ((1, 14, 3), {"BAT1_CAPACITY": 5000.0}, "BAT1_CAPACITY is 5000"),
        ((1, 15, 0), {"COM_FLTT_LOW_ACT": 3}, "COM_FLTT_LOW_ACT is 3"),
        ((1, 16, 0), {"COM_FLT_TIME_MAX": 600}, "COM_FLT_TIME_MAX is 600"),
        ((1, 16, 0), {"MPC_XY_VEL_MAX": 2.0}, "set it to 2.5 or more"),
        ((1, 16, 0), {"MPC_Z_VEL_MAX_UP": 1.0}, "MPC_Z_VEL_MAX_UP is 1"),
        ((1, 16, 0), {"MPC_TILTMAX_AIR": 20.0}, "set it to 43 or more"),
    ],
)
def test_the_firmware_and_its_parameters_are_checked(cleanup, firmware, parameters, words):
    field = Field(cleanup, parameters=SWARM_PARAMETERS | parameters)
    field.port.commander.firmware = firmware
    found = trouble(field)
    assert (found.code, words in found) == ("unsafe_parameters", True)


def test_a_newer_firmware_is_only_a_warning(cleanup):
    field = Field(cleanup, parameters=SWARM_PARAMETERS | {"BAT1_CAPACITY": 5000.0})
    field.port.commander.firmware = (1, 20, 0)
    assert trouble(field) == ""
    assert field.bridge.presence.notice.startswith("PX4 1.20 is newer than 1.17")


def test_no_parameters_that_pass_let_a_failsafe_return_or_fall():
    for (condition, (name, _)), value in itertools.product(ACTIONS.items(), range(-1, 8)):
        parameters = DEFAULT_PARAMETERS | SWARM_PARAMETERS | {name: value, "firmware": 1.16}
        failsafe = Failsafe(parameters)
        actions = {failsafe.select({condition}, "offboard", lambda mode: True, now) for now in (0, 6)}
        assert parameter_problems(parameters) or actions <= {None, "hold", "land"}, (name, value)


def test_px4s_speed_limit_binds_in_offboard(cleanup):
    field = flying(cleanup)
    field.port.commander.parameters["MPC_XY_VEL_MAX"] = 0.5
    field.plans[0] = dash(HOVER, field.now, np.outer([2] * 10 + [-2] * 10, [1, 0, 0]))
    field.reach("holding", seconds=2)
    assert field.bridge.hold_reason.code == "off_plan"


def test_it_lands_and_disarms_on_ground_that_is_higher_than_it_believes(cleanup):
    field = flying(cleanup)
    field.px4.airframes.ground = np.array([PAD[2] + 0.8])
    field.order("hold")
    field.order("land")
    field.reach("grounded", seconds=8)
    assert (field.port.commander.armed, field.position[2]) == (False, PAD[2] + 0.8)


def test_it_turns_back_after_a_gust_has_turned_it(cleanup):
    field = flying(cleanup)
    field.px4.airframes.rates[0, 2] = 3.0
    field.run(2.5)
    assert field.bridge.presence.yaw == pytest.approx(0, abs=0.1)
