from dataclasses import replace

import numpy as np
import pytest
from px4_field import HOVER, PAD, SOLO, Field, dash

from tlca_mpc.autopilots.link import Command, Setpoint
from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.px4.emulator import controller
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.operations.takeoff_landing import COLUMN_SPEED
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.stopping import StoppingLaw

SPRINT = np.outer([3] * 8 + [0] * 10 + [-3] * 8, [0.8, 0.6, 0])


def commands(field):
    return [request for request in field.sent if isinstance(request, Command)]


def refusal(field, order, match=None):
    """The code with which the bridge refuses an order."""
    with pytest.raises(OrderRefusedError, match=match) as refused:
        field.order(order)
    return refused.value.trouble.code


def sprinting(cleanup, **keywords):
    field = Field(cleanup, **keywords).take_off()
    field.order("fly")
    field.plans[0] = dash(HOVER, field.now, SPRINT)
    return field


def test_it_flies_a_plan_lands_at_its_end_and_takes_off_from_there(cleanup):
    field = sprinting(cleanup)
    assert np.abs(np.array(field.positions)[:, 0, :2] - PAD[:2]).max() < 0.01
    assert np.abs(field.velocities).max() < COLUMN_SPEED
    end = field.plans[0].states[-1, :3]
    for _ in range(20):
        field.step()
        assert (field.bridge.hold_reason, field.bridge.presence.stray) == (None, None)
        assert np.linalg.norm(field.position - field.plans[0].sample(field.now)[0]) < 0.12
    field.order("hold")
    assert refusal(field, "land", "not come to rest") == "wrong_phase"
    field.reach("hovering")
    field.order("land")
    field.velocities.clear()
    field.reach("grounded")
    assert np.abs(field.velocities).max() < COLUMN_SPEED
    assert field.position == pytest.approx([*end[:2], 0], abs=0.05)
    assert commands(field) == [Command.ENGAGE, Command.ARM, Command.LAND]
    assert field.take_off().position == pytest.approx(end, abs=0.1)


def test_it_never_arms_unasked(cleanup):
    field = Field(cleanup)
    field.run(3)
    assert (field.bridge.phase, field.bridge.presence.trouble) == ("grounded", "")
    assert not any(isinstance(request, Command | Setpoint) for request in field.sent)
    assert field.bridge.hold_reason.code == "not_flying"
    assert (refusal(field, "fly"), refusal(field, "loop")) == ("wrong_phase", "unknown_order")


def set_parameter(**values):
    return lambda field: field.port.commander.parameters.update(values)


@pytest.mark.parametrize(
    ("spoil", "code", "cause"),
    [
        (lambda field: setattr(field.port, "cut", True), "autopilot_silent", "PX4"),
        (set_parameter(COM_OBL_RC_ACT=3), "unsafe_parameters", "COM_OBL_RC_ACT is 3.*5"),
        (set_parameter(COM_OF_LOSS_T=1.0), "unsafe_parameters", "COM_OF_LOSS_T is 1"),
        (set_parameter(NAV_RCL_ACT=2), "unsafe_parameters", "NAV_RCL_ACT is 2"),
        (lambda field: field.port.commander.set_armed(True), "already_armed", None),
        (lambda field: field.port.reset_estimator(np.full(3, np.nan)), "bad_estimate", None),
        (lambda field: field.plans.__setitem__(0, None), "planner_silent", None),
        (lambda field: field.plans.__setitem__(0, Plan.at_rest(0, HOVER + 1)), "plan_rejected", None),
    ],
)
def test_it_refuses_to_take_off_and_names_the_cause(cleanup, spoil, code, cause):
    field = Field(cleanup)
    field.run(0.3)
    spoil(field)
    field.run(3.2)
    assert refusal(field, "take_off", cause) == field.bridge.presence.trouble.code == code
    field.run(0.1)
    assert commands(field) == []


