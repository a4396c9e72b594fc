"""The checks that come before every flight, whichever way it is started."""

from pathlib import Path

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT, check_autopilot
from tlca_mpc.errors import InputError
from tlca_mpc.operations.fault_checks import check_faults, fault_warnings
from tlca_mpc.operations.flown_drones import flown_drones
from tlca_mpc.operations.goal_checks import goal_warnings
from tlca_mpc.operations.option_checks import (
    airframe_warnings,
    check_options,
    check_placement,
    emulator_warnings,
)
from tlca_mpc.operations.sensor_checks import sensor_warnings
from tlca_mpc.operations.trip_checks import check_layer, trip_warnings
from tlca_mpc.operations.waypoint_checks import check_waypoints, waypoint_warnings
from tlca_mpc.report.outputs import prepare_folder
from tlca_mpc.sim.bridged_vehicles import planner_options
from tlca_mpc.sim.simulation import ONLY_IN_ONE_PROCESS
from tlca_mpc.theory.conditions import warnings
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario


def check_flight(
    scenario: Scenario, options: Options, out: Path | None, autopilot: str = DEFAULT_AUTOPILOT
) -> None:
    """Raise InputError unless the scenario can be flown with these options and its results be kept."""
    names = [drone.name for drone in scenario.drones]
    for name, _ in options.silence:
        if name not in names:
            raise InputError(f"There is no drone {name!r} to silence. Name one of: {', '.join(names)}.")
    if options.real_time and options.transport != "ros":
        raise InputError("Only ROS nodes fly in real time. Add --transport ros, or leave out --real-time.")
    if options.vehicle == "px4" and options.transport == "ros":
        raise InputError(ONLY_IN_ONE_PROCESS)
    if options.vehicle == "px4":
        check_autopilot(scenario, "px4")
    refuse_idle_options(options)
    check_placement(scenario, options)
    check_faults(scenario, options)
    planned = planner_options(scenario, options)
    check_options(scenario, planned, autopilot)
    fleet = flown_drones(scenario, planned, autopilot)
    check_layer(scenario, fleet, planned)
    check_waypoints(scenario, fleet)
    if out is not None:
        prepare_folder(out)


def flight_warnings(
    scenario: Scenario, options: Options, autopilot: str = DEFAULT_AUTOPILOT, is_timed: bool = True
) -> list[str]:
    """A sentence for each reason why the swarm may not arrive.

    A flight `is_timed` if it must reach the scenario's goals within `max_time`.
    """
    planned = planner_options(scenario, options)
    fleet = flown_drones(scenario, planned, autopilot)
    return [
        *(warnings(scenario, options) if options.method == "paper" else ()),
        *airframe_warnings(scenario, options, autopilot),
        *(emulator_warnings(scenario) if options.vehicle == "px4" else ()),
        *sensor_warnings(scenario, planned, autopilot),
        *trip_warnings(scenario, fleet, planned, is_timed),
        *waypoint_warnings(scenario, fleet, planned),
        *goal_warnings(scenario, fleet, planned),
        *fault_warnings(scenario, options),
    ]


def refuse_idle_options(*flights: Options) -> None:
    """Raise InputError if an option was set that each of these flights would ignore."""
    first, *others = map(_idle_options, flights)
    for name, need in first.items():
        if all(name in idle for idle in others):
            raise InputError(f"The option {name} has no effect here. Leave it out, or choose {need}.")


def _idle_options(options: Options) -> dict[str, str]:
    """The options that were set and that no planner would read, each with the choice that it needs."""
    if options.method == "safe":
        weights = ("position_weight", "velocity_weight", "control_weight", "speed_penalty")
        needs = dict.fromkeys(weights, "the method paper")
    else:
        budgets = ("delay_budget", "outage_budget", "wind_budget", "position_error_budget")
        needs = dict.fromkeys(
            (*budgets, "margin", "braking", "stopping_time", "predictor", "sensing"), "the method safe"
        )
    if options.sensing == "none":
        sensor = [name for name in Options.model_fields if name.startswith("sensor_")]
        needs |= dict.fromkeys((*sensor, "missing_return"), "the sensing lidar")
    if options.stopping_time is None and options.vehicle != "px4":
        needs.setdefault("stopping_lead", "a stopping_time")
    is_central = options.architecture == "centralized"
    if not (options.method == "safe" if is_central else options.update == "gauss-seidel"):
        need = "the distributed architecture with the update gauss-seidel"
        needs |= dict.fromkeys(("rounds", "tolerance"), need)
    changed = options.model_dump(exclude_defaults=True)
    return {name: need for name, need in needs.items() if name in changed}
