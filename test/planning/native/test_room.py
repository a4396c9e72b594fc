"""Stopping rooms, rebuilt here from the broadcasts alone, touch nothing and stay in their claims."""

from itertools import combinations

import numpy as np
import pytest
from stopping_rooms import room_balls

from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.planning.native.kernel import Kernel
from tlca_mpc.planning.native.packed_plan import PackedPlan
from tlca_mpc.planning.safe_planner import SafePlanner
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.mission import Mission
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.stopping import StoppingLaw
from tlca_mpc.world.tracking_profile import POINT_MASS

TOLERANCE_M = 1e-5
OBSTACLES = [
    {"shape": "box", "min": [-0.5, -0.5, -2], "max": [0.5, 0.5, -1]},
    {"shape": "sphere", "center": [0, 1.5, 1], "radius": 0.4},
    {"shape": "cylinder", "center": [0.5, -1.5], "radius": 0.3, "z": [0, 2]},
]


@pytest.fixture
def sent(monkeypatch):
    """Each drone's broadcasts so far, by name."""
    messages, respond = {}, SafePlanner.respond

    def overheard(planner, now):
        answers = respond(planner, now)
        messages.setdefault(planner.name, []).extend(answers)
        return answers

    monkeypatch.setattr(SafePlanner, "respond", overheard)
    return messages


def room(message):
    return room_balls(message.plan.states, message.limits, message.stopping)


def gap(one, other):
    (a, a_radii), (b, b_radii) = room(one), room(other)
    offsets = (a[:, None] - b) / [1, 1, max(one.limits.downwash, other.limits.downwash)]
    return (np.linalg.norm(offsets, axis=2) - a_radii[:, None] - b_radii).min()


def crossing(seed):
    """Four drones of random sizes swap sides among obstacles, in a box or a sphere."""
    draw, drones = np.random.default_rng(seed), []
    for index, angle in enumerate(np.arange(4) * np.pi / 2 + draw.uniform(-0.3, 0.3, 4)):
        start = np.array([4 * np.cos(angle), 4 * np.sin(angle), draw.uniform(-1, 1)])
        sizes = {"r_min": (0.3, 0.7), "v_max": (1, 4), "u_max": (2, 6), "alpha": (0, 1), "downwash": (1, 2)}
        limits = {name: draw.uniform(*span) for name, span in sizes.items()}
        drones.append({"name": f"d{index}", "start": start.tolist(), "goal": (-start).tolist(), **limits})
    airspace = {"center": [0, 0, 0], "radius": 5} if seed % 2 else {"min": [-5, -5, -2], "max": [5, 5, 2]}
    scenario = Scenario.model_validate(
        {"version": 1, "airspace": airspace, "obstacles": OBSTACLES, "drones": drones}
    )
    return scenario, {
        "stopping_time": draw.uniform(0.5, 1.5),
        "stopping_lead": draw.uniform(0.1, 0.5),
        "seed": seed,
    }


def fly_and_check(swarm, scenario, sent, steps):
    """The least gap that any room has left, in m."""
    least = np.inf
    for _ in range(steps):
        swarm.step()
        latest = [messages[-1] for messages in sent.values()]
        gaps = [gap(*pair) for pair in combinations(latest, 2) if any(x.stopping.time_s for x in pair)]
        for centres, radii in (room(message) for message in latest if message.stopping.time_s):
            gaps.append((scenario.airspace.depth(centres) - radii).min())
            gaps += [(obstacle.distance(centres) - radii).min() for obstacle in scenario.obstacles]
        least = min(least, *gaps)
    return least


@pytest.mark.parametrize(
    ("seed", "more"),
    [
        (0, {}),
        (1, {"loss": 0.3, "delay": 0.1, "jitter": 0.2}),
        (2, {"architecture": "centralized"}),
        (3, {"update": "gauss-seidel", "rounds": 3}),
        (4, {"zones": "hybrid"}),
    ],
)
def test_rooms_are_used_to_their_limit_and_no_further(sent, seed, more):
    scenario, law = crossing(seed)
    swarm = LocalSwarm(scenario, Options(**law, **more))
    assert -TOLERANCE_M < fly_and_check(swarm, scenario, sent, 60) < 0.1


@pytest.mark.parametrize("seed", [5, 6])
def test_the_filter_keeps_them_apart_when_the_solver_rams(monkeypatch, sent, seed):
    def ram(kernel):
        kernel.proposal[:] = 0
        return True

    monkeypatch.setattr(Kernel, "solve", ram)
    scenario, law = crossing(seed)
    swarm = LocalSwarm(scenario, Options(**law))
    assert -TOLERANCE_M < fly_and_check(swarm, scenario, sent, 40) < 0.02


def test_a_drone_without_a_law_keeps_out_of_the_others_rooms(sent):
    scenario, law = crossing(7)
    swarm = LocalSwarm(scenario, Options(**law))
    swarm.drones[0] = make_drone_planner(Mission.of(scenario, scenario.drones[0], POINT_MASS), Options())
    assert fly_and_check(swarm, scenario, sent, 60) > -TOLERANCE_M
    assert min(gap(sent["d0"][k], sent[name][k]) for name in ("d1", "d2", "d3") for k in range(60)) < 0.3


def test_the_last_claim_that_was_heard_holds_every_later_room(sent):
    scenario, law = crossing(8)
    swarm = LocalSwarm(scenario, Options(**law, silence=(("d1", 0.45),)))
    for _ in range(14):
        swarm.step()
    heard = [message for message in sent["d1"] if message.sent_at < 0.45][-1]
    rooms = [room(message) for message in sent["d1"] if message.serial >= heard.serial]
    end = heard.plan.states[-1, :3]
    reach = max((np.linalg.norm(centres - end, axis=1) + radii).max() for centres, radii in rooms)
    assert heard.packed.room_extent() < reach < heard.claim + TOLERANCE_M


def test_the_room_behind_a_drone_is_freed_only_by_newer_odometry():
    scenario, law = crossing(9)
    mission = Mission.of(
        scenario.model_copy(update={"drones": scenario.drones[:1]}), scenario.drones[0], POINT_MASS
    )
    planner = make_drone_planner(mission, Options(**law))

    def step(number, heard_in):
        planner.observe(State(heard_in * STEP_S, *np.split(flown[-1].state_at(heard_in), 2)))
        planner.begin(number + 2, number * STEP_S)
        published = planner.respond(number * STEP_S)[-1].plan
        flown.append(flown[-1].followed_by(planner.plan, 60))
        return published

    flown = [Plan.at_rest(0, np.array(scenario.drones[0].start))]
    for number in range(5):
        step(number, 0)
    assert step(5, 4).first_step == 2
    assert {step(number, 4).first_step for number in range(6, 60)} == {2}
    planner.hold("ordered")
    assert len(step(60, 60).states) == 1


@pytest.mark.parametrize("law", [(-1, 0), (1, -0.1), (np.nan, 0), (1, np.inf)])
def test_a_plan_with_an_impossible_law_is_invalid(law):
    plan = Plan.at_rest(0, np.zeros(3))
    assert PackedPlan(plan, Limits(), 1.0, stopping=StoppingLaw(1, 0)).check()
    assert not PackedPlan(plan, Limits(), 1.0, stopping=StoppingLaw(*law)).check()
