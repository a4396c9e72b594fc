"""`--vehicle px4` and the fault `kill_bridge`."""

import numpy as np
import pytest

from tlca_mpc import fly
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.bench import stopping
from tlca_mpc.errors import InputError
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.report.audit import audit
from tlca_mpc.sim.bridged_vehicles import BridgedVehicles
from tlca_mpc.sim.runner import LocalSwarm
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.tracking_profile import POINT_MASS

HEAD_ON = load_scenario("head_on")


@pytest.mark.slow
def test_it_begins_in_a_hover_at_the_starts_and_is_not_much_slower_than_the_quadrotor():
    px4, quadrotor = (fly(HEAD_ON, Options(vehicle=vehicle)) for vehicle in ("px4", "quadrotor"))
    assert px4.audit.passed
    assert px4.flight.events == ()
    assert px4.flight.positions[0] == pytest.approx(quadrotor.flight.positions[0], abs=0.01)
    assert px4.audit.arrival_s < stopping.SLOWEST * quadrotor.audit.arrival_s


@pytest.mark.slow
def test_a_vehicle_without_its_bridge_flies_past_its_plan_and_the_other_arrives():
    result = fly(HEAD_ON, Options(vehicle="px4", faults=[{"at": 2.83, "kill_bridge": "d0"}], max_time=20))
    assert not result.audit.breaches
    assert [each.drone for each in result.audit.stragglers] == ["d0"]
    assert {(event.name, event.code) for event in result.flight.events} == {("d0", "bridge_silent")}
    assert result.flight.ending == "impossible"
    assert result.flight.tracking_errors[:, 0].max() > 0.3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("seed", [0, 7])
def test_no_death_at_a_random_moment_breaks_a_zone(seed):
    trial = stopping.fly_kills(seed, moments=2)
    assert trial.outcome == "arrived"
    assert [figure.value for figure in stopping.kill_figures([trial])] == [0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("trust_link", [False, True])
def test_only_stopping_room_keeps_it_from_the_wall(trust_link):
    options = vehicle_options(HEAD_ON, Options(), trust_link)
    swarm = LocalSwarm(HEAD_ON, options, BridgedVehicles(HEAD_ON, options, trust_link))
    while swarm.bridges.positions[0, 0] < 8.3:
        swarm.step()
    swarm.bridges.kill_bridge(0, swarm.simulation.time)
    for _ in range(30):
        swarm.step()
    assert bool(audit(swarm.simulation.recorder.flight("timeout")).breaches) == trust_link


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "u_max", "v_max", "height"), [(1, 0.5, 1.5, 4), (1, 0.5, 6, 3)])
def test_a_steep_zone_stays_under_the_ceiling_while_hold_speeds_the_vehicle_up(alpha, u_max, v_max, height):
    scenario = Scenario.model_validate(
        {
            "version": 1,
            "airspace": {"min": [0, 0, 0], "max": [24, 8, height]},
            "defaults": {"r_min": 0.5, "alpha": alpha, "u_max": u_max, "v_max": v_max},
            "drones": [{"name": "a", "start": [1.5, 4, height / 2], "goal": [22, 4, height / 2]}],
        }
    )
    result = fly(scenario, Options(vehicle="px4", faults=[{"at": 4.5, "kill_bridge": "a"}], max_time=7))
    speeds, times = np.linalg.norm(result.flight.velocities[:, 0], axis=1), result.flight.times
    assert speeds[times > 4.9].max() > speeds[times <= 4.9][-1] + 0.05 > 0.6
    assert not result.audit.breaches


@pytest.mark.slow
def test_the_planner_is_told_the_estimate_and_not_the_truth():
    swarm = LocalSwarm(HEAD_ON, Options(vehicle="px4", position_error=0.05))
    for _ in range(10):
        swarm.step()
    state, flight = swarm.bridges.estimates()[0], swarm.simulation.recorder.flight("timeout")
    true = flight.positions[np.abs(flight.times - state.time).argmin(), 0]
    assert 0.001 < np.linalg.norm(state.position - true) <= 0.05


@pytest.mark.parametrize(("braking", "keeps_room"), [(0.27, False), (0.92, True)])
def test_zones_that_px4_would_not_stop_within_get_stopping_room_as_well(braking, keeps_room):
    options = vehicle_options(HEAD_ON, Options(braking=braking), trust_link=False)
    assert (options.braking, bool(options.stopping_time)) == (braking, keeps_room)
    assert not fly(HEAD_ON, Options(vehicle="px4", braking=braking, max_time=0.5)).flight.events


@pytest.mark.slow
def test_clocks_that_differ_within_their_budget_break_no_zone_though_none_is_widened():
    skewed = Options(vehicle="px4", clock_skew=0.1, faults=[{"at": 0, "clock": "d1", "offset": 0.09}])
    assert fly(HEAD_ON, skewed).audit.passed
    limits = [
        planning_limits(Limits(), Options(stopping_time=1.2, clock_skew=skew), POINT_MASS)
        for skew in (0, 0.1)
    ]
    assert limits[0] == limits[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"faults": [{"at": 1, "kill_bridge": "d0"}]}, "Add --vehicle px4"),
        ({"vehicle": "px4", "transport": "ros"}, "flown in one process"),
        ({"vehicle": "px4", "method": "paper"}, "flies no PX4"),
        ({"vehicle": "px4", "stopping_time": 0.5}, "stopping_time:=1.21"),
        ({"vehicle": "px4", "comm_radius": 12}, "smallest safe radius"),
        ({"stopping_lead": 0.3}, "choose a stopping_time"),
    ],
)
def test_what_cannot_be_flown_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        fly(HEAD_ON, Options(**options))
