"""Each drone is planned for, and simulated as, its own airframe."""

from dataclasses import replace

import numpy as np
import pytest

from tlca_mpc.autopilots.catalog import check_autopilot, find_autopilot, tracking_profiles
from tlca_mpc.calibration.erratic import erratic_plans
from tlca_mpc.errors import InputError
from tlca_mpc.importers import crazyswarm
from tlca_mpc.operations.validation import check_flight, flight_warnings
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.report.audit import QUADROTOR_OVERSHOOT, audit
from tlca_mpc.sim.runner import fly_locally
from tlca_mpc.sim.simulation import make_vehicles
from tlca_mpc.world.airframe import BUNDLED_AIRFRAMES, CRAZYFLIE, X500
from tlca_mpc.world.heading import yaw_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario

QUADROTOR = Options(vehicle="quadrotor", max_time=40)


def swap(*kinds):
    """Drones that cross the middle of a cube, each climbing or descending. `kinds` has their further keys."""
    angles = 2 * np.pi * np.arange(len(kinds)) / len(kinds)
    starts = np.column_stack([3 * np.cos(angles), 3 * np.sin(angles), np.resize([3, -3], len(kinds))])
    drones = [
        {"name": f"d{index}", "start": start.tolist(), "goal": (-start).tolist(), **kind}
        for index, (start, kind) in enumerate(zip(starts, kinds, strict=True))
    ]
    return Scenario(version=1, airspace={"min": [-5, -5, -5], "max": [5, 5, 5]}, drones=drones)


def random_limits(random, slowest):
    v_max, u_max = np.exp(random.uniform(np.log([slowest, 0.8]), np.log([15, 20]))).tolist()
    return {
        "r_min": random.uniform(0.2, 0.8),
        "alpha": random.uniform(0, 1.5),
        "v_max": v_max,
        "u_max": u_max,
    }


@pytest.mark.parametrize("name", BUNDLED_AIRFRAMES)
def test_whatever_the_limits_the_true_zone_stays_inside_the_planned_one(name):
    airframe, random = BUNDLED_AIRFRAMES[name], np.random.default_rng(0)
    fleet, plans, margins = [], [], []
    for seed in range(16):
        limits = Limits(**random_limits(random, slowest=0.1))
        planned = planning_limits(limits, QUADROTOR, airframe.tracking)
        plans += erratic_plans(
            replace(airframe.tracking, v_max=planned.v_max, u_max=planned.u_max), 6, 65, seed
        )
        fleet += [(limits.growth, limits.v_max)] * 6
        margins += [planned.margin] * 6
    (growths, v_max), calm = np.array(fleet).T, np.zeros((len(plans), 3))
    swarm = find_autopilot(airframe.autopilot).simulate(calm, airframe)
    for time in np.arange(0, 6, swarm.period):
        swarm.advance(plans, time, calm, calm)
        positions, velocities, _ = np.array([plan.sample(time + swarm.period) for plan in plans]).swapaxes(
            0, 1
        )
        growth = growths * np.maximum((swarm.velocities**2 - velocities**2).sum(axis=1), 0)
        assert (np.linalg.norm(swarm.positions - positions, axis=1) + growth < margins).all()
        assert (np.linalg.norm(swarm.velocities, axis=1) < QUADROTOR_OVERSHOOT * v_max).all()


@pytest.mark.parametrize(
    ("seed", "architecture"), [(0, "distributed"), (1, "distributed"), (2, "centralized")]
)
def test_a_mixed_fleet_with_any_limits_arrives_within_its_margins(seed, architecture):
    random, options = np.random.default_rng(seed), QUADROTOR.model_copy(update={"architecture": architecture})
    scenario = swap(
        *({"airframe": name, **random_limits(random, 1.0)} for name in ["x500", "crazyflie", "x500"])
    )
    flight = fly_locally(scenario, options)
    assert audit(flight).passed
    for index, profile in enumerate(tracking_profiles(scenario, options).values()):
        assert 0.002 < flight.tracking_errors[:, index].max() < profile.margin
        velocities = flight.commanded(index).states[:, 3:]
        assert np.linalg.norm(velocities, axis=1).max() <= profile.v_max
        assert -profile.descent_max <= velocities[:, 2].min() <= velocities[:, 2].max() <= profile.climb_max


def test_a_fast_climb_keeps_below_what_px4_allows():
    scenario = swap({"v_max": 6, "alpha": 0, "start": [0, 0, -3.5], "goal": [0, 0, 3.5]})
    flight = fly_locally(scenario, QUADROTOR)
    assert flight.commanded(0).states[:, 5].max() == pytest.approx(X500.tracking.climb_max, abs=0.01)
    assert flight.tracking_errors.max() < X500.tracking.margin


