"""What one launch file starts, worked out from its arguments without ROS's `launch`."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tlca_mpc.cache import cached
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.arguments import Argument, Given, argument, is_on, read_arguments
from tlca_mpc.nodes.bringup.dds_domain import SOUGHT_PARTICIPANTS, discovery_for, discovery_range, is_humble
from tlca_mpc.nodes.bringup.node_specs import NodeSpec, node_environment
from tlca_mpc.nodes.bringup.params_file import ParamsFile
from tlca_mpc.nodes.bringup.stored_scenario import with_map_read
from tlca_mpc.recording.record import check_folder
from tlca_mpc.world.names import read_namespace
from tlca_mpc.world.scenario_file import bundled_scenarios

COMMON_ARGUMENTS = (
    argument("swarm_namespace", "", "goes before every name; by default the namespace of the include"),
    argument("params_file", "", "a file of ROS parameters; arguments that are given win over it"),
)
CLOCK_KINDS = ("simulator", "px4_stand_in")  # the nodes that publish their swarm's clock
HUMBLE_HINT = "On Humble, another terminal sees this swarm only after: export ROS_LOCALHOST_ONLY=1"


@dataclass(frozen=True)
class Process:
    """A program to start that is not one of this package's nodes."""

    label: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)  # added to the inherited one
    package: str | None = None  # the ROS package that has the program, if it is not on the path
    is_simulation: bool = False  # it simulates the vehicles, so the swarm ends when it does


@dataclass(frozen=True)
class LaunchPlan:
    """The nodes and other processes to start, and the lines to log first."""

    nodes: Sequence[NodeSpec]
    notices: Sequence[str] = ()
    processes: Sequence[Process] = ()
    environment: Mapping[str, str] = field(default_factory=dict)  # added for all; `plan_launch` fills it


@dataclass(frozen=True)
class LaunchFile:
    """A launch file's own arguments, and the function that plans it as if the swarm had no namespace."""

    own_arguments: Sequence[Argument]
    plan: Callable[[Given], LaunchPlan]

    @property
    def arguments(self) -> list[Argument]:
        """All its arguments, with those that every launch file has."""
        return [*self.own_arguments, *COMMON_ARGUMENTS]


def plan_launch(file: LaunchFile, passed: Given, included_in: str = "") -> LaunchPlan:
    """Plan a launch in the namespace `included_in`. Raises InputError for a bad argument."""
    namespace = _choose_namespace(passed.get("swarm_namespace", ""), included_in)
    params = ParamsFile(passed.get("params_file", ""), namespace)
    from_file = params.arguments(file.arguments, passed)
    given = read_arguments(file.arguments, {**from_file, **passed}) | {"swarm_namespace": namespace}
    if default_out := "out" in given.keys() - passed.keys() - from_file.keys():
        given["out"] += namespace
    if given.get("scenario"):
        given["scenario"] = with_map_read(given["scenario"])
    plan = file.plan(given)
    if given.get("out") and all(node.kind != "simulator" for node in plan.nodes):
        plan = _recorded(
            plan, Path(given["out"]).expanduser().absolute(), is_on(given, "standby"), default_out
        )
    own_clock = any(node.kind in CLOCK_KINDS for node in plan.nodes)
    nodes = [params.applied_to(node.under(namespace, own_clock), passed) for node in plan.nodes]
    notices = [*plan.notices, *(f"Warning: {text}" for text in params.unused(nodes))]
    processes = [*plan.processes, *([_rviz(nodes, namespace, own_clock)] if is_on(given, "rviz") else [])]
    environment = node_environment()
    if reach := given.get("discovery_range"):
        environment |= discovery_range(reach)
    if reach == "LOCALHOST":
        # A swarm with a namespace shares the domain with others, whose nodes take ports too.
        # So does the participant that an agent makes for each autopilot on DDS.
        autopilots = sum(str(node.parameters.get("link")).startswith("dds://") for node in nodes)
        environment |= discovery_for(
            max(len(nodes) + autopilots + 1, SOUGHT_PARTICIPANTS if namespace else 0)
        )
        notices += [HUMBLE_HINT] * is_humble()
    return replace(plan, nodes=nodes, notices=notices, processes=processes, environment=environment)


def exclusive_uses(plan: LaunchPlan) -> dict[str, str]:
    """What two launches cannot use at the same time, each with the remedy."""
    uses = {f"the node {node.name}": "Include each in a namespace of its own." for node in plan.nodes}
    for node in plan.nodes:
        if node.kind in ("simulator", "monitor") and (out := node.parameters.get("out")):
            uses[f"the folder {Path(str(out)).resolve()}"] = "Give each its own out."
        if node.kind == "px4_bridge" and (link := node.parameters.get("link")):
            uses[f"the link {link}"] = "Give each its own links or port_offset."
    return uses | {each.label: "Only one can run." for each in plan.processes if each.is_simulation}


def _recorded(plan: LaunchPlan, out: Path, standby: bool, is_default: bool) -> LaunchPlan:
    """Have the monitor record a flight of real vehicles. Only an `out` that was asked for must be usable."""
    try:
        if all(node.kind != "monitor" for node in plan.nodes):
            raise InputError("Only the monitor records real vehicles. Set monitor:=true.")
        check_folder(out)
    except InputError as error:
        if not is_default:
            raise
        return replace(plan, notices=[*plan.notices, f"Warning: this flight is not recorded. {error}"])
    # A backend may put its drones on standby unasked.
    settings = {"out": str(out), "standby": standby or any(x.parameters.get("standby") for x in plan.nodes)}
    nodes = [
        replace(x, parameters={**x.parameters, **settings}) if x.kind == "monitor" else x for x in plan.nodes
    ]
    return replace(plan, nodes=nodes, notices=[*plan.notices, f"The flight is recorded in {out}."])


def _choose_namespace(passed: str, included_in: str) -> str:
    own = read_namespace(passed, "The argument swarm_namespace")
    outer = read_namespace(included_in, "The namespace of the include")
    if own and outer and own != outer:
        raise InputError(
            f"The argument swarm_namespace is {own}, but the file is included in {outer}. Leave it out."
        )
    return own or outer


def _rviz(nodes: Sequence[NodeSpec], namespace: str, own_clock: bool) -> Process:
    layout = next(iter(bundled_scenarios().values())).with_name("swarm.rviz")
    simulated = any(node.parameters.get("use_sim_time") for node in nodes)
    words = ["-p", f"use_sim_time:={str(simulated).lower()}"]
    if namespace:
        text = re.sub(r"(Topic: \{Value: )/", rf"\1{namespace}/", layout.read_text("utf-8")).encode()

        def write(folder: Path) -> None:
            (folder / "swarm.rviz").write_bytes(text)

        layout = cached("rviz", [text], write) / "swarm.rviz"
        words += ["-r", f"__ns:={namespace}", *["-r", f"/clock:={namespace}/clock"] * own_clock]
    return Process("rviz2", ["rviz2", "-d", str(layout), "--ros-args", *words])
