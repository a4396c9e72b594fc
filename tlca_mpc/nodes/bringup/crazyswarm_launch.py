"""The backend `crazyswarm2` of `swarm.launch.py`: a fleet of Crazyflies behind a server that runs already."""

from dataclasses import replace
from pathlib import Path

from tlca_mpc.autopilots.crazyflie.autopilot import require_interfaces
from tlca_mpc.autopilots.crazyflie.fleet import Fleet, read_fleet
from tlca_mpc.autopilots.crazyflie.fleet_scenario import fleet_scenario
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup import vehicle_arguments as vehicles
from tlca_mpc.nodes.bringup.arguments import Given, argument, is_on
from tlca_mpc.nodes.bringup.crazyswarm_specs import AUTOPILOT, fleet_nodes
from tlca_mpc.nodes.bringup.launch_plan import LaunchPlan
from tlca_mpc.nodes.bringup.node_specs import prepare_nodes
from tlca_mpc.nodes.bringup.swarm_launch import DEFAULT_SCENARIO, Backend
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.text import format_names, format_point
from tlca_mpc.world.names import read_namespace, ros_name
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario

BACKEND = "crazyswarm2"
_SLOW_NOTICE = (
    "Zones are sized for a Crazyflie that drifts and falls without its link, so flights are slow. "
    "trust_link:=true takes the risk."
)
_FILE = argument("crazyflies_yaml_file", "", f"{BACKEND}: the file that the server was started with")
_SERVER = argument("server_namespace", "", f"{BACKEND}: the server's namespace, if it has one")


def crazyswarm_backend() -> Backend:
    """The backend `crazyswarm2`."""
    return Backend([BACKEND], [_FILE, _SERVER, *vehicles.vehicle_arguments()], _plan, _refuse_arguments)


def _plan(given: Given) -> LaunchPlan:
    if not given[_FILE.name]:
        raise InputError(f"The backend {BACKEND} needs its fleet. Add {_FILE.name}:=crazyflies.yaml.")
    simulated, trust_link = is_on(given, "use_sim_time"), is_on(given, "trust_link")
    fleet = read_fleet(Path(given[_FILE.name]).expanduser(), simulated)
    server = read_namespace(given[_SERVER.name], f"The argument {_SERVER.name}")
    if server == given["swarm_namespace"]:
        _check_odometry_topics(fleet)
    room = None if given["scenario"] == DEFAULT_SCENARIO else load_scenario(given["scenario"])
    scenario = fleet_scenario(fleet, room)
    options = vehicle_options(scenario, parts.read_options(given), trust_link, AUTOPILOT)
    check_flight(scenario, options, None, AUTOPILOT)
    config = parts.read_config(given, scenario, simulated)
    nodes = fleet_nodes(
        fleet, scenario, options, config if room else replace(config, standby=True), trust_link, server
    )
    require_interfaces()
    prepare_nodes(options)
    notices = [
        *parts.warning_notices(scenario, options, AUTOPILOT),
        *[_SLOW_NOTICE] * (not trust_link),
        *([] if room else [_room_notice(scenario)]),
        *(vehicles.pad_notice(robot.name, robot.pad) for robot in fleet.robots.values()),
        vehicles.take_off_notice(given),
    ]
    return LaunchPlan(nodes, notices)


def _check_odometry_topics(fleet: Fleet) -> None:
    if names := [name for name, robot in fleet.robots.items() if robot.logs_odom and ros_name(name) == name]:
        raise InputError(
            f"The server logs odom of {format_names(names)}, and the swarm has a topic of that name too. "
            f"Log pose in its place in {fleet.path}, or add swarm_namespace:=/tlca."
        )


def _room_notice(scenario: Scenario) -> str:
    low, high = map(format_point, scenario.airspace.bounds())
    return f"With no scenario the swarm stands by for commands, in a room assumed from {low} to {high}."


def _refuse_arguments(given: Given) -> None:
    for each in (_FILE, _SERVER):
        if given[each.name]:
            raise InputError(f"The argument {each.name} is for Crazyflies. Add backend:={BACKEND}.")
