"""A drone that cannot trust its inputs flies its committed plan to rest, and says why."""

from dataclasses import replace

import numpy as np
import pytest
from hostile_air import HostileAir
from scenes import scene

from tlca_mpc.errors import InputError
from tlca_mpc.planning.factory import make_drone_planner
from tlca_mpc.planning.jam_messages import Answer, Jam
from tlca_mpc.planning.native.kernel import Kernel
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import Plan, State

SIZE = (40, 12, 8)


def cruising(options=None):
    air = HostileAir(scene(((2, 3, 4), (38, 3, 4)), ((2, 9, 4), (38, 9, 4)), size=SIZE), options)
    air.fly(15)
    assert air.drones[0].plan.state_at(air.step)[3] > 2
    return air


def assert_holds(air, code, fly=None, naming=""):
    drone = air.drones[0]
    plan = drone.plan
    for _ in range(5):
        (fly or air.fly)()
        assert drone.plan is plan
        assert drone.status.trouble_code == code
        assert naming in drone.status.trouble


def with_states(message, change):
    states = message.plan.states.copy()
    return replace(message, plan=Plan(message.plan.first_step, change(states)))


FAULTS = {
    "non-finite plan": lambda m: with_states(m, lambda s: s * np.nan),
    "empty plan": lambda m: with_states(m, lambda s: s[:0]),
    "plan that does not end at rest": lambda m: with_states(m, lambda s: s[:3]),
    "plan that jumps": lambda m: with_states(m, lambda s: s * (2, 1, 1, 1, 1, 1)),
    "negative radius": lambda m: replace(m, limits=Limits(r_min=-1)),
    "infinite alpha": lambda m: replace(m, limits=Limits(alpha=np.inf)),
    "plan for the far future": lambda m: replace(m, plan=Plan(10**8, m.plan.states)),
    "step in the far future": lambda m: replace(m, step=10**9, plan=Plan(10**9, m.plan.states)),
    "no claim": lambda m: replace(m, claim=0.0),
    "negative alpha": lambda m: replace(m, limits=Limits(alpha=-0.5)),
    "non-finite spacing": lambda m: replace(m, intent=m.intent._replace(spacing=np.nan)),
    "flat route": lambda m: replace(
        m, intent=m.intent._replace(jam=Jam(answer=Answer("b", 1, 1.0, np.empty(0))))
    ),
    "non-finite time": lambda m: replace(m, sent_at=np.nan),
    "non-finite claim": lambda m: replace(m, claim=m.claim * np.inf),
    "non-finite sketch": lambda m: replace(m, intent=m.intent._replace(sketch=m.intent.sketch * np.nan)),
    "non-finite push": lambda m: replace(m, intent=m.intent._replace(push=(np.inf, 0, 0))),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_malformed_message_holds_the_drone_for_a_while(fault):
    air = cruising()
    air.drones[0].receive([FAULTS[fault](air.sent[1][-1])], air.now)
    assert_holds(air, "malformed_message", naming="d1")
    air.fly(10)
    assert air.drones[0].status.trouble == ""


def test_its_own_echo_is_ignored_and_a_twin_is_not():
    air = cruising()
    air.drones[0].receive([air.sent[0][-1]], air.now)
    air.fly()
    assert air.drones[0].status.trouble == ""
    air.drones[0].receive([replace(air.sent[0][-1], instance=1)], air.now)
    assert_holds(air, "duplicate_name", naming="d0")


def test_a_peer_with_a_twin_holds_the_drone():
    air = cruising()
    air.drones[0].receive([replace(air.sent[1][-1], instance=1, sent_at=air.now)], air.now)
    air.fly()
    assert_holds(air, "duplicate_name", naming="d1")


def step_without_odometry(air, state=None):
    drone = air.drones[0]
    if state:
        drone.observe(state)
    drone.begin(air.step, air.now)
    drone.respond(air.now)
    air.command(0)
    air.step += 1


@pytest.mark.parametrize("state", [None, State(99.0, np.full(3, np.nan), np.zeros(3))])
def test_stale_or_non_finite_odometry_holds_the_drone(state):
    air = cruising()
    air.step += 6
    assert_holds(air, "stale_odometry", lambda: step_without_odometry(air, state))


def test_a_solver_failure_holds_the_drone(monkeypatch):
    air = cruising()
    monkeypatch.setattr(Kernel, "solve", lambda _: False)
    assert_holds(air, "solver_failed")


def test_a_plan_that_is_late_is_dropped():
    air = HostileAir(scene(((2, 3, 4), (10, 3, 4))))
    lateness = 0.0
    air.drones[0] = make_drone_planner(air.missions[0], air.options, clock=lambda: air.now + lateness)
    air.fly(5)
    assert air.position(0)[0] > 2.1
    lateness = 0.05
    assert_holds(air, "overrun")


@pytest.mark.parametrize("behind", [0, 1])
def test_a_skewed_clock_holds_both_drones(behind):
    air = cruising(Options(clock_skew=0.02))
    ahead = 1 - behind
    air.drones[behind].receive(
        [replace(air.sent[ahead][-1], sequence=10**6, sent_at=air.now + 0.25)], air.now
    )
    air.fly()
    assert_holds(air, "clock_skew", naming="0.02 s")


def test_an_order_to_hold_lasts_until_it_is_lifted():
    air = cruising()
    air.drones[0].hold("the operator said so")
    assert_holds(air, "ordered_hold", naming="the operator said so")
    air.drones[0].hold(None)
    air.fly(160)
    assert air.is_home(0)


def test_a_drone_pushed_into_another_backs_out_and_both_arrive():
    air = HostileAir(scene(((4, 6, 4), (4, 6, 4)), ((7, 6, 4), (7, 6, 4))))
    air.fly(5)
    gaps = []
    air.least_gap = lambda: gaps.append(HostileAir.least_gap(air)) or 0
    step_without_odometry(air, State(air.now, np.array([5.8, 6, 4]), np.zeros(3)))
    assert air.drones[0].status.trouble_code == "off_plan"
    air.fly(60)
    assert gaps[0] == pytest.approx(-0.8, abs=0.01)
    assert np.diff(np.minimum(gaps, 0)).min() > -0.01
    assert min(gaps[20:]) >= 0
    assert air.is_home(0)
    assert air.is_home(1)


def test_a_drone_joins_in_flight_and_is_avoided():
    air = cruising()
    air.add(replace(air.missions[0], name="new", goal=(4, 3, 4)), (36, 3, 4))
    air.fly(200)
    assert all(map(air.is_home, range(3)))


def test_a_drone_that_left_frees_its_place():
    air = HostileAir(scene(((2, 6, 4), (4, 6, 4)), ((9, 6, 4), (9, 6, 4))))
    air.fly(10)
    air.drones[1].leave()
    air.fly()
    air.gone.add(1)
    air.drones[0].go_to((9, 6, 4))
    air.fly(50)
    assert air.position(0) == pytest.approx((9, 6, 4), abs=0.05)


WALL = {"shape": "box", "min": (5, 0, 0), "max": (6, 12, 8)}


@pytest.mark.parametrize(
    ("goal", "why"),
    [
        ((2, 2, 0.5), "leave the airspace"),
        ((4.5, 2, 2), "touch an obstacle"),
        ((9, 2, 2), "no opening is wide enough"),
        ((2, np.nan, 2), "three finite numbers"),
    ],
)
def test_an_impossible_goal_is_refused_and_the_old_one_kept(goal, why):
    air = HostileAir(scene(((2, 2, 2), (2, 8, 2)), obstacles=[WALL]))
    with pytest.raises(InputError, match=why):
        air.drones[0].go_to(goal)
    air.fly(50)
    assert air.is_home(0)


def test_steps_counted_from_1970_fly_like_steps_from_zero():
    air = HostileAir(scene(((2, 6, 4), (10, 6, 4)), ((10, 6, 4), (2, 6, 4))))
    air.step = 18_000_000_000
    for index, drone in enumerate(air.scenario.drones):
        air.boot(index, drone.start)
    air.fly(60)
    assert air.is_home(0)
    assert air.is_home(1)


def test_the_swarm_flies_on_once_a_twin_is_stopped():
    air = cruising()
    air.drones[0].receive([replace(air.sent[1][-1], instance=1, sent_at=air.now)], air.now)
    air.fly(200)
    assert air.is_home(0)
    assert air.is_home(1)


def test_one_bad_time_stamp_holds_the_drones_only_briefly():
    air = cruising(Options(clock_skew=0.02))
    air.fly(1, lambda *_: [])
    air.drones[0].receive([replace(air.sent[1][-1], sent_at=air.now + 3600)], air.now)
    air.fly(2)
    assert air.drones[0].status.trouble_code == "clock_skew"
    air.fly(80)
    assert [drone.status.trouble for drone in air.drones] == ["", ""]


def test_odometry_from_the_future_holds_the_drone_and_does_not_blind_it():
    air = cruising()
    here = air.drones[0].plan.state_at(air.step)
    step_without_odometry(air, State(air.now + 3600, here[:3], here[3:]))
    assert air.drones[0].status.trouble_code == "future_odometry"
    step_without_odometry(air, State(air.now, here[:3] - (1, 0, 0), np.zeros(3)))
    assert air.drones[0].status.trouble_code == "off_plan"


def test_a_drone_that_started_with_a_wrong_clock_flies_after_a_restart_with_the_right_one():
    air = HostileAir(scene(((2, 6, 4), (10, 6, 4)), ((10, 6, 4), (2, 6, 4))), Options(clock_skew=0.02))
    first, early = air.drones[0], make_drone_planner(air.missions[1], air.options, vehicle_is_idle=True)
    air.dead.add(1)
    for _ in range(5):
        ahead = air.now + 3600
        early.observe(State(ahead, np.array([10.0, 6, 4]), np.zeros(3)))
        early.receive(air.sent[0][-1:], ahead)
        early.begin(air.step + 36000, ahead)
        first.receive(early.respond(ahead), air.now)
        air.fly()
    assert first.status.trouble_code == "clock_skew"
    air.boot(1, (10, 6, 4))
    air.fly(80)
    assert air.is_home(0)
    assert air.is_home(1)


@pytest.mark.parametrize("seconds", [0.2, 15, 3600])
def test_a_planner_whose_clock_is_set_back_lets_its_last_plan_end_and_starts_again(seconds):
    air = HostileAir(scene(((2, 6, 4), (38, 6, 4)), size=SIZE))
    air.step = 100_000
    air.boot(0, (2, 6, 4))
    air.fly(15)
    drone, sent = air.drones[0], len(air.sent[0])
    rest = drone.plan.states[-1, :3]
    air.step -= round(10 * seconds)
    for _ in range(len(drone.plan.states) - 1):
        step_without_odometry(air, State(air.now, rest, np.zeros(3)))
        assert (drone.commands, drone.status.trouble_code, len(air.sent[0])) == (False, "starting", sent)
    air.fly(200)
    assert air.is_home(0)


def test_a_drone_that_stalls_beside_a_lost_peers_claim_names_that_peer():
    ends = [(16, 10, 10), (4, 10, 10)]
    options = Options(silence=(("d1", 1.0),), max_time=25)
    flight = fly_locally(scene(ends, ends[::-1], size=(20, 20, 20)), options)
    last = [event for event in flight.events if event.name == "d0"][-1]
    assert (last.code, "d1" in last.text) == ("blocked_by_lost_peer", True)
