import numpy as np
import pytest

from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.emulator.quadrotors import Quadrotors
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS, setpoints
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.heading_planner import HeadingPlanner, YawRate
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


def turn_erratically(swarm, headings, plans, step, random):
    """A third face the way of flight. The others turn to new angles, or reverse at full rate, at random."""
    for index, (heading, plan) in enumerate(zip(headings, plans, strict=True)):
        if not step or random.random() < 0.05:
            choices = ["forward", random.uniform(-np.pi, np.pi), YawRate(random.choice([-9, 9]), np.inf)]
            heading.wanted = choices[index // 6 % 3]
        if yaw_plan := heading.update(step + LEAD_STEPS, plan):
            swarm.turn(index, yaw_plan)


@pytest.mark.parametrize("turning", [False, True], ids=["straight", "turning"])
def test_the_true_zone_stays_inside_the_widened_one_on_erratic_plans(turning):
    plans = [erratic(seed, turns) for seed, turns in enumerate([1, 2, 3, 6, 12, 25] * 4)]
    swarm = Quadrotors(np.zeros((len(plans), 3)))
    headings, random = [HeadingPlanner() for _ in plans], np.random.default_rng(0)
    for period, time in enumerate(np.arange(0, 6, swarm.period)):
        if turning and period % 5 == 0:
            turn_erratically(swarm, headings, plans, period // 5, random)
        swarm.advance(plans, time, np.zeros(3), np.zeros(3))
        planned = np.array([plan.sample(time + swarm.period) for plan in plans])
        true_radii, radii = LIMITS.radius(np.linalg.norm([swarm.velocities, planned[:, 1]], axis=2))
        errors = np.linalg.norm(swarm.positions - planned[:, 0], axis=1)
        assert (errors + np.maximum(true_radii - radii, 0)).max() < Px4.airframe.tracking.margin
    assert (np.abs(yaw_of(swarm.attitudes)).mean() > 0.5) == turning


def test_a_new_plan_changes_no_setpoint_that_is_already_sent():
    old = erratic(0, 3)
    start = 20 + LEAD_STEPS
    new = old.followed_by(Plan(start, old.state_at(start) + erratic(1, 3).states[3:]))
    assert setpoints([new], 20 * STEP_S) == pytest.approx(setpoints([old], 20 * STEP_S))
    assert setpoints([new], 21 * STEP_S) != pytest.approx(setpoints([old], 21 * STEP_S))


def test_a_hover_needs_no_feed_forward():
    assert setpoints([Plan.at_rest(0, np.ones(3))], 5.0)[0].tolist() == [[1, 1, 1], [0, 0, 0], [0, 0, 0]]
