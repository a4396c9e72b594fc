"""Each fault of a script does what the manual says, and the flight is judged as it says."""

import numpy as np
import pytest
from scenes import scene

from tlca_mpc import Options, fly
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.sim.wrong_clock import plan_as_flown
from tlca_mpc.world.plan import Plan, State

LANES = scene(*(((2, y, 2), (22, y, 2)) for y in (2, 8, 14)), size=(24, 16, 4))


def heard_by(swarm, index):
    """A list that fills with the time, by the receiver's clock, and the sender of each message it gets."""
    heard, receive = [], swarm.drones[index].receive

    def noting(messages, now):
        heard.extend((round(now, 6), message.sender) for message in messages)
        receive(messages, now)

    swarm.drones[index].receive = noting
    return heard


@pytest.mark.parametrize("one_way", [False, True])
def test_a_cut_loses_the_messages_of_its_link_and_its_time_only(one_way):
    swarm = LocalSwarm(
        LANES, Options(faults=[{"at": 0.3, "until": 0.55, "cut": ["d0", "d1"], "one_way": one_way}])
    )
    heard = [heard_by(swarm, index) for index in range(3)]
    for _ in range(8):
        swarm.step()
    missed = {
        (f"d{sender}", f"d{receiver}", step)
        for receiver in range(3)
        for sender in {0, 1, 2} - {receiver}
        for step in range(8)
        if (step / 10, f"d{sender}") not in heard[receiver]
    }
    links = [("d0", "d1")] + [("d1", "d0")] * (not one_way)
    assert missed == {(*link, step) for link in links for step in (3, 4, 5)}


def test_a_planner_reads_the_sum_of_its_clock_offsets():
    faults = [
        {"at": 0.1, "until": 0.3, "clock": "d0", "offset": 0.03},
        {"at": 0.2, "clock": "d0", "offset": 5},
    ]
    swarm = LocalSwarm(LANES, Options(faults=faults))
    heard = heard_by(swarm, 0)
    for _ in range(4):
        swarm.step()
    assert sorted({time for time, _ in heard}) == [0, 0.13, 5.23, 5.3]


@pytest.mark.parametrize("offset", [0.3, -2.0, *np.random.default_rng(0).uniform(-3, 3, 5), -1.7e9 + 0.04])
def test_a_vehicle_flies_a_plan_by_its_own_clock(offset):
    plan = Plan.braking(State(0.0, np.zeros(3), np.array([2.0, 1.0, 0.0])), 3.0)
    first = 50 + round(10 * offset)
    flown = plan_as_flown(Plan(first, plan.states), offset)
    begins = first / 10 - offset
    assert -1e-5 < flown.first_step / 10 - begins < 0.1
    for step in range(flown.first_step, flown.last_step + 3):
        assert flown.state_at(step) == pytest.approx(np.hstack(plan.sample(step / 10 - begins)[:2]), abs=1e-5)


def test_a_killed_drone_flies_its_last_plan_and_is_named_as_missing(tmp_path):
    result = fly(LANES, Options(faults=[{"at": 2, "kill": "d2"}]), tmp_path)
    flight = result.flight
    assert (flight.ending, result.audit.safe, result.audit.passed) == ("impossible", True, False)
    assert flight.times[-1] < 30
    assert flight.positions[20, 2, 0] + 1 < flight.positions[-1, 2, 0] < 15
    assert [x.drone for x in result.audit.stragglers] == ["d2"]
    assert "from its goal (its planner was killed)" in result.verdict
    assert load_flight(tmp_path).options == flight.options
    assert "the planner of d2 is killed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_restarted_drone_gets_the_goal_that_it_missed_and_no_passed_waypoint():
    scenario = scene(((2, 2, 2), (2, 6, 2), {"waypoints": [(6, 2, 2)]}), ((10, 10, 2), (10, 10, 2)))
    faults = [
        {"at": 1, "kill": "d1"},
        {"at": 1.2, "goal": "d1", "to": [10, 10, 6]},
        {"at": 1.4, "restart": "d1"},
        {"at": 20, "restart": "d0"},
        {"at": 32, "goal": "d1", "to": [10, 10, 6]},
    ]
    result = fly(scenario, Options(faults=faults))
    assert result.audit.passed
    assert result.audit.arrival_s < 20
    assert result.flight.times[-1] == pytest.approx(32.1)
    assert result.flight.positions[-1, 1] == pytest.approx([10, 10, 6], abs=0.1)


def test_being_at_the_goals_before_the_last_fault_is_no_arrival():
    home = scene(((2, 2, 2), (2, 2, 2)))
    faults = [{"at": 1, "goal": "d0", "to": [6, 2, 2]}, {"at": 3, "goal": "d0", "to": [2, 2, 2]}]
    assert 4 < fly(home, Options(faults=faults)).audit.arrival_s < 10
    cut_short = fly(home, Options(faults=faults, max_time=2))
    assert (cut_short.flight.ending, cut_short.audit.arrival_s) == ("timeout", None)
    assert cut_short.flight.times[-1] == pytest.approx(3.1)
    swarm = LocalSwarm(home, Options(faults=faults))
    swarm.step()
    assert not audit(swarm.simulation.recorder.flight("interrupted")).passed


