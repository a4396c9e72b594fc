"""ROS parameters. All are described, and are read once at start-up."""

import math
from contextlib import suppress
from typing import Any, TypeVar

import yaml
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.node import Node
from rclpy.parameter import Parameter

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT
from tlca_mpc.autopilots.settings import DESCRIPTIONS
from tlca_mpc.errors import InputError
from tlca_mpc.world.aircraft import Drone
from tlca_mpc.world.option_parsing import choices, parse_options
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario

Value = TypeVar("Value", str, bool, int, float, list[str])
# The default budget on wall clocks, in s: what NTP keeps to over a fair Wi-Fi link.
WALL_CLOCK_SKEW_S = 0.02
# `ros2 param dump` writes an option without a value as null, which ROS reads back as one of these texts.
_NO_VALUE = ("null", "None", "~", "")


class ReloadableNode(Node):
    """A node that lets a read-only parameter be set to the value that it has, as `ros2 param load` does."""

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        changes = [each for each in parameter_list if not self._repeats(each)]
        return super().set_parameters_atomically(changes) if changes else SetParametersResult(successful=True)

    def _repeats(self, parameter: Parameter) -> bool:
        if not self.has_parameter(parameter.name) or not self.describe_parameter(parameter.name).read_only:
            return False
        value = self.get_parameter(parameter.name).value
        forms = [value, str(value), *(_NO_VALUE if value is None else ())]
        with suppress(yaml.YAMLError):
            forms.append(yaml.safe_load(str(value)))  # The tool guesses each type anew, so 01 comes as 1.
        return parameter.value in forms


def declare(node: Node, name: str, default: Value, description: str, read_only: bool = True) -> Value:
    """Declare a parameter of the default's type, and return its value."""
    descriptor = ParameterDescriptor(description=description, read_only=read_only)
    try:
        return node.declare_parameter(name, default, descriptor).value
    except InvalidParameterTypeException as error:
        raise InputError(f"{error}. Write it like {default!r}.") from None


def declare_scenario(node: Node) -> Scenario:
    """The scenario that the parameter `scenario` names."""
    source = declare(node, "scenario", "", "a scenario file, or the name of a bundled scenario")
    if not source:
        raise InputError("The node needs a scenario. Add: --ros-args -p scenario:=FILE")
    return load_scenario(source)


def declare_drone_name(node: Node) -> str:
    """The value of the parameter `drone`, which is declared on the first call."""
    if node.has_parameter("drone"):
        return str(node.get_parameter("drone").value)
    return declare(node, "drone", "", "the drone's name in the scenario")


def declare_drone(node: Node, scenario: Scenario) -> Drone:
    """The scenario's drone that the parameter `drone` names."""
    name = declare_drone_name(node)
    drones = {drone.name: drone for drone in scenario.drones}
    if name not in drones:
        raise InputError(f"The parameter drone is {name!r}. Set it to one of: {', '.join(drones)}.")
    return drones[name]


def declare_positive(node: Node, name: str, default: float, description: str) -> float:
    """Declare a length or a duration, and raise InputError unless it is positive and finite."""
    value = declare(node, name, default, description)
    if not 0 < value < math.inf:
        raise InputError(f"The parameter {name} is {value}. Make it positive.")
    return value


def declare_roster(node: Node, scenario: Scenario) -> tuple[str, ...]:
    """Declare the roster: the drones that the swarm starts with. Any other joins when its node starts."""
    names = [drone.name for drone in scenario.drones]
    roster = declare(node, "roster", names, "the initial drones, the same for all nodes; others join later")
    if not roster or len(set(roster)) < len(roster):
        raise InputError(f"The parameter roster is {roster}. Name each initial drone once.")
    return tuple(roster)


def declare_autopilot(node: Node) -> str:
    """The name of the autopilot that flies the swarm's quadrotors."""
    return declare(node, "autopilot", DEFAULT_AUTOPILOT, DESCRIPTIONS["autopilot"])


def declare_standby(node: Node) -> bool:
    """Declare `standby`, and return whether the swarm waits for commands."""
    return declare(node, "standby", False, "wait for commands, and do not fly to the scenario's goals")


def declare_planner_options(node: Node) -> Options:
    """Declare the options. On the wall clock they are for real time, and budget a clock skew by default."""
    if node.get_parameter("use_sim_time").value:
        return declare_options(node)
    return declare_options(node, clock_skew=WALL_CLOCK_SKEW_S).model_copy(update={"real_time": True})


def declare_options(node: Node, **defaults: float) -> Options:
    """Declare a parameter for every option but the transport. A whole number will do for a float."""
    values: dict[str, Any] = {}
    for name, field in Options.model_fields.items():
        if name == "transport":
            continue
        descriptor = ParameterDescriptor(
            description=field.description or "",
            additional_constraints=" | ".join(choices(name) or ()),
            read_only=True,
            dynamic_typing=True,
        )
        default = defaults.get(name, None if field.default == () else field.default)
        is_unset = default is None and _given_value(node, name) in _NO_VALUE
        value = node.declare_parameter(name, default, descriptor, ignore_override=is_unset).value
        if value is not None:
            values[name] = value
    return parse_options(values | {"transport": "ros"}, lambda name: f"The parameter {name}")


def _given_value(node: Node, name: str) -> object:
    """What the command line or a file gives for a parameter that is not declared yet, or None."""
    value = node.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True)).value
    node.undeclare_parameter(name)
    return value