@pytest.mark.parametrize(
    ("planned", "parameters", "remedy"),
    [
        ({}, {}, "stopping_time:=1.21 stopping_lead:=0.3 or more"),
        (
            {"stopping": StoppingLaw(1.21, 0.3)},
            {"MPC_ACC_HOR": 1.5},
            "stopping_time:=1.63 stopping_lead:=0.3 or more",
        ),
        (
            {"stopping": StoppingLaw(2, 0.3)},
            {"COM_OF_LOSS_T": 0.5},
            "stopping_time:=1.41 stopping_lead:=0.53 or more",
        ),
        ({"braking": 0.27}, {"MPC_ACC_HOR": 1.5}, "braking:=0.24 or less"),
    ],
)
def test_it_refuses_plans_that_leave_px4_too_little_room_to_stop(cleanup, planned, parameters, remedy):
    field = Field(cleanup, [replace(SOLO, **planned, trust_link=False)], SWARM_PARAMETERS | parameters)
    field.run(0.3)
    assert refusal(field, "take_off", f"{remedy}, lower COM_OF_LOSS_T") == "zones_too_small"


def test_a_stated_origin_is_checked_against_the_pad(cleanup):
    field = Field(cleanup, [replace(SOLO, origin=(0, 0, 0))])
    field.run(0.3)
    assert refusal(field, "take_off", r"at \(0.00, 0.00, 0.00\), not at \(3.00, -2.00") == "wrong_pad"
    field.port.reset_estimator(np.array(PAD))
    assert field.take_off().position == pytest.approx(HOVER, abs=0.1)


def test_lost_commands_are_repeated(cleanup):
    field = Field(cleanup)
    field.lose = lambda request: isinstance(request, Command) and commands(field).count(request) < 3
    field.take_off()
    assert commands(field) == [Command.ENGAGE] * 3 + [Command.ARM] * 3


def test_an_unanswered_command_calls_the_take_off_off(cleanup):
    field = Field(cleanup)
    field.lose = lambda request: request is Command.ARM
    field.run(0.3)
    field.order("take_off")
    field.reach("grounded")
    field.run(0.1)
    assert field.bridge.presence.trouble.code == "command_failed"
    assert commands(field)[-1] is Command.DISARM
    field.order("hold")
    assert field.bridge.presence.trouble == ""


def test_a_takeover_is_final(cleanup):
    field = sprinting(cleanup)
    field.run(0.5)
    field.port.take_over()
    field.reach("pilot", seconds=1.1)
    field.sent.clear()
    field.run(2)
    assert field.bridge.presence.stray.state.position == pytest.approx(field.position, abs=0.05)
    field.port.commander.offer(np.array([field.position, np.zeros(3), np.zeros(3)]))
    assert field.port.commander.set_mode("offboard")
    field.run(1.5)
    for order in ("take_off", "fly", "hold", "land"):
        assert refusal(field, order) == "wrong_phase"
    assert (field.bridge.phase, field.bridge.hold_reason.code) == ("pilot", "taken_over")
    assert field.sent == []


def test_a_takeover_while_it_arms_is_final_too(cleanup):
    field = Field(cleanup)
    field.lose = lambda request: request is Command.ARM
    field.run(0.3)
    field.order("take_off")
    field.until(lambda: Command.ARM in commands(field))
    field.port.take_over()
    field.reach("pilot", seconds=1.1)
    assert "the mode position" in field.bridge.presence.trouble


def test_a_takeover_during_the_landing_is_final_too(cleanup):
    field = Field(cleanup).take_off()
    field.order("land")
    field.until(lambda: field.port.commander.mode == "land")
    field.port.take_over()
    field.run(5)
    assert field.bridge.phase == "pilot"
    assert commands(field).count(Command.LAND) == 1


@pytest.mark.parametrize(("jump", "phase"), [((0.05, -0.05, 0.05), "flying"), ((4, -3, 1), "holding")])
def test_an_estimator_reset_does_not_move_the_vehicle(cleanup, jump, phase):
    field = sprinting(cleanup)
    field.run(1.2)
    field.port.reset_estimator(np.array(jump))
    field.run(0.3)
    assert field.bridge.phase == phase
    field.run(6)
    assert field.position == pytest.approx(field.plans[0].states[-1, :3], abs=0.04)
    assert field.bridge.presence.trouble.code == ("estimate_jumped" if phase == "holding" else "")


