"""The launches of a swarm on several computers: one on each drone, and one on the ground.

Neither arms a vehicle, and no node that ends takes a flying swarm with it.
"""

from typing import Any

from launch.actions import LogInfo, OpaqueFunction

from launch import LaunchContext, LaunchDescription
from tlca_mpc.autopilots.catalog import link_addresses
from tlca_mpc.autopilots.settings import DESCRIPTIONS, read_point
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup import vehicle_arguments as vehicles
from tlca_mpc.nodes.bringup.arguments import argument, is_on
from tlca_mpc.nodes.bringup.node_specs import node_environment, prepare_nodes
from tlca_mpc.nodes.bringup.vehicle_specs import operator_nodes, vehicle_nodes
from tlca_mpc.operations.pads import lay_out_pads


def drone_description() -> LaunchDescription:
    """One drone's bridge and planner, for its companion computer."""
    arguments = [
        argument("drone", None, "its name in the scenario"),
        vehicles.autopilot_argument(),
        argument("link", None, link_addresses()),
        *(argument(name, "", DESCRIPTIONS[name]) for name in ("system_id", "pad", "origin")),
        argument("spread_pads", False, vehicles.SPREAD_PADS),
        *vehicles.own_arguments(),
        *vehicles.vehicle_arguments(),
        *parts.flight_arguments(None),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_drone)])


def ground_description() -> LaunchDescription:
    """The operator's side of a swarm whose drones run elsewhere."""
    arguments = [
        vehicles.autopilot_argument(),
        *parts.ground_arguments(),
        *vehicles.vehicle_arguments(),
        *parts.flight_arguments(None),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_ground)])


def _start_drone(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    name, autopilot = given["drone"], given["autopilot"]
    scenario, options = vehicles.read_flight(given, autopilot)
    names = [drone.name for drone in scenario.drones]
    if name not in names:
        raise InputError(f"The argument drone is {name!r}. Set it to one of: {', '.join(names)}.")
    bridge, notices = vehicles.read_own_arguments(given, autopilot), []
    bridge |= {"link": given["link"], "trust_link": is_on(given, "trust_link")}
    points = {key: read_point(key, given[key]) for key in ("pad", "origin")}
    if is_on(given, "spread_pads") and points["pad"] is None:
        pad = points["pad"] = lay_out_pads(scenario, options, spread=True, autopilot=autopilot)[name]
        notices.append(vehicles.pad_notice(name, pad))
    bridge |= {key: vehicles.point_text(point) for key, point in points.items() if point}
    if given["system_id"]:
        bridge["system_id"] = parts.whole_number(given, "system_id")
    config = parts.read_config(given, scenario, is_on(given, "use_sim_time"))
    prepare_nodes(options)
    nodes = vehicle_nodes(given["scenario"], options, config, name, bridge, autopilot)
    return [*notices, *(parts.node_action(node, node_environment()) for node in nodes)]


def _start_ground(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    scenario, options = vehicles.read_flight(given, given["autopilot"])
    config = parts.read_config(given, scenario, is_on(given, "use_sim_time"))
    prepare_nodes(options)
    nodes = operator_nodes(given["scenario"], options, config, given["autopilot"])
    return [
        LogInfo(msg=vehicles.TAKE_OFF_HINT),
        *(parts.node_action(node, node_environment()) for node in nodes),
        *parts.rviz_actions(given, config, {}),
    ]
