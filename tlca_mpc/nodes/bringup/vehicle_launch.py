"""Launch descriptions for PX4. None arms a vehicle, and no node that ends takes a flying swarm with it."""

import shutil
from dataclasses import fields
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch.logging import launch_config
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from tlca_mpc.autopilots.px4.gazebo import prepare_simulation
from tlca_mpc.autopilots.px4.parameter_parsing import BRIDGE_TEXTS, read_parameters, read_point
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS, Response
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup.arguments import Given, argument, is_on
from tlca_mpc.nodes.bringup.node_specs import coordinator_nodes, ground_nodes, node_environment, prepare_nodes
from tlca_mpc.nodes.bringup.vehicle_specs import px4_options, sitl_link, stand_in_node, vehicle_nodes
from tlca_mpc.operations.pads import lay_out_pads
from tlca_mpc.operations.validation import check_flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.types import Point

BACKENDS = ("px4_dds", "px4_mavlink")
_TAKE_OFF = "Nothing arms until: ros2 service call /swarm/take_off std_srvs/srv/Trigger"
_SPREAD = "stand drones that start above one another on pads nearby, which the launch lists"


def px4_arguments() -> list[DeclareLaunchArgument]:
    """Those of `swarm.launch.py` that only the PX4 backends read."""
    return [
        argument("stand_in", False, "px4_mavlink: start simulated vehicles in place of PX4"),
        argument("links", "", "PX4: each drone's link, with commas between; by default those of PX4 SITL"),
        argument("port_offset", "0", "px4_mavlink: added to every UDP port of PX4 SITL"),
        argument("spread_pads", False, f"PX4: {_SPREAD}"),
        argument("px4_parameters", "", BRIDGE_TEXTS["px4_parameters"]),
        *_timing_arguments(),
    ]


def start_px4_swarm(context: LaunchContext) -> list[Any]:
    """A bridge and a planner for each drone, and the ground's nodes, all on this machine."""
    given = context.launch_configurations
    scenario, options = _read_flight(given)
    stand_in, dds = is_on(given, "stand_in"), given["backend"] == "px4_dds"
    if stand_in and (dds or given["links"]):
        raise InputError(
            "The stand-in speaks MAVLink on its own ports. Use backend:=px4_mavlink and no links."
        )
    config = parts.read_config(given, scenario, stand_in or is_on(given, "use_sim_time"))
    pads = lay_out_pads(scenario, options, stand_in or is_on(given, "spread_pads"))
    offset = parts.whole_number(given, "port_offset")
    links = [link.strip() for link in given["links"].split(",") if link.strip()]
    links = links or [sitl_link(instance, dds, offset) for instance in range(len(pads))]
    if len(links) != len(pads):
        raise InputError(f"The argument links has {len(links)} for {len(pads)} drones. Give one for each.")
    nodes = coordinator_nodes(given["scenario"], options, config, LEAD_STEPS)
    nodes += ground_nodes(given["scenario"], options, config)
    for (name, pad), link in zip(pads.items(), links, strict=True):
        if name in config.initial_drones(scenario):
            bridge = _bridge_parameters(given) | {"link": link, "pad": _text(pad)}
            nodes += vehicle_nodes(given["scenario"], options, config, name, bridge)
    prepare_nodes(options)
    environment = parts.swarm_environment(context, len(nodes) + 1)
    actions = [parts.node_action(node, environment) for node in nodes]
    if stand_in:
        vehicles = stand_in_node(given["scenario"], options, offset)
        actions.append(parts.node_action(vehicles, environment, on_exit=_after_simulation))
    return [
        *parts.warning_actions(scenario, options),
        *(LogInfo(msg=f"{name} must stand at {_text(pad)}") for name, pad in pads.items()),
        LogInfo(msg=_TAKE_OFF),
        *actions,
        *parts.rviz_actions(given, config, environment),
    ]


def gazebo_description() -> LaunchDescription:
    """PX4 SITL in Gazebo, and the swarm's nodes."""
    arguments = [
        argument("px4_dir", "~/PX4-Autopilot", "where `make px4_sitl` has been run"),
        argument("gui", True, "show Gazebo's window"),
        argument("backend", "px4_mavlink", "the link to PX4", *BACKENDS),
        argument("trust_link", False, BRIDGE_TEXTS["trust_link"]),
        parts.discovery_argument(),
        *parts.ground_arguments(),
        *parts.flight_arguments("cube_roomy_08"),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_gazebo)])