def test_outside_its_margin_it_holds_warns_the_others_and_resumes_when_back(cleanup):
    field = Field(cleanup).take_off()
    field.order("fly")
    field.gusts = np.array([2.0, 0, 0])
    field.reach("holding", seconds=1)
    assert field.bridge.hold_reason.code == "off_plan"
    assert field.bridge.presence.stray.state.position == pytest.approx(field.position, abs=0.05)
    field.gusts = 0.0
    field.reach("flying")
    assert field.bridge.presence.stray is None


def test_it_follows_a_planner_that_starts_over_from_the_vehicle(cleanup):
    field = Field(cleanup).take_off()
    field.order("fly")
    field.px4.airframes.positions[0, 0] += 2
    field.step()
    there = field.bridge.planner_state(field.now).position
    assert there == pytest.approx(HOVER + np.array([2, 0, 0]), abs=0.1)
    field.plans[0] = Plan.at_rest(round(field.now * 10), there)
    field.run(0.1)
    field.reach("flying")
    assert field.position == pytest.approx(there, abs=0.1)


def test_it_keeps_its_margin_under_the_attitude_gain_of_older_releases(cleanup, monkeypatch):
    monkeypatch.setattr(controller, "ATTITUDE_P", np.array([6.5, 6.5, 2.8]))
    field = sprinting(cleanup, parameters=SWARM_PARAMETERS | {"MC_ROLL_P": 6.5})
    for _ in range(30):
        field.step()
        assert np.linalg.norm(field.position - field.plans[0].sample(field.now)[0]) < 0.1


def test_without_plans_it_flies_the_last_one_to_rest(cleanup):
    field = sprinting(cleanup)
    end = field.plans[0].states[-1, :3]
    field.step()
    field.plans[0] = None
    field.run(5)
    assert field.position == pytest.approx(end, abs=0.05)
    assert field.port.commander.mode == "offboard"
    assert field.bridge.presence.trouble.code == "planner_silent"


def cut_both_ways(field, seconds):
    field.port.cut = True
    field.run(seconds)
    field.port.cut = False


def cut_towards_px4(field, seconds):
    field.links[0].send = lambda requests, now: None
    field.run(seconds)
    del field.links[0].send


def stall_the_bridge(field, seconds):
    for _ in range(round(seconds / field.px4.period)):
        field.px4.advance()


@pytest.mark.parametrize(
    ("interrupt", "seconds"),
    [(cut_both_ways, 0.1), (cut_both_ways, 1.5), (cut_towards_px4, 0.4), (stall_the_bridge, 0.44)],
)
def test_after_a_gap_in_the_setpoints_it_does_not_chase_its_plan(cleanup, interrupt, seconds):
    field = sprinting(cleanup)
    field.run(1.0)
    interrupt(field, seconds)
    field.velocities.clear()
    field.run(1.5)
    expected = ("flying", "offboard") if seconds < 0.3 else ("failsafe", "hold")
    assert (field.bridge.phase, field.port.commander.mode) == expected
    assert np.linalg.norm(field.velocities, axis=2).max() < 2.6


@pytest.mark.parametrize(("after_s", "action"), [(0.2, 5), (0.7, 5), (1.5, 4), (2.0, 5)])
def test_after_a_cut_its_zone_stays_in_the_fallback_volume(cleanup, after_s, action):
    field = sprinting(cleanup, parameters=SWARM_PARAMETERS | {"COM_OBL_RC_ACT": action})
    field.run(after_s)
    field.port.cut = True
    field.run(0.3)
    volume = field.bridge.presence.stray
    field.run(3.5)
    reach = np.linalg.norm(np.array(field.positions[-175:])[:, 0] - volume.state.position, axis=1)
    zones = SOLO.limits.radius(np.linalg.norm(np.array(field.velocities[-175:])[:, 0], axis=1))
    assert (reach + zones).max() <= volume.radius < 7
    assert field.port.commander.mode == ("hold" if action == 5 else "land")
