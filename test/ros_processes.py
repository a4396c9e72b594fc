"""What the tests that start real ROS 2 processes share."""

import os
import time
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[1]
PATIENCE_S = 300  # only a failing test waits this long; the first one may have to generate the messages

HAS_ROS = find_spec("rclpy") is not None or os.environ.get("CI") == "true"
NO_ROS = "rclpy is not installed; pip install 'tlca_mpc[ros]'"
needs_ros = pytest.mark.skipif(not HAS_ROS, reason=NO_ROS)

SWAP = """
version: 1
airspace: {min: [0, 0, 0], max: [12, 8, 6]}
drones:
  - {name: "01", start: [3, 4, 3], goal: [9, 4, 3]}
  - {name: 'Süd, "no"', start: [9, 4, 3], goal: [3, 4, 3]}
"""


def write_swap(folder, more=""):
    """Two drones that swap places, with names that are no ROS names."""
    path = folder / "swap.yaml"
    path.write_text(SWAP + more, encoding="utf-8")
    return path


def wait_until(condition, pause=lambda: time.sleep(0.05)):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        pause()
    return result


def nodes_of(process):
    """The node processes that `process` has started, the simulator first."""
    nodes = [child for child in psutil.Process(process.pid).children() if "tlca_mpc.nodes" in child.cmdline()]
    return sorted(nodes, key=lambda node: "simulator" not in node.cmdline())


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