def test_flying_through_a_drone_that_has_left_breaks_its_zone():
    scenario = scene(((2, 2, 2), (18, 2, 2)), ((12, 2, 2), (12, 2, 2)), size=(20, 4, 4))
    result = fly(scenario, Options(faults=[{"at": 0, "leave": "d1"}]))
    assert not result.audit.safe
    assert "d1 had left at 0 s, but its vehicle was still there" in result.verdict


def test_a_drone_that_is_heard_is_not_forgotten():
    faults = [{"at": 0.1, "until": 1, "cut": ["d2", "d0"]}, {"at": 0.5, "forget": "d2"}]
    events = fly(LANES, Options(faults=faults, max_time=1)).flight.events
    refusals = [(x.time, x.name, x.text) for x in events if x.code == "refused_input"]
    assert refusals == [(0.5, "d2", "it is not forgotten, since d1 hears it")]


def test_the_swarm_waits_for_a_killed_coordinator_and_arrives_with_a_new_one():
    faults = [{"at": 1, "kill": "coordinator"}, {"at": 6, "restart": "(coordinator)"}]
    result = fly(LANES, Options(architecture="centralized", faults=faults))
    assert result.audit.passed
    assert np.abs(result.flight.velocities[59]).max() < 0.01
    assert {"killed", "coordinator_silent"} <= {event.code for event in result.flight.events}


def test_a_drone_is_forgotten_right_after_its_death_so_that_a_minority_flies_on():
    scenario = scene(((2, 2, 2), (2, 2, 2)), ((2, 8, 2), (22, 8, 2)), size=(24, 16, 4))
    kill = {"at": 0.5, "kill": "d0"}
    assert fly(scenario, Options(faults=[kill, {"at": 0.5, "forget": "d0"}], max_time=15)).audit.passed
    frozen = fly(scenario, Options(faults=[kill]))
    assert (frozen.flight.ending, frozen.audit.safe) == ("impossible", True)
    assert frozen.flight.times[-1] < 25
    assert "no answer from d0" in frozen.verdict


@pytest.mark.parametrize(
    ("at", "start"), [(0, []), (1, [{"restart": "d1"}]), (1, [{"clock": "d1", "offset": 5, "until": 1.2}])]
)
def test_a_planner_that_has_yet_to_start_takes_a_forget_once_it_has(at, start):
    scenario = scene(((2, 2, 2), (2, 2, 2)), ((2, 8, 2), (12, 8, 2)), size=(24, 16, 4))
    faults = [{"at": at} | fault for fault in ({"kill": "d0"}, *start, {"forget": "d0"})]
    assert fly(scenario, Options(faults=faults, max_time=15)).audit.passed


def test_a_planner_that_has_yet_to_start_drops_a_forget_once_it_hears_that_drone():
    faults = [{"at": 0.5, "restart": "d1"}, {"at": 1, "cut": ["d0", "d1"]}]
    swarm = LocalSwarm(
        scene(((2, 2, 2), (2, 2, 2)), ((2, 8, 2), (12, 8, 2)), size=(24, 16, 4)), Options(faults=faults)
    )
    for step in range(40):
        if step == 7:
            assert not swarm.drones[1].forget("d0", 0.7)
        swarm.step()
    assert swarm.drones[1].status.trouble == "waiting to be heard by d0"


@pytest.mark.parametrize("offset", [1000.0, -1000.0, 0.73])
def test_the_swarm_flies_on_once_the_clock_of_its_coordinator_is_set_right(offset):
    faults = [{"at": 1, "until": 2, "clock": "coordinator", "offset": offset}]
    assert fly(LANES, Options(architecture="centralized", faults=faults, max_time=15)).audit.passed


@pytest.mark.parametrize("offset", [0.1, 0.2, 0.3, 1.0])
def test_drones_arrive_or_name_a_coordinator_whose_clock_stays_ahead(offset):
    faults = [{"at": 1, "clock": "coordinator", "offset": offset}]
    flight = fly(LANES, Options(architecture="centralized", faults=faults, max_time=20)).flight
    assert flight.ending == "arrived" or flight.events[-1].code == "coordinator_silent"


def test_a_restart_in_motion_lets_the_last_plan_end_even_if_its_clock_reads_zero():
    kill = {"at": 1.5, "kill": "d0"}
    restart = [{"at": 1.6, "clock": "d0", "offset": -1.6}, {"at": 1.6, "restart": "d0"}]
    dead, restarted = (LocalSwarm(LANES, Options(faults=x)) for x in ([kill], [kill, *restart]))
    for _ in range(24):
        for swarm in (dead, restarted):
            swarm.step()
        assert not restarted.drones[0].commands or restarted.simulation.step <= 16
    assert np.array_equal(dead.simulation.vehicles.positions[0], restarted.simulation.vehicles.positions[0])
