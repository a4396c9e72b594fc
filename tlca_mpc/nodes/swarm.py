"""Which nodes a simulated swarm has. The launch files and `tlca run --transport ros` both start these."""

import json
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from tlca_mpc.nodes.option_values import option_values
from tlca_mpc.nodes.process import PARENT_VARIABLE
from tlca_mpc.planning.factory import prepare_solvers
from tlca_mpc.sim.airfield import make_vehicles
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario

SWARM_NAMESPACE = "/swarm"
# Names a private file in which the simulator keeps the flight so far.
SNAPSHOT_VARIABLE = "TLCA_SNAPSHOT"


@dataclass(frozen=True)
class NodeSpec:
    """One process of the swarm."""

    kind: str  # a module of this package, and one of `process.KINDS`
    namespace: str
    parameters: Mapping[str, object]

    @property
    def label(self) -> str:
        """What logs and messages call it."""
        return self.kind if self.kind != "drone" else self.namespace.removeprefix("/")

    def command(self) -> list[str]:
        """The process, without its ROS arguments."""
        return [sys.executable, "-m", "tlca_mpc.nodes", self.kind]

    def parameter_arguments(self) -> list[str]:
        """ROS reads values as YAML, so they are written as JSON: a name such as `01` or `no` stays text."""
        values = ((name, json.dumps(value, ensure_ascii=False)) for name, value in self.parameters.items())
        return [word for name, value in values for word in ("-p", f"{name}:={value}")]


def describe_swarm(scenario: Scenario, source: str, options: Options, out: Path | None) -> list[NodeSpec]:
    """The simulator, then the planners. Nodes load the scenario from `source`."""
    shared = {"scenario": source} | option_values(options)
    shared.pop("transport", None)
    planner = shared | {"use_sim_time": True, "lead_steps": make_vehicles(scenario, options).lead_steps}
    nodes = [NodeSpec("simulator", SWARM_NAMESPACE, shared | ({"out": str(out.absolute())} if out else {}))]
    if options.architecture == "centralized":
        nodes.append(NodeSpec("coordinator", SWARM_NAMESPACE, planner))
    return nodes + [
        NodeSpec("drone", f"/{ros_name(drone.name)}", planner | {"drone": drone.name})
        for drone in scenario.drones
    ]


def prepare_nodes(options: Options) -> None:
    """Build the messages and the solvers, so that a failure is told once and not by every node."""
    import_module("tlca_mpc.msg")
    prepare_solvers(options)


def node_environment() -> dict[str, str]:
    """What nodes need added to this process's environment: to run the same code, and to end with it."""
    root = str(Path(__file__).parents[2])
    search_path = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    # A checkout that is not installed is found only through the folder that Python was started in.
    if Path(root, "package.xml").exists():
        search_path.insert(0, root)
    return {PARENT_VARIABLE: str(os.getpid()), "PYTHONPATH": os.pathsep.join(filter(None, search_path))}
