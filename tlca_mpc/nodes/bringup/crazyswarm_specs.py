"""The nodes that fly a fleet through a Crazyswarm2 server."""

from dataclasses import replace

from tlca_mpc.autopilots.catalog import check_autopilot
from tlca_mpc.autopilots.crazyflie.address import Address
from tlca_mpc.autopilots.crazyflie.fleet import Fleet
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig, NodeSpec
from tlca_mpc.nodes.bringup.stored_scenario import stored
from tlca_mpc.nodes.bringup.vehicle_specs import operator_nodes, vehicle_nodes
from tlca_mpc.operations.pads import lay_out_pads
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

AUTOPILOT = "crazyflie"  # its name in the catalog
SIMULATED_ORDER_S = 1200.0  # of wall time for an order; the simulator runs about ten times slower than that


def fleet_nodes(
    fleet: Fleet,
    scenario: Scenario,
    options: Options,
    config: LaunchConfig,
    trust_link: bool,
    server: str = "",
) -> list[NodeSpec]:
    """The operator's nodes, and a bridge and a planner for each robot. `server` is the server's namespace.

    `scenario` comes from `fleet_scenario`. Raises InputError if the robots cannot all climb at once.
    """
    check_autopilot(scenario, AUTOPILOT)
    _check_columns(fleet, scenario, options)
    source = stored(scenario)
    nodes = [
        replace(node, parameters={**node.parameters, "order_timeout": SIMULATED_ORDER_S})
        if fleet.simulated and node.kind == "ground_station"
        else node
        for node in operator_nodes(source, options, config, AUTOPILOT)
    ]
    for robot in (fleet.robots[name] for name in config.initial_drones(scenario)):
        bridge = {
            "link": str(
                Address.read(f"{'simulator' if fleet.simulated else 'server'}://{server}/{robot.name}")
            ),
            "pad": ",".join(map(str, robot.pad)),
            "origin": "" if robot.own_frame else "0,0,0",
            "crazyflie_controller": robot.controller,
            "trust_link": trust_link,
        }
        nodes += vehicle_nodes(source, options, config, robot.name, bridge, AUTOPILOT)
    return nodes


def _check_columns(fleet: Fleet, scenario: Scenario, options: Options) -> None:
    free = lay_out_pads(scenario, options, spread=True, autopilot=AUTOPILOT)
    moves = [
        f"{name} to ({x:g}, {y:g})"
        for name, (x, y, _) in free.items()
        if (x, y) != fleet.robots[name].pad[:2]
    ]
    if moves:
        raise InputError(
            f"The robots of {fleet.path} stand too near one another or an obstacle to climb. "
            f"Move {', '.join(moves)}, and set initial_position to match."
        )
