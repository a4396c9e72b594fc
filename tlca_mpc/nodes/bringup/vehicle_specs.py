"""Which nodes a swarm of PX4 vehicles has."""

from collections.abc import Mapping

from tlca_mpc.autopilots.catalog import tracking_profile
from tlca_mpc.autopilots.px4.addresses import DDS_SCHEME, sitl_url
from tlca_mpc.autopilots.px4.dds import sitl_namespace
from tlca_mpc.autopilots.px4.profile import SWARM_PARAMETERS
from tlca_mpc.autopilots.px4.setpoints import LEAD_STEPS
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.node_specs import (
    SWARM_NAMESPACE,
    LaunchConfig,
    NodeSpec,
    planner_nodes,
    shared_parameters,
)
from tlca_mpc.planning.planning_limits import planning_limits
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario


def px4_options(scenario: Scenario, options: Options, trust_link: bool) -> Options:
    """The options for a real vehicle. Zones hold PX4's stopping distance unless its link is trusted."""
    if options.method != "safe":
        raise InputError("The paper's method may break a zone, so it flies no PX4. Leave out method:=paper.")
    options = options.model_copy(update={"vehicle": "quadrotor", "real_time": True})
    if trust_link or options.braking is not None:
        return options
    stopping = StoppingModel.of(SWARM_PARAMETERS)
    braking = min(
        stopping.braking(
            options.zone_limits(limits), planning_limits(limits, options, tracking_profile(options)).margin
        )
        for limits in set(map(scenario.limits, scenario.drones))
    )
    return options.model_copy(update={"braking": braking})


def sitl_link(instance: int, dds: bool, port_offset: int = 0) -> str:
    """The address of an instance of PX4 SITL."""
    return DDS_SCHEME + sitl_namespace(instance) if dds else sitl_url(instance, port_offset)


def vehicle_nodes(
    source: str, options: Options, config: LaunchConfig, name: str, bridge: Mapping[str, object]
) -> list[NodeSpec]:
    """One drone's bridge, with these parameters of its own, and its planner."""
    shared = shared_parameters(source, options) | {"use_sim_time": config.use_sim_time, "drone": name}
    planner = planner_nodes(source, options, config, LEAD_STEPS, [name])[0]
    return [
        NodeSpec("px4_bridge", f"/{ros_name(name)}", shared | dict(bridge)),
        NodeSpec(planner.kind, planner.namespace, {**planner.parameters, "bridged": True}),
    ]


def stand_in_node(source: str, options: Options, port_offset: int) -> NodeSpec:
    """Simulated vehicles on the pads that `lay_out_pads` spreads."""
    return NodeSpec(
        "px4_stand_in", SWARM_NAMESPACE, shared_parameters(source, options) | {"port_offset": port_offset}
    )