def test_each_drone_of_a_mixed_fleet_moves_as_it_does_alone():
    names = ["crazyflie", "x500", "crazyflie"]
    scenario = swap(*({"airframe": name, "heading": index - 1.0} for index, name in enumerate(names)))
    plans, calm = erratic_plans(CRAZYFLIE.tracking, 3, 15), np.zeros((3, 3))
    at_origin = [drone.model_copy(update={"start": (0.0, 0.0, 0.0)}) for drone in scenario.drones]
    mixed, *alone = (
        make_vehicles(scenario.model_copy(update={"drones": drones}), QUADROTOR)
        for drones in (at_origin, *([drone] for drone in at_origin))
    )
    for time in np.arange(0, 1, mixed.period):
        mixed.advance(plans, time, calm, calm)
        for vehicle, plan in zip(alone, plans, strict=True):
            vehicle.advance([plan], time, calm[:1], calm[:1])
    assert mixed.positions == pytest.approx(np.vstack([vehicle.positions for vehicle in alone]))
    assert mixed.attitudes == pytest.approx(np.vstack([vehicle.attitudes for vehicle in alone]))
    turned = fly_locally(scenario, QUADROTOR.model_copy(update={"max_time": 3}))
    assert turned.yaws[-1] == pytest.approx([-1, 0, 1], abs=0.1)
    assert yaw_of(mixed.attitudes) == pytest.approx([0, 0, 0], abs=0.1)


def test_lowered_limits_get_a_warning_that_names_the_drones():
    scenario = swap({"v_max": 9, "u_max": 8}, {}, {"airframe": "crazyflie", "u_max": 2})
    first, second = (text for text in flight_warnings(scenario, QUADROTOR) if "airframe" in text)
    assert "of d0 cannot" in first
    assert "lowers v_max from 9 to 6 and u_max from 8 to 3." in first
    assert "of d2 cannot" in second
    assert "lowers v_max from 2.5 to 1." in second
    assert not any("airframe" in text for text in flight_warnings(scenario, Options()))


def test_an_autopilot_flies_its_usual_airframe_and_refuses_anothers():
    assert tracking_profiles(swap({}), QUADROTOR, "crazyflie") == {"d0": CRAZYFLIE.tracking}
    check_autopilot(swap({}, {"airframe": "crazyflie"}), "crazyflie")
    with pytest.raises(InputError, match="airframe of d1 is for the autopilot 'crazyflie'"):
        check_autopilot(swap({}, {"airframe": "crazyflie"}), "px4")


def test_an_unknown_autopilot_is_refused_before_the_flight():
    scenario = swap({"airframe": X500.model_copy(update={"autopilot": "PX4"})})
    with pytest.raises(
        InputError, match="airframe of d0 has the unknown autopilot 'PX4'; did you mean 'px4'"
    ):
        check_flight(scenario, QUADROTOR, None)


def test_the_px4_emulator_warns_that_it_flies_no_fitted_airframe():
    scenario = swap({}, {"airframe": X500.model_copy(update={"feedback": CRAZYFLIE.feedback})})
    assert "in place of the airframe of d1," in " ".join(flight_warnings(scenario, Options(vehicle="px4")))
    assert "in place of" not in " ".join(flight_warnings(scenario, QUADROTOR))


@pytest.mark.slow
def test_25_imported_crazyflies_climb_from_a_half_metre_grid():
    robots = {f"cf{k}": {"initial_position": [k % 5 / 2, k // 5 / 2, 0]} for k in range(25)}
    scenario = Scenario(version=1, **crazyswarm.convert({"robots": robots}).data)
    assert not any(
        "airframe" in text or "stop short" in text for text in flight_warnings(scenario, QUADROTOR)
    )
    assert audit(fly_locally(scenario, QUADROTOR)).passed


def test_a_budget_widens_zones_as_the_disturbance_does_and_disturbs_nothing():
    simulated, budgeted = (
        Options(wind=0.2, position_error=0.05),
        Options(wind_budget=0.2, position_error_budget=0.05),
    )
    wanted = planning_limits(Limits(), simulated, X500.tracking)
    assert planning_limits(Limits(), budgeted, X500.tracking) == wanted
    assert wanted.margin > X500.tracking.margin + 0.2
    assert fly_locally(load_scenario("head_on"), budgeted).tracking_errors.max() < 1e-9
