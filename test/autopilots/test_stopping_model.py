"""The stopping law against the PX4 emulator's Hold, on plans that turn and brake as hard as they may."""

import math

import numpy as np
import pytest
from stopping_rooms import room_balls

from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.emulator.controller import Px4Controller
from tlca_mpc.autopilots.px4.emulator.defaults import DEFAULT_PARAMETERS
from tlca_mpc.autopilots.px4.emulator.navigator import Navigator
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.autopilots.px4.setpoints import SETPOINT_PERIOD_S, setpoints
from tlca_mpc.dynamics.airframe import Airframes
from tlca_mpc.planning.protocol.commitment import SETPOINT_MEMORY_S
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.stopping import StoppingLaw

PERIODS = round(STEP_S / SETPOINT_PERIOD_S)


def erratic_plan(draw, limits, steps):
    """It chases random velocities for that many steps, and then brakes."""
    velocities, cap = [np.zeros(3)] * 3, limits.v_max * draw.choice([0.3, 0.6, 1, 1])
    most, left = limits.u_max * STEP_S * draw.choice([0.3, 1, 1]), 0
    while len(velocities) <= steps or velocities[-1].any():
        if len(velocities) > steps:
            wanted, most = np.zeros(3), limits.u_max * STEP_S
        elif (left := left - 1) < 0:
            wanted = draw.normal(size=3) * [1, 1, draw.choice([0, 1])]
            wanted *= cap / np.linalg.norm(wanted) * draw.choice([0, 1, 1, 1])
            wanted[2], left = np.clip(wanted[2], -1.3, 2.5), draw.integers(5 * limits.v_max)
        change = wanted - velocities[-1]
        size = np.linalg.norm(change)
        velocities.append(wanted if size <= most else velocities[-1] + change * most / size)
    return Plan(0, np.hstack([np.zeros((len(velocities), 3)), velocities])).quantised()


def overreach(limits, parameters, laws, count):
    """For each law, how far in m any zone leaves the room, once its setpoints end at a random moment."""
    draw, parameters = np.random.default_rng(0), DEFAULT_PARAMETERS | SWARM_PARAMETERS | parameters
    ends = draw.integers(25, 50 * limits.v_max, count)
    plans = [erratic_plan(draw, limits, end // PERIODS + 3) for end in ends]
    holds = ends + round(parameters["COM_OF_LOSS_T"] / SETPOINT_PERIOD_S) + draw.choice([0, PERIODS], count)
    directions = draw.normal(size=(3, 500))
    directions /= np.linalg.norm(directions, axis=0)
    bodies, wanted, navigators = Airframes(np.zeros((count, 3))), np.zeros((count, 3, 3)), {}
    controller, reach = Px4Controller(bodies), np.full((count, 500), -np.inf)
    for period in range(holds.max() + round(60 * limits.v_max)):
        if (live := np.flatnonzero(period <= ends)).size:
            wanted[live] = setpoints([plans[i] for i in live], period * SETPOINT_PERIOD_S)
        for i in np.flatnonzero(period == holds):
            navigators[i] = Navigator("hold", bodies.positions[i], bodies.velocities[i], None, parameters)
        for i, navigator in navigators.items():
            wanted[i] = navigator.advance(SETPOINT_PERIOD_S)
        controller.fly(wanted, 0.0, SETPOINT_PERIOD_S)
        zones = (
            bodies.positions @ directions + limits.radius(np.linalg.norm(bodies.velocities, axis=1))[:, None]
        )
        reach = np.where(period >= ends[:, None], np.maximum(reach, zones), reach)

    def beyond(law, plan, end, reached):
        first = math.floor((end * SETPOINT_PERIOD_S - SETPOINT_MEMORY_S) / STEP_S)
        centres, radii = room_balls(plan.states[first:], limits, law)
        return (reached - (centres @ directions + radii[:, None]).max(axis=0)).max()

    return [max(beyond(law, *each) for each in zip(plans, ends, reach, strict=True)) for law in laws]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "parameters"),
    [
        (Limits(), {}),
        (Limits(alpha=0), {"MPC_JERK_AUTO": 20.0, "COM_OF_LOSS_T": 0.5}),
        (Limits(v_max=4), {"MPC_ACC_HOR": 2.0, "COM_OF_LOSS_T": 0.1}),
    ],
)
def test_the_margin_holds_what_the_law_misses_and_half_the_law_is_too_little(limits, parameters):
    law = Px4().stopping(parameters).law(limits)
    whole, half = overreach(limits, parameters, [law, StoppingLaw(law.time_s / 2, law.lead_s)], 40)
    assert whole < Px4.airframe.tracking.margin < half


@pytest.mark.parametrize("loss_s", [0.1, 0.2, 0.3, 0.5])
def test_a_parameter_in_single_precision_asks_for_the_same_law(loss_s):
    exact, reported = (Px4().stopping({"COM_OF_LOSS_T": x}) for x in (loss_s, float(np.float32(loss_s))))
    assert reported.law(Limits(alpha=1)) == exact.law(Limits(alpha=1))
