"""Which nodes a simulated swarm has. The launch files and `tlca run --transport ros` both start these."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from tlca_mpc.autopilots.catalog import AUTOPILOTS
from tlca_mpc.autopilots.settings import DESCRIPTIONS
from tlca_mpc.nodes.__main__ import KINDS
from tlca_mpc.nodes.core.process import PARENT_VARIABLE
from tlca_mpc.planning.factory import prepare_solvers
from tlca_mpc.rosidl_loader import load_tf_message
from tlca_mpc.sim import lidar
from tlca_mpc.sim.simulation import make_vehicles
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.option_parsing import option_values
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

SWARM_NAMESPACE = "/swarm"
# The name of each kind's node.
NODE_NAMES = {kind: kind for kind in KINDS} | {"drone": "planner"}
# Every parameter that a node has. ROS ignores any other without a word.
PARAMETERS = {
    *Options.model_fields.keys() - {"transport"},
    *("scenario", "roster", "standby", "out", "auto_stop"),
    *DESCRIPTIONS,
    *(name for autopilot in AUTOPILOTS.values() for name in autopilot.arguments),
    *(
        "swarm_namespace",
        "swarm_name",
        "drone",
        "link",
        "use_sim_time",
        "start_type_description_service",
        "speed_limit",
    ),
    *("bridged", "lead_steps", "intruder_radius", "node_timeout", "order_timeout", "port_offset"),
    *("least_margin", "stale_after", "use_orientation", "publish_tf", "await_clouds"),
}


@dataclass(frozen=True)
class NodeSpec:
    """One process of the swarm."""

    kind: str  # one of `KINDS` in nodes/__main__.py
    namespace: str
    parameters: Mapping[str, object]
    clock: str = ""  # the topic that it follows in place of /clock, if any

    @property
    def name(self) -> str:
        """The node's full ROS name."""
        return f"{self.namespace}/{NODE_NAMES[self.kind]}"

    @property
    def label(self) -> str:
        """The node's name in logs and messages."""
        *outer, name = self.namespace.split("/")[1:]
        return ".".join([*outer, {"drone": name, "px4_bridge": f"{name}.bridge"}.get(self.kind, self.kind)])

    def under(self, swarm_namespace: str, own_clock: bool) -> "NodeSpec":
        """The same node in a swarm with that namespace. With `own_clock` it ignores the shared /clock."""
        if not swarm_namespace:
            return self
        return replace(
            self,
            namespace=swarm_namespace + self.namespace,
            parameters={**self.parameters, "swarm_namespace": swarm_namespace},
            clock=f"{swarm_namespace}/clock" if own_clock else "",
        )

    def command(self) -> list[str]:
        """The command line that starts the node, without its ROS arguments."""
        may_be_killed = "faults" in self.parameters and self.kind in ("drone", "coordinator")
        return [sys.executable, "-m", "tlca_mpc.nodes" + ".core.respawn" * may_be_killed, self.kind]

    def parameter_arguments(self) -> list[str]:
        """The `-p` arguments. Values are JSON, which ROS reads as YAML, so that `01` or `no` stays text."""
        values = ((name, json.dumps(value, ensure_ascii=False)) for name, value in self.parameters.items())
        return [word for name, value in values for word in ("-p", f"{name}:={value}")]


@dataclass(frozen=True)
class LaunchConfig:
    """Which nodes a launch starts, and how they run. The defaults are those of `tlca run`."""

    roster: tuple[str, ...] = ()  # the initial drones; all of the scenario if it is empty
    use_sim_time: bool = True
    standby: bool = False  # the drones wait for goals
    ground_station: bool = False
    monitor: bool = False
    auto_stop: bool = False

    def initial_drones(self, scenario: Scenario) -> Sequence[str]:
        """The drones that start with the swarm."""
        return self.roster or [drone.name for drone in scenario.drones]

    def parameters(self, standby: bool = False) -> dict[str, object]:
        """The ROS parameter `roster`, and also `standby` for a node that has it."""
        roster: dict[str, object] = {"roster": list(self.roster)} if self.roster else {}
        return roster | ({"standby": True} if standby and self.standby else {})


def describe_swarm(
    scenario: Scenario, source: str, options: Options, out: Path | None, config: LaunchConfig | None = None
) -> list[NodeSpec]:
    """The simulator, then the planners. Nodes load the scenario from `source`."""
    config, lead_steps = config or LaunchConfig(), make_vehicles(scenario, options).lead_steps
    planners = planner_nodes(source, options, config, lead_steps, config.initial_drones(scenario))
    if options.sensing == "lidar":  # This simulator sends a cloud in every step, so flights repeat.
        planners = [replace(x, parameters={**x.parameters, "await_clouds": True}) for x in planners]
    simulator = shared_parameters(source, options) | config.parameters(standby=True)
    return [
        NodeSpec("simulator", SWARM_NAMESPACE, simulator | ({"out": str(out.absolute())} if out else {})),
        *coordinator_nodes(source, options, config, lead_steps),
        *planners,
    ]


def shared_parameters(source: str, options: Options) -> dict[str, object]:
    """The ROS parameters that every node takes: the scenario and the options."""
    return {"scenario": source} | {
        name: value for name, value in option_values(options).items() if name != "transport"
    }


def planner_nodes(
    source: str, options: Options, config: LaunchConfig, lead_steps: int, names: Sequence[str]
) -> list[NodeSpec]:
    """A planner node for each of the named drones."""
    shared = shared_parameters(source, options) | config.parameters(standby=True)
    shared |= {"use_sim_time": config.use_sim_time, "lead_steps": lead_steps}
    return [NodeSpec("drone", f"/{ros_name(name)}", shared | {"drone": name}) for name in names]


def coordinator_nodes(source: str, options: Options, config: LaunchConfig, lead_steps: int) -> list[NodeSpec]:
    """The coordinator, if the architecture has one."""
    shared = shared_parameters(source, options) | config.parameters()
    shared |= {"use_sim_time": config.use_sim_time, "lead_steps": lead_steps}
    return [NodeSpec("coordinator", SWARM_NAMESPACE, shared)] * (options.architecture == "centralized")


def ground_nodes(source: str, options: Options, config: LaunchConfig) -> list[NodeSpec]:
    """The ground station and the monitor, if they are wanted. A flight goes on without them."""
    shared = shared_parameters(source, options) | config.parameters() | {"use_sim_time": config.use_sim_time}
    station = NodeSpec("ground_station", SWARM_NAMESPACE, shared)
    monitor = NodeSpec("monitor", SWARM_NAMESPACE, shared | {"auto_stop": config.auto_stop})
    return [station] * config.ground_station + [monitor] * config.monitor


def prepare_nodes(options: Options) -> None:
    """Build the messages and the solvers, so that a failure is told once and not by every node."""
    import_module("tlca_mpc.msg")
    load_tf_message()
    prepare_solvers(options)
    if options.sensing == "lidar":
        lidar.library()


def node_environment() -> dict[str, str]:
    """The environment variables that make nodes run this process's code, and end when it ends."""
    root = str(Path(__file__).parents[3])
    search_path = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    # A checkout that is not installed is found only through the folder that Python was started in.
    if Path(root, "package.xml").exists():
        search_path.insert(0, root)
    return {PARENT_VARIABLE: str(os.getpid()), "PYTHONPATH": os.pathsep.join(filter(None, search_path))}
