"""The nodes of a swarm whose vehicles have autopilots."""

from collections.abc import Mapping
from dataclasses import replace

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT, find_autopilot
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.node_specs import (
    LaunchConfig,
    NodeSpec,
    coordinator_nodes,
    ground_nodes,
    planner_nodes,
    shared_parameters,
)
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.options import Options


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
