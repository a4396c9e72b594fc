"""The arguments that launch files share, and how their values are checked and read."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from tlca_mpc.autopilots.catalog import DEFAULT_AUTOPILOT
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.node_specs import PARAMETERS, LaunchConfig
from tlca_mpc.operations.validation import flight_warnings
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.option_parsing import NODE_DEFAULTS, choices, parse_options
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

Given = Mapping[str, str]  # the values of a launch's arguments, by name
_OPTIONS = {name: field for name, field in Options.model_fields.items() if name != "transport"}
# `launch` and `launch_ros` read these themselves, so any include may be given them.
_LAUNCHS_OWN = {
    *("launch-prefix", "launch-prefix-filter", "sigterm_timeout", "sigkill_timeout", "emulate_tty"),
    "ros_namespace",
}


@dataclass(frozen=True)
class Argument:
    """A launch argument. Without a default it is required, and with `choices` it takes no other values."""

    name: str
    default: str | None
    description: str
    choices: tuple[str, ...] = ()


def argument(name: str, default: str | bool | None, description: str, *values: str) -> Argument:
    """An `Argument` with those `values` as its choices, or with true and false if the default is a bool."""
    if isinstance(default, bool):
        default, values = str(default).lower(), ("true", "false", "True", "False")
    return Argument(name, default, description, values)


def read_arguments(declared: Sequence[Argument], passed: Given) -> dict[str, str]:
    """The value of every argument. One that is unknown, missing or not among its choices is an InputError."""
    names = [each.name for each in declared]
    problems = [
        f"This launch file has no argument {name}. "
        + (unknown_remedy(name, names) or "Leave it out; --show-args lists the arguments.")
        for name in passed
        if name not in names and name not in _LAUNCHS_OWN
    ]
    given = {}
    for each in declared:
        if (value := passed.get(each.name, each.default)) is None:
            problems.append(f"The argument {each.name} is missing: {each.description}.")
        elif each.choices and value not in each.choices:
            problems.append(f"The argument {each.name} is {value!r}. Choose from: {', '.join(each.choices)}.")
        else:
            given[each.name] = value
    if problems:
        raise InputError(" ".join(problems))
    return given


def unknown_remedy(name: str, known: Collection[str]) -> str:
    """What to do about a name that is not `known`, if there is a good guess."""
    if name in (field.name for field in fields(Limits)):
        return f"It belongs in the scenario file, as in `defaults: {{{name}: ...}}`."
    if name in PARAMETERS and name not in known:
        return "It is a parameter of a node, so give it in a params_file."
    if name == "namespace":
        return "Did you mean swarm_namespace?"
    return next((f"Did you mean {match}?" for match in get_close_matches(name, known, 1, 0.7)), "")


def ignored_configurations(
    declared: Sequence[Argument], passed: Given, outer: Mapping[str, Any]
) -> list[str]:
    """A notice of those launch configurations of a parent, `outer`, that only look like arguments."""
    names = [x.name for x in declared if x.name not in passed and outer.get(x.name, x.default) != x.default]
    return [f"tlca_mpc ignores what was not passed to its include: {', '.join(names)}."] * bool(names)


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


def flight_arguments(scenario: str | None) -> list[Argument]:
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


def ground_arguments() -> list[Argument]:
    """The arguments that choose the results folder, the operator's nodes and RViz."""
    return [
        argument(
            "out", "results/launch", "the folder for the results; of real vehicles, the monitor writes them"
        ),
        argument("ground_station", True, "serve the orders to the whole swarm"),
        argument("monitor", True, "watch the zones, independently of the planners"),
        argument("auto_stop", False, "let the monitor stop the swarm"),
        argument("rviz", False, "show the swarm in RViz"),
    ]


def discovery_argument() -> Argument:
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


def warning_notices(
    scenario: Scenario, options: Options, autopilot: str = DEFAULT_AUTOPILOT, is_timed: bool = False
) -> list[str]:
    """The warnings that `tlca run` would print. Only a simulation that is not on standby `is_timed`."""
    return [f"Warning: {text}" for text in flight_warnings(scenario, options, autopilot, is_timed)]