def drone_description() -> LaunchDescription:
    """One drone's bridge and planner, for its companion computer."""
    arguments = [
        argument("drone", None, "its name in the scenario"),
        argument("link", None, BRIDGE_TEXTS["link"]),
        *(
            argument(name, "", BRIDGE_TEXTS[name])
            for name in ("system_id", "pad", "origin", "px4_parameters")
        ),
        argument("spread_pads", False, _SPREAD),
        *(
            argument(each.name, "", f"of the vehicle; {each.default} for an x500")
            for each in fields(Response)
        ),
        *_timing_arguments(),
        *parts.flight_arguments(None),
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_drone)])


def ground_description() -> LaunchDescription:
    """The operator's side of a swarm whose drones run elsewhere."""
    arguments = [*parts.ground_arguments(), *_timing_arguments(), *parts.flight_arguments(None)]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_ground)])


def _timing_arguments() -> list[DeclareLaunchArgument]:
    return [
        argument("trust_link", False, f"PX4: {BRIDGE_TEXTS['trust_link']}"),
        argument("use_sim_time", False, "PX4: follow a simulator's /clock"),
    ]


def _read_flight(given: Given) -> tuple[Scenario, Options]:
    scenario = load_scenario(given["scenario"])
    options = px4_options(scenario, parts.read_options(given), is_on(given, "trust_link"))
    check_flight(scenario, options, None)
    return scenario, options


def _bridge_parameters(given: Given) -> dict[str, object]:
    read_parameters(given["px4_parameters"])  # so that a mistake is told once, before any node starts
    return {"px4_parameters": given["px4_parameters"], "trust_link": is_on(given, "trust_link")}


def _start_gazebo(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    given.update(use_sim_time="true", spread_pads="true", stand_in="false", links="")
    given.update(px4_parameters="recommended", port_offset=given.get("port_offset", "0"))
    scenario, options = _read_flight(given)
    programs = prepare_simulation(
        Path(given["px4_dir"]).expanduser().absolute(),
        Path(launch_config.log_dir, "gazebo"),
        scenario,
        list(lay_out_pads(scenario, options, spread=True).values()),
        dds=given["backend"] == "px4_dds",
        gui=is_on(given, "gui"),
    )
    for program in programs:
        if not shutil.which(program.command[0]):
            raise SetupError(f"{program.command[0]} was not found. Install it as PX4's user guide describes.")
    swarm = start_px4_swarm(context)
    clock = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
        additional_env={**programs[0].environment, "ROS_AUTOMATIC_DISCOVERY_RANGE": given["discovery_range"]},
    )
    processes = [
        ExecuteProcess(
            cmd=list(program.command),
            name=program.label,
            additional_env=dict(program.environment),
            output="screen",
            on_exit=_after_simulation if program is programs[0] else None,
        )
        for program in programs
    ]
    return [clock, *processes, *swarm]


def _start_drone(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    (scenario, options), name = _read_flight(given), given["drone"]
    names = [drone.name for drone in scenario.drones]
    if name not in names:
        raise InputError(f"The argument drone is {name!r}. Set it to one of: {', '.join(names)}.")
    bridge, notes = _bridge_parameters(given) | {"link": given["link"]}, []
    points = {key: read_point(key, given[key]) for key in ("pad", "origin")}
    if is_on(given, "spread_pads") and points["pad"] is None:
        pad = points["pad"] = lay_out_pads(scenario, options, spread=True)[name]
        notes.append(LogInfo(msg=f"{name} must stand at {_text(pad)}"))
    bridge |= {key: _text(point) for key, point in points.items() if point}
    if given["system_id"]:
        bridge["system_id"] = parts.whole_number(given, "system_id")
    for key in (each.name for each in fields(Response) if given[each.name]):
        try:
            bridge[key] = float(given[key])
        except ValueError:
            raise InputError(f"The argument {key} is {given[key]!r}, but it should be a number.") from None
    config = parts.read_config(given, scenario, is_on(given, "use_sim_time"))
    prepare_nodes(options)
    nodes = vehicle_nodes(given["scenario"], options, config, name, bridge)
    return [*notes, *(parts.node_action(node, node_environment()) for node in nodes)]


def _start_ground(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    scenario, options = _read_flight(given)
    config = parts.read_config(given, scenario, is_on(given, "use_sim_time"))
    prepare_nodes(options)
    nodes = coordinator_nodes(given["scenario"], options, config, LEAD_STEPS)
    nodes += ground_nodes(given["scenario"], options, config)
    return [
        LogInfo(msg=_TAKE_OFF),
        *(parts.node_action(node, node_environment()) for node in nodes),
        *parts.rviz_actions(given, config, {}),
    ]


def _after_simulation(_event: Any, context: LaunchContext) -> list[Any]:
    return [] if context.is_shutdown else [Shutdown(reason="the simulated vehicles are gone")]


def _text(point: Point) -> str:
    return ",".join(f"{value:.10g}" for value in point)
