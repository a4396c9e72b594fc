"""A swarm with a computer for each drone, set up as docs/how-to/wifi.md says.

As a command it measures the radio traffic: `PYTHONPATH=. python test/wifi_field.py 3 5 8`.
"""

import json
import math
import select
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import mean

from ros_processes import PATIENCE_S, ROOT
from wifi_network import GROUND, Network

from tlca_mpc.nodes.bringup.dds_domain import private_domain
from tlca_mpc.nodes.bringup.node_specs import NodeSpec, node_environment, prepare_nodes
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario

PROFILE = ROOT / "config" / "fastdds_wifi.xml"
RADIUS_M = 10.0
# A plan reaches its vehicle in time even if a loaded machine holds the node up for this many steps.
LEAD_STEPS = 3


def write_crossing(path, count, radius):
    """Drones on a circle that all want its middle, in a room too low to pass over one another."""
    drones = []
    for index in range(count):
        x, y = (round(radius * wave(math.tau * index / count), 2) for wave in (math.cos, math.sin))
        drones.append({"name": f"d{index}", "start": [x, y, 2], "goal": [-x, -y, 2]})
    side = radius + 4
    airspace = {"min": [-side, -side, 0], "max": [side, side, 4]}
    path.write_text(json.dumps({"version": 1, "airspace": airspace, "drones": drones}))


class Field:
    """The nodes of one flight, and the latest news of its vehicles."""

    def __init__(self, network, folder, environment):
        self.network, self.nodes, self.news = network, {}, {}
        self._folder, self._environment, self._source = folder, environment, folder / "crossing.yaml"
        self._starts = {drone.name: drone.start for drone in load_scenario(self._source).drones}
        command = [sys.executable, ROOT / "test" / "wifi_vehicles.py", self._source, folder / "out"]
        self._vehicles = network.start(GROUND, command, env=environment, stdout=subprocess.PIPE, bufsize=0)
        for name in network.drones:
            self.start(name, standby=True)

    def start(self, name, **parameters):
        parameters |= {"scenario": str(self._source), "drone": name, "lead_steps": LEAD_STEPS}
        node = NodeSpec("drone", f"/{name}", parameters)
        command = [*node.command(), "--ros-args", "-r", f"__ns:=/{name}", *node.parameter_arguments()]
        self.nodes[name] = self.network.start(name, command, env=self._environment)

    def steps(self):
        """The news of each step, until the flight is over."""
        while True:
            assert select.select([self._vehicles.stdout], [], [], PATIENCE_S)[0], "the vehicles hang"
            if not (line := self._vehicles.stdout.readline()):
                return
            self.news = json.loads(line)
            yield self.news

    def fly_until(self, condition):
        assert any(condition() for _ in self.steps()), f"the flight ended first: {self.news}"

    def fly_until_each(self, names, condition):
        """Until the condition has held for each of them, in whichever steps."""
        left = set(names)
        self.fly_until(lambda: left.difference_update(list(filter(condition, left))) or not left)

    def flown(self, name):
        """How far the drone is from its start, in m."""
        return math.dist(self.news["positions"][name], self._starts[name])

    def trouble(self, name):
        return self.news["troubles"].get(name, "")

    def finish(self):
        """The whole flight, once it is over."""
        for _ in self.steps():
            pass
        assert self._vehicles.wait(PATIENCE_S) == 0
        return load_flight(self._folder / "out")


@contextmanager
def wifi_field(folder, count, loss_percent=0, radius=RADIUS_M, as_on_humble=False):
    prepare_nodes(Options())
    write_crossing(folder / "crossing.yaml", count, radius)
    with Network([f"d{index}" for index in range(count)]) as network, private_domain() as environment:
        network.connect()
        network.lose(loss_percent)
        environment |= node_environment() | {
            "FASTRTPS_DEFAULT_PROFILES_FILE": str(PROFILE),
            "ROS_STATIC_PEERS": ";".join(network.addresses.values()),
            "ROS_LOG_DIR": str(folder),
        }
        environment.pop("ROS_LOCALHOST_ONLY", None)
        if as_on_humble:  # With this range, ROS adds nothing to the profile, which lists three hosts.
            del environment["ROS_STATIC_PEERS"]
            environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
            environment["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(PROFILE.with_stem("fastdds_wifi_humble"))
        yield Field(network, folder, environment)


def measure(count, seconds=12.0):
    """A row of the table in docs/how-to/wifi.md. The time spans four of the profile's announcements."""
    with tempfile.TemporaryDirectory() as folder, wifi_field(Path(folder), count, radius=20.0) as field:
        drones, sizes = field.network.drones, []
        field.fly_until_each(drones, lambda name: field.flown(name) > 3)
        before, began = field.network.counters("bytes"), time.monotonic()
        field.fly_until(
            lambda: sizes.extend(field.news["broadcast_bytes"]) or time.monotonic() > began + seconds
        )
        after, took = field.network.counters("bytes"), time.monotonic() - began
    sent, received = (
        mean(after[f"{way}_{name}"] - before[f"{way}_{name}"] for name in drones) / took / 1000
        for way in ("sent", "received")
    )
    rate = len(sizes) / count / took
    return f"| {count} | {mean(sizes):.0f} | {max(sizes)} | {rate:.1f} | {sent:.0f} | {received:.0f} |"


if __name__ == "__main__":
    for size in sys.argv[1:]:
        print(measure(int(size)), flush=True)
