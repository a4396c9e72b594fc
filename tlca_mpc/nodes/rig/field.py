"""A swarm with a computer for each drone, set up as docs/how-to/wifi.md says."""

import json
import math
import select
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from tlca_mpc.nodes.bringup.dds_domain import private_domain
from tlca_mpc.nodes.bringup.node_specs import NodeSpec, node_environment, prepare_nodes
from tlca_mpc.nodes.rig.network import GROUND, Network, Process, SlowLink
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.flight import Flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import config_folder, save_scenario

Profile = Literal["multicast", "wifi", "wifi_humble"]  # the files config/fastdds_*.xml
# A plan reaches its vehicle in time even if a loaded machine holds the node up for this many steps.
LEAD_STEPS = 3
SILENCE_S = 300.0  # after which the vehicles' node counts as hung; it starts beside all the others


class Field:
    """The nodes of one flight, and the latest `news` of its vehicles. Drones get these `parameters`."""

    def __init__(
        self,
        network: Network,
        scenario: Scenario,
        folder: Path,
        environment: Mapping[str, str],
        parameters: Mapping[str, object],
    ) -> None:
        self.network = network
        self.nodes: dict[str, Process] = {}
        self.news: dict[str, Any] = {}
        self._environment, self._out, source = environment, folder / "out", str(folder / "scenario.yaml")
        self._parameters = {"scenario": source, "lead_steps": LEAD_STEPS, **parameters}
        self._starts = {drone.name: drone.start for drone in scenario.drones}
        save_scenario(scenario, Path(source))
        command = [sys.executable, "-m", "tlca_mpc.nodes.rig.vehicles", source, str(self._out)]
        self._vehicles = network.start(GROUND, command, env=environment, stdout=subprocess.PIPE, bufsize=0)
        for name in self._starts:
            self.start(name, standby=True)

    def start(self, name: str, standby: bool = False) -> None:
        """Start a drone's node on its computer."""
        node = NodeSpec("drone", f"/{name}", self._parameters | {"drone": name, "standby": standby})
        command = [*node.command(), "--ros-args", "-r", f"__ns:=/{name}", *node.parameter_arguments()]
        with (self._out.parent / f"{name}.log").open("ab") as log:
            self.nodes[name] = self.network.start(
                name, command, env=self._environment, stdout=log, stderr=log
            )

    def steps(self) -> Iterator[dict[str, Any]]:
        """The news of each step, until the flight is over."""
        lines = self._vehicles.stdout
        assert lines is not None
        while select.select([lines], [], [], SILENCE_S)[0]:
            if not (line := lines.readline()):
                return
            self.news = json.loads(line)
            yield self.news
        raise TimeoutError("the vehicles' node hangs")

    def fly_until(self, condition: Callable[[], object]) -> None:
        """Fly until the condition holds. Raises RuntimeError if the flight ends first."""
        if not any(condition() for _ in self.steps()):
            raise RuntimeError(f"the flight ended early, with the troubles {self.news.get('troubles')}")

    def fly_until_each(self, names: Iterable[str], condition: Callable[[str], object]) -> None:
        """Fly until the condition has held for each of them, in whichever steps."""
        left = set(names)

        def is_done() -> bool:
            left.difference_update([name for name in left if condition(name)])
            return not left

        self.fly_until(is_done)

    def flown(self, name: str) -> float:
        """How far the drone is from its start, in m."""
        return math.dist(self.news["positions"][name], self._starts[name])

    def trouble(self, name: str) -> str:
        """What the drone has reported in this step."""
        return str(self.news["troubles"].get(name, ""))

    def finish(self) -> Flight:
        """The whole flight, once it is over."""
        for _ in self.steps():
            pass
        if self._vehicles.wait(SILENCE_S):
            raise RuntimeError("the vehicles' node has died")
        return load_flight(self._out)


@contextmanager
def wifi_field(
    scenario: Scenario,
    folder: Path,
    profile: Profile,
    loss_percent: int = 0,
    slow: SlowLink | None = None,
) -> Iterator[Field]:
    """Start a scenario whose drones have short, plain names, and keep its files in `folder`."""
    prepare_nodes(Options())
    with Network(drone.name for drone in scenario.drones) as network, private_domain() as environment:
        network.connect(slow)
        network.lose(loss_percent)
        environment |= node_environment() | {
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(config_folder() / f"fastdds_{profile}.xml"),
            "ROS_LOG_DIR": str(folder),
        }
        environment.pop("ROS_LOCALHOST_ONLY", None)
        if profile == "wifi":
            environment["ROS_STATIC_PEERS"] = ";".join(network.addresses.values())
        else:  # With either range ROS adds nothing to the profile. The one for Humble lists three hosts.
            reach = "SUBNET" if profile == "multicast" else "SYSTEM_DEFAULT"
            environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = reach
        parameters = {"delay_budget": slow.delay + slow.jitter} if slow else {}
        yield Field(network, scenario, folder, environment, parameters)
