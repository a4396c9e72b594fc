"""The PX4 backends of `swarm.launch.py`: every node on this machine, linked to PX4s or to the emulator."""

import socket
import zlib
from contextlib import ExitStack

from tlca_mpc.autopilots.catalog import check_autopilot
from tlca_mpc.autopilots.px4.addresses import LISTEN_PORT, LOOPBACK, SEND_PORT, sitl_link
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup import vehicle_arguments as vehicles
from tlca_mpc.nodes.bringup.arguments import Given, argument, is_on
from tlca_mpc.nodes.bringup.launch_plan import LaunchPlan
from tlca_mpc.nodes.bringup.node_specs import prepare_nodes
from tlca_mpc.nodes.bringup.px4_specs import emulator_node
from tlca_mpc.nodes.bringup.swarm_launch import Backend
from tlca_mpc.nodes.bringup.vehicle_specs import operator_nodes, vehicle_nodes
from tlca_mpc.operations.option_checks import emulator_warnings
from tlca_mpc.operations.pads import lay_out_pads

AUTOPILOT = "px4"  # its name in the catalog
BACKENDS = ("px4_dds", "px4_mavlink")
# For emulators in a namespace: above the ports of DDS's domains up to 101, with room for 119 nodes in each.
FREE_OFFSETS = range(18_600, 38_600, 200)
PORT_OFFSET = argument("port_offset", "0", "px4_mavlink: added to every UDP port of PX4 SITL")
_offsets_in_use: set[int] = set()  # by this process's includes, whose emulators may not have started yet


def px4_backend() -> Backend:
    """The backends `px4_dds` and `px4_mavlink`."""
    arguments = [
        argument("stand_in", False, "px4_mavlink: start the PX4 emulator in place of PX4"),
        argument("links", "", "PX4: each drone's link, with commas between; by default those of PX4 SITL"),
        PORT_OFFSET,
        argument("spread_pads", False, f"PX4: {vehicles.SPREAD_PADS}"),
        argument("px4_parameters", "", Px4.arguments["px4_parameters"].description),
        *vehicles.estimate_arguments(),
        *vehicles.vehicle_arguments(),
    ]
    return Backend(BACKENDS, arguments, plan_px4_swarm, _refuse_arguments)


def plan_px4_swarm(given: Given) -> LaunchPlan:
    """A bridge and a planner for each drone, the operator's nodes, and the emulator if it is asked for."""
    scenario, options = vehicles.read_flight(given, AUTOPILOT)
    check_autopilot(scenario, AUTOPILOT)
    emulated, dds = is_on(given, "stand_in"), given["backend"] == "px4_dds"
    if emulated and (dds or given["links"]):
        raise InputError(
            "With stand_in, the PX4 emulator speaks MAVLink on its own ports. "
            "Use backend:=px4_mavlink and no links."
        )
    config = parts.read_config(given, scenario, emulated or is_on(given, "use_sim_time"))
    poses, spread = given["motion_capture"], is_on(given, "spread_pads")
    if poses.startswith("/") and "{name}" not in poses and len(scenario.drones) > 1:
        raise InputError(
            f"With motion_capture:={poses} all drones would take one pose. Put {{name}} into it."
        )
    # A vehicle that knows where it is stands anywhere, unless pads are asked for.
    measured = bool(poses or scenario.origin) and not spread
    names = [drone.name for drone in scenario.drones]
    pads = lay_out_pads(scenario, options, emulated or spread, AUTOPILOT) if emulated or not measured else {}
    offset = parts.whole_number(given, "port_offset")
    if emulated and given["swarm_namespace"] and not offset:
        offset = _free_offset(given["swarm_namespace"], len(names))
    links = [link.strip() for link in given["links"].split(",") if link.strip()]
    links = links or [sitl_link(instance, dds, offset) for instance in range(len(names))]
    if len(links) != len(names):
        raise InputError(f"The argument links has {len(links)} for {len(names)} drones. Give one for each.")
    shared = vehicles.read_own_arguments({"px4_parameters": given["px4_parameters"]}, AUTOPILOT)
    shared["trust_link"] = is_on(given, "trust_link")
    nodes = operator_nodes(given["scenario"], options, config, AUTOPILOT)
    for name, link in zip(names, links, strict=True):
        if name in config.initial_drones(scenario):
            bridge = shared | {"link": link} | vehicles.read_estimate_arguments(given, name, AUTOPILOT)
            bridge |= {} if measured else {"pad": vehicles.point_text(pads[name])}
            nodes += vehicle_nodes(given["scenario"], options, config, name, bridge, AUTOPILOT)
    prepare_nodes(options)
    nodes += [emulator_node(given["scenario"], options, offset, poses)] * emulated
    pad_notices = (vehicles.pad_notice(name, pad) for name, pad in pads.items() if not measured)
    warnings = parts.warning_notices(scenario, options) + vehicles.estimate_warnings(given)
    warnings += [f"Warning: {text}" for text in emulator_warnings(scenario) if emulated]
    return LaunchPlan(nodes, [*warnings, *pad_notices, vehicles.take_off_notice(given)])


def _free_offset(namespace: str, vehicles: int) -> int:
    """A port offset that no other emulator has. The search starts elsewhere for each namespace."""
    first = zlib.crc32(namespace.encode()) % len(FREE_OFFSETS)
    for offset in (each for each in (*FREE_OFFSETS[first:], *FREE_OFFSETS) if each not in _offsets_in_use):
        ports = {base + offset + index for base in (SEND_PORT, LISTEN_PORT) for index in range(vehicles)}
        with ExitStack() as probes:
            try:
                for port in ports:
                    probes.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind((LOOPBACK, port))
            except OSError:
                continue
        _offsets_in_use.add(offset)
        return offset
    raise SetupError("No UDP ports are free for the PX4 emulator. Choose some with port_offset.")


def _refuse_arguments(given: Given) -> None:
    if is_on(given, "stand_in"):
        raise InputError("The argument stand_in starts the PX4 emulator. Add backend:=px4_mavlink.")
    for name in ("links", "px4_parameters", "motion_capture", "trust_estimate"):
        if is_on(given, name) if name == "trust_estimate" else given[name]:
            raise InputError(f"The argument {name} is for PX4. Add backend:=px4_mavlink or backend:=px4_dds.")
