"""What the launch descriptions share: their arguments, and the actions that start nodes."""

import re
from collections.abc import Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo
from launch_ros.actions import Node

from launch import LaunchContext
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.dds_domain import discovery_for
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig, NodeSpec, node_environment
from tlca_mpc.operations.validation import flight_warnings
from tlca_mpc.world.option_parsing import NODE_DEFAULTS, choices, parse_options
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import bundled_scenarios

Given = Mapping[str, str]  # the values of a launch's arguments, by name
_OPTIONS = {name: field for name, field in Options.model_fields.items() if name != "transport"}


def argument(name: str, default: str | bool | None, description: str, *values: str) -> DeclareLaunchArgument:
    """Declare a launch argument. Without a default it is required, and with `values` it takes no others."""
    if isinstance(default, bool):
        default, values = str(default).lower(), ("true", "false", "True", "False")
    return DeclareLaunchArgument(name, default_value=default, description=description, choices=values or None)


def is_on(given: Given, name: str) -> bool:
    """The value of a boolean argument; false if it is not declared."""
    return given.get(name, "").lower() == "true"


def whole_number(given: Given, name: str) -> int:
    """The value of an integer argument. Raises InputError for any other text."""
    try:
        return int(given[name])
    except ValueError:
        raise InputError(
            f"The argument {name} is {given[name]!r}, but it should be a whole number."
        ) from None


def flight_arguments(scenario: str | None) -> list[DeclareLaunchArgument]:
    """The arguments that all nodes of a swarm must agree on. `scenario` is that argument's default."""
    return [
        argument("scenario", scenario, "a file, or a bundled scenario's name"),
        argument("standby", False, "wait for goals, and do not fly the scenario's"),
        argument("roster", "", "the initial drones, with commas between; by default all of the scenario"),
        *(
            argument(
                name,
                "" if field.default in (None, ()) or name in NODE_DEFAULTS else str(field.default).lower(),
                field.description or "",
                *(choices(name) or ()),
            )
            for name, field in _OPTIONS.items()
        ),
    ]


def ground_arguments() -> list[DeclareLaunchArgument]:
    """The arguments that choose the operator's nodes and RViz."""
    return [
        argument("ground_station", True, "serve the orders to the whole swarm"),
        argument("monitor", True, "watch the zones, independently of the planners"),
        argument("auto_stop", False, "let the monitor stop the swarm"),
        argument("rviz", False, "show the swarm in RViz"),
    ]


def discovery_argument() -> DeclareLaunchArgument:
    """The argument that limits DDS discovery, for a swarm whose nodes all run on this machine."""
    text = "who can see the swarm; by default, real drones on the network cannot"
    return argument("discovery_range", "LOCALHOST", text, "LOCALHOST", "SUBNET", "SYSTEM_DEFAULT")


def read_options(given: Given) -> Options:
    """The flight's options, from the arguments of the same names."""
    values: dict[str, Any] = {name: given[name] for name in _OPTIONS if given[name] != ""}
    # A comma separates two entries only after a time, so that names may hold commas too.
    values["silence"] = re.findall(r"(.+?(?:@[^@,]*|$))(?:,\s*|$)", given["silence"])
    return parse_options(values | {"transport": "ros"}, lambda name: f"The argument {name}")


def read_config(given: Given, scenario: Scenario, use_sim_time: bool) -> LaunchConfig:
    """The launch configuration, from the arguments `roster`, `standby` and those of the operator's nodes."""
    names, rest, roster = [drone.name for drone in scenario.drones], given["roster"].strip(), []
    while rest:
        # The longest name that fits, since names may hold commas.
        fitting = [name for name in names if re.match(rf"{re.escape(name)}\s*(,|$)", rest)]
        if not fitting:
            raise InputError(f"The argument roster has {rest!r}. Choose from: {', '.join(names)}.")
        roster.append(max(fitting, key=len))
        rest = rest.removeprefix(roster[-1]).lstrip(", ")
    switches = {name: is_on(given, name) for name in ("standby", "ground_station", "monitor", "auto_stop")}
    if switches["auto_stop"] and not switches["monitor"]:
        raise InputError(
            "Only the monitor stops the swarm by itself. Set monitor:=true, or leave out auto_stop."
        )
    return LaunchConfig(tuple(dict.fromkeys(roster)), use_sim_time, **switches)


def swarm_environment(context: LaunchContext, nodes: int) -> dict[str, str]:
    """The environment variables to add for that many nodes on this machine."""
    reach = context.launch_configurations["discovery_range"]
    environment = node_environment() | {"ROS_AUTOMATIC_DISCOVERY_RANGE": reach}
    if reach == "LOCALHOST":
        environment |= discovery_for(nodes, int(context.environment.get("ROS_DOMAIN_ID") or 0))
    return environment


def node_action(node: NodeSpec, environment: dict[str, str], **settings: Any) -> Node:
    """The action that starts a node. `settings` go to launch_ros's `Node`."""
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


def rviz_actions(given: Given, config: LaunchConfig, environment: dict[str, str]) -> list[Node]:
    """The action that starts RViz, if it is asked for."""
    if not is_on(given, "rviz"):
        return []
    layout = next(iter(bundled_scenarios().values())).with_name("swarm.rviz")
    return [
        Node(
            executable="rviz2",
            arguments=["-d", str(layout)],
            parameters=[{"use_sim_time": config.use_sim_time}],
            additional_env=environment,
        )
    ]


def warning_actions(scenario: Scenario, options: Options) -> list[LogInfo]:
    """Actions that log the warnings that `tlca run` would print."""
    return [LogInfo(msg=f"Warning: {text}") for text in flight_warnings(scenario, options)]
