"""Drones in one process share acados's workspace, and none of them can tell."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scenes import scene

from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.options import Options

STEPS = 25


def crossing(seed):
    """Two drones that swap places, with limits of their own and the horizon that all swarms here have."""
    draw = np.random.default_rng(seed)
    ends = [tuple(draw.uniform(-0.3, 0.3, 3) + (x, 6, 4)) for x in (4, 8)]  # noqa: RUF005
    fleet = [{"v_max": draw.uniform(1, 4), "u_max": draw.uniform(2, 8)} for _ in ends]
    return LocalSwarm(scene((*ends, fleet[0]), (*ends[::-1], fleet[1])), Options(horizon=14))


def next_plans(swarm):
    swarm.step()
    return [drone.plan.states.tobytes() for drone in swarm.drones]


def flown(seed):
    swarm = crossing(seed)
    return [next_plans(swarm) for _ in range(STEPS)]


def test_plans_do_not_depend_on_other_swarms_that_come_and_go():
    alone, swarm = flown(0), crossing(0)
    assert alone[0] != alone[-1]
    for step, expected in enumerate(alone):
        other = crossing(1 + step)
        other.step()
        if step % 10 == 0:
            del other
            gc.collect()
        assert next_plans(swarm) == expected


def test_threads_plan_as_they_would_in_turn():
    seeds = range(4)
    with ThreadPoolExecutor(len(seeds)) as pool:
        assert list(pool.map(flown, seeds)) == [flown(seed) for seed in seeds]
