"""The swarm's description as launch actions. The files in `launch/` are made from these."""

import re
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, EmitEvent, LogInfo, OpaqueFunction, Shutdown
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from tlca_mpc.errors import TlcaError
from tlca_mpc.nodes.loopback import discovery_for
from tlca_mpc.nodes.option_values import choices, parse_options
from tlca_mpc.nodes.preflight import check_flight
from tlca_mpc.nodes.process import PEER_CRASHED
from tlca_mpc.nodes.supervisor import SIMULATOR_GRACE_S
from tlca_mpc.nodes.swarm import NodeSpec, describe_swarm, node_environment, prepare_nodes
from tlca_mpc.theory.conditions import warnings
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario

_OPTIONS = {name: field for name, field in Options.model_fields.items() if name != "transport"}


class FlightFailedError(TlcaError):
    """Raised inside the launch service, which then shuts down with exit code 1."""


def swarm_description() -> LaunchDescription:
    """A simulated swarm, with every option as an argument."""
    arguments = [
        DeclareLaunchArgument(
            "scenario", default_value="cube_mirrored_08", description="a file, or a bundled scenario's name"
        ),
        DeclareLaunchArgument(
            "out", default_value="results/launch", description="the folder for the results"
        ),
        DeclareLaunchArgument(
            "discovery_range",
            default_value="LOCALHOST",
            choices=["LOCALHOST", "SUBNET", "SYSTEM_DEFAULT"],
            description="who can see the swarm; by default, real drones on the network cannot",
        ),
    ]
    arguments += [
        DeclareLaunchArgument(
            name,
            default_value="" if field.default in (None, ()) else str(field.default).lower(),
            description=field.description,
            choices=choices(name),
        )
        for name, field in _OPTIONS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_swarm)])


def _start_swarm(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    values = {name: given[name] for name in _OPTIONS if given[name] != ""}
    # A comma parts two entries only after a time, so that names may hold commas too.
    values["silence"] = re.findall(r"(.+?(?:@[^@,]*|$))(?:,\s*|$)", given["silence"])
    options = parse_options(values | {"transport": "ros"}, lambda name: f"The argument {name}")
    scenario, out = load_scenario(given["scenario"]), Path(given["out"]).expanduser()
    check_flight(scenario, options, out)
    prepare_nodes(options)
    environment = node_environment() | {"ROS_AUTOMATIC_DISCOVERY_RANGE": given["discovery_range"]}
    first, *planners = describe_swarm(scenario, given["scenario"], options, out)
    if given["discovery_range"] == "LOCALHOST":
        environment |= discovery_for(1 + len(planners), int(context.environment.get("ROS_DOMAIN_ID") or 0))
    simulator = _node(first, environment, on_exit=_after_flight, sigterm_timeout=str(SIMULATOR_GRACE_S))

    def after_planner(_event: Any, context: LaunchContext) -> list[Any]:
        crash = SignalProcess(signal_number=PEER_CRASHED, process_matcher=matches_action(simulator))
        return [] if context.is_shutdown else [EmitEvent(event=crash)]

    return [
        *(LogInfo(msg=f"Warning: {text}") for text in warnings(scenario, options)),
        simulator,
        *(_node(planner, environment, on_exit=after_planner) for planner in planners),
    ]


def _node(node: NodeSpec, environment: dict[str, str], **settings: Any) -> Node:
    executable, *arguments = node.command()
    return Node(
        executable=executable,
        arguments=arguments,
        exec_name=node.label,
        namespace=node.namespace,
        ros_arguments=node.parameter_arguments(),
        additional_env=environment,
        output="screen",
        **settings,
    )


def _after_flight(event: Any, context: LaunchContext) -> list[Any]:
    if event.returncode and not context.is_shutdown:
        raise FlightFailedError("The flight failed. The simulator's last lines say why.")
    return [] if context.is_shutdown else [Shutdown(reason="the flight is over")]
