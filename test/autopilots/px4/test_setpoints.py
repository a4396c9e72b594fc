import numpy as np
import pytest

from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.emulator.quadrotors import Quadrotors
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS, setpoints
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan

LIMITS = Limits()


def erratic(seed, steps_between_turns):
    """Always at full acceleration or full speed, toward velocities that change at random."""
    random, states = np.random.default_rng(seed), [np.zeros(6)] * 4
    for step in range(60):
        if step % steps_between_turns == 0:
            wanted = random.normal(size=3)
            wanted = np.maximum(wanted * LIMITS.v_max / np.linalg.norm(wanted), [-np.inf, -np.inf, -1.3])
        position, velocity = np.split(states[-1], 2)
        change = (wanted - velocity) / max(np.linalg.norm(wanted - velocity) / (LIMITS.u_max * STEP_S), 1)
        states.append(np.concatenate([position + (velocity + change / 2) * STEP_S, velocity + change]))
    return Plan(0, np.array(states))


def test_the_true_zone_stays_inside_the_widened_one_on_erratic_plans():
    plans = [erratic(seed, turns) for seed, turns in enumerate([1, 2, 3, 6, 12, 25] * 4)]
    swarm = Quadrotors(np.zeros((len(plans), 3)))
    for time in np.arange(0, 6, swarm.period):
        swarm.advance(plans, time, np.zeros(3), np.zeros(3))
        planned = np.array([plan.sample(time + swarm.period) for plan in plans])
        true_radii, radii = LIMITS.radius(np.linalg.norm([swarm.velocities, planned[:, 1]], axis=2))
        errors = np.linalg.norm(swarm.positions - planned[:, 0], axis=1)
        assert (errors + np.maximum(true_radii - radii, 0)).max() < Px4.tracking.margin


def test_a_new_plan_changes_no_setpoint_that_is_already_sent():
    old = erratic(0, 3)
    start = 20 + LEAD_STEPS
    new = old.followed_by(Plan(start, old.state_at(start) + erratic(1, 3).states[3:]))
    assert setpoints([new], 20 * STEP_S) == pytest.approx(setpoints([old], 20 * STEP_S))
    assert setpoints([new], 21 * STEP_S) != pytest.approx(setpoints([old], 21 * STEP_S))


def test_a_hover_needs_no_feed_forward():
    assert setpoints([Plan.at_rest(0, np.ones(3))], 5.0)[0].tolist() == [[1, 1, 1], [0, 0, 0], [0, 0, 0]]
