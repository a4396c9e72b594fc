"""The launches of a swarm on several computers: one on each drone, and one on the ground.

Neither arms a vehicle, and no node that ends takes a flying swarm with it.
"""

from tlca_mpc.autopilots.catalog import flown_airframe, link_addresses
from tlca_mpc.autopilots.settings import DESCRIPTIONS, read_point
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup import arguments as parts
from tlca_mpc.nodes.bringup import vehicle_arguments as vehicles
from tlca_mpc.nodes.bringup.arguments import Given, argument, is_on
from tlca_mpc.nodes.bringup.launch_plan import LaunchFile, LaunchPlan
from tlca_mpc.nodes.bringup.node_specs import prepare_nodes
from tlca_mpc.nodes.bringup.vehicle_specs import operator_nodes, vehicle_nodes
from tlca_mpc.operations.pads import lay_out_pads


def drone_file() -> LaunchFile:
    """One drone's bridge and planner, for its companion computer."""
    arguments = [
        argument("drone", None, "its name in the scenario"),
        vehicles.autopilot_argument(),
        argument("link", None, link_addresses()),
        *(argument(name, "", DESCRIPTIONS[name]) for name in ("system_id", "pad", "origin")),
        argument("spread_pads", False, vehicles.SPREAD_PADS),
        *vehicles.estimate_arguments(),
        *vehicles.own_arguments(),
        *vehicles.vehicle_arguments(),
        *parts.flight_arguments(None),
    ]
    return LaunchFile(arguments, _plan_drone)


def ground_file() -> LaunchFile:
    """The operator's side of a swarm whose drones run elsewhere."""
    arguments = [
        vehicles.autopilot_argument(),
        *parts.ground_arguments(),
        *vehicles.vehicle_arguments(),
        *parts.flight_arguments(None),
    ]
    return LaunchFile(arguments, _plan_ground)


def _plan_drone(given: Given) -> LaunchPlan:
    name, autopilot = given["drone"], given["autopilot"]
    scenario, options = vehicles.read_flight(given, autopilot)
    names = [drone.name for drone in scenario.drones]
    if name not in names:
        raise InputError(f"The argument drone is {name!r}. Set it to one of: {', '.join(names)}.")
    flown_airframe(scenario, scenario.drones[names.index(name)], autopilot)
    bridge = vehicles.read_own_arguments(given, autopilot)
    notices = parts.warning_notices(scenario, options, autopilot) + vehicles.estimate_warnings(given)
    bridge |= {"link": given["link"], "trust_link": is_on(given, "trust_link")}
    bridge |= vehicles.read_estimate_arguments(given, name, autopilot)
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
    return LaunchPlan(nodes, notices)


def _plan_ground(given: Given) -> LaunchPlan:
    scenario, options = vehicles.read_flight(given, given["autopilot"])
    config = parts.read_config(given, scenario, is_on(given, "use_sim_time"))
    prepare_nodes(options)
    nodes = operator_nodes(given["scenario"], options, config, given["autopilot"])
    return LaunchPlan(nodes, [vehicles.take_off_notice(given)])
