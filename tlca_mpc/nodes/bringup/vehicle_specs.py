"""The options and the nodes of a swarm whose vehicles have autopilots."""

from collections.abc import Mapping
from dataclasses import replace

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT, find_autopilot, tracking_profile
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.node_specs import (
    LaunchConfig,
    NodeSpec,
    coordinator_nodes,
    ground_nodes,
    planner_nodes,
    shared_parameters,
)
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario


def vehicle_options(
    scenario: Scenario, options: Options, trust_link: bool, autopilot: str = DEFAULT_AUTOPILOT
) -> Options:
    """The options for real vehicles. Zones hold the stopping distance unless the links are trusted."""
    found = find_autopilot(autopilot)
    if options.method != "safe":
        raise InputError(
            f"The paper's method may break a zone, so it flies no {found.name}. Leave out method:=paper."
        )
    options = options.model_copy(update={"vehicle": "quadrotor", "real_time": True})
    if trust_link or options.braking is not None:
        return options
    stopping = found.stopping({})
    braking = min(
        stopping.braking(options.zone_limits(limits), planning_limits(limits, options, tracking).margin)
        for limits, tracking in {
            (scenario.limits(drone), tracking_profile(scenario, drone, options, autopilot))
            for drone in scenario.drones
        }
    )
    return options.model_copy(update={"braking": braking})


def vehicle_nodes(
    source: str,
    options: Options,
    config: LaunchConfig,
    name: str,
    bridge: Mapping[str, object],
    autopilot: str = DEFAULT_AUTOPILOT,
) -> list[NodeSpec]:
    """One drone's bridge, with the further parameters `bridge`, and its planner."""
    if options.faults:
        raise InputError("Only the simulator flies a fault script. Choose backend:=sim, or leave out faults.")
    shared = shared_parameters(source, options) | {"use_sim_time": config.use_sim_time, "drone": name}
    (planner,) = planner_nodes(source, options, config, find_autopilot(autopilot).lead_steps, [name])
    return [
        NodeSpec("px4_bridge", f"/{ros_name(name)}", {**shared, "autopilot": autopilot, **bridge}),
        replace(planner, parameters={**planner.parameters, "autopilot": autopilot, "bridged": True}),
    ]


def operator_nodes(
    source: str, options: Options, config: LaunchConfig, autopilot: str = DEFAULT_AUTOPILOT
) -> list[NodeSpec]:
    """The nodes that run on no drone: the coordinator, the ground station and the monitor, where wanted."""
    coordinators = coordinator_nodes(source, options, config, find_autopilot(autopilot).lead_steps)
    return [
        *(replace(node, parameters={**node.parameters, "autopilot": autopilot}) for node in coordinators),
        *ground_nodes(source, options, config),
    ]
