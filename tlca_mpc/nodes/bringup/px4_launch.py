"""The PX4 backends of `swarm.launch.py`: every node on this machine, linked to PX4s or to the emulator."""

from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown

from launch import LaunchContext
from tlca_mpc.autopilots.px4.addresses import sitl_link
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup import vehicle_arguments as vehicles
from tlca_mpc.nodes.bringup.arguments import argument, is_on
from tlca_mpc.nodes.bringup.node_specs import prepare_nodes
from tlca_mpc.nodes.bringup.px4_specs import emulator_node
from tlca_mpc.nodes.bringup.vehicle_specs import operator_nodes, vehicle_nodes
from tlca_mpc.operations.pads import lay_out_pads

AUTOPILOT = "px4"  # its name in the catalog
BACKENDS = ("px4_dds", "px4_mavlink")


def backend_actions() -> list[DeclareLaunchArgument | OpaqueFunction]:
    """The arguments that only the PX4 backends read, and the action that starts one if it is chosen."""
    return [
        argument("stand_in", False, "px4_mavlink: start the PX4 emulator in place of PX4"),
        argument("links", "", "PX4: each drone's link, with commas between; by default those of PX4 SITL"),
        argument("port_offset", "0", "px4_mavlink: added to every UDP port of PX4 SITL"),
        argument("spread_pads", False, f"PX4: {vehicles.SPREAD_PADS}"),
        argument("px4_parameters", "", Px4.arguments["px4_parameters"].description),
        *vehicles.vehicle_arguments(),
        OpaqueFunction(function=_start_if_chosen),
    ]


def start_px4_swarm(context: LaunchContext) -> list[Any]:
    """The actions that start a bridge and a planner for each drone, and the operator's nodes."""
    given = context.launch_configurations
    scenario, options = vehicles.read_flight(given, AUTOPILOT)
    emulated, dds = is_on(given, "stand_in"), given["backend"] == "px4_dds"
    if emulated and (dds or given["links"]):
        raise InputError(
            "With stand_in, the PX4 emulator speaks MAVLink on its own ports. "
            "Use backend:=px4_mavlink and no links."
        )
    config = parts.read_config(given, scenario, emulated or is_on(given, "use_sim_time"))
    pads = lay_out_pads(scenario, options, emulated or is_on(given, "spread_pads"), AUTOPILOT)
    offset = parts.whole_number(given, "port_offset")
    links = [link.strip() for link in given["links"].split(",") if link.strip()]
    links = links or [sitl_link(instance, dds, offset) for instance in range(len(pads))]
    if len(links) != len(pads):
        raise InputError(f"The argument links has {len(links)} for {len(pads)} drones. Give one for each.")
    shared = vehicles.read_own_arguments({"px4_parameters": given["px4_parameters"]}, AUTOPILOT)
    shared["trust_link"] = is_on(given, "trust_link")
    nodes = operator_nodes(given["scenario"], options, config, AUTOPILOT)
    for (name, pad), link in zip(pads.items(), links, strict=True):
        if name in config.initial_drones(scenario):
            bridge = shared | {"link": link, "pad": vehicles.point_text(pad)}
            nodes += vehicle_nodes(given["scenario"], options, config, name, bridge, AUTOPILOT)
    prepare_nodes(options)
    environment = parts.swarm_environment(context, len(nodes) + 1)
    actions = [parts.node_action(node, environment) for node in nodes]
    if emulated:
        emulator = emulator_node(given["scenario"], options, offset)
        actions.append(parts.node_action(emulator, environment, on_exit=end_with_simulation))
    return [
        *parts.warning_actions(scenario, options),
        *(vehicles.pad_notice(name, pad) for name, pad in pads.items()),
        LogInfo(msg=vehicles.TAKE_OFF_HINT),
        *actions,
        *parts.rviz_actions(given, config, environment),
    ]


def end_with_simulation(_event: Any, context: LaunchContext) -> list[Any]:
    """The `on_exit` of the process that simulates the vehicles: it ends the launch."""
    return [] if context.is_shutdown else [Shutdown(reason="the simulated vehicles are gone")]


def _start_if_chosen(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    if given["backend"] in BACKENDS:
        return start_px4_swarm(context)
    if is_on(given, "stand_in"):
        raise InputError("The argument stand_in starts the PX4 emulator. Add backend:=px4_mavlink.")
    for name in ("links", "px4_parameters"):
        if given[name]:
            raise InputError(f"The argument {name} is for PX4. Add backend:=px4_mavlink or backend:=px4_dds.")
    return []
