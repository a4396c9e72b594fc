"""The launch files, under the real launch service."""

import json
import subprocess
import sys

import pytest
from ros_processes import PATIENCE_S, ROOT, is_alive, nodes_of, write_swap

from tlca_mpc.nodes.loopback import private_domain
from tlca_mpc.nodes.swarm import node_environment

pytest.importorskip("launch_ros", reason="launch_ros is not on PyPI; source a ROS 2 to run these")

LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
service = LaunchService()
arguments = [word.split(":=", 1) for word in sys.argv[2:]]
include = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


@pytest.fixture
def launch(tmp_path):
    started = []

    def start(name, **arguments):
        arguments = {"scenario": write_swap(tmp_path), "out": tmp_path / "out"} | arguments
        words = [f"{key}:={value}" for key, value in arguments.items()]
        command = [sys.executable, "-u", "-c", LAUNCH, ROOT / "launch" / f"{name}.launch.py", *words]
        settings = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "cwd": tmp_path}
        started.append(subprocess.Popen(command, env=environment, **settings))
        return started[-1]

    with private_domain() as environment:
        environment |= node_environment() | {"ROS_LOG_DIR": str(tmp_path / "log")}
        yield start
        for process in started:
            process.kill()
            process.communicate()


def summary(tmp_path):
    return json.loads((tmp_path / "out" / "summary.json").read_text())


def test_the_swarm_flies_and_the_launch_ends(launch, tmp_path):
    process = launch("swarm", seed=3)
    output = process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 0, output
    assert summary(tmp_path)["arrived"]
    assert summary(tmp_path)["options"]["seed"] == 3


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("config_a", ("adaptive", "centralized", "parallel")),
        ("config_b", ("adaptive", "distributed", "gauss-seidel")),
        ("config_c", ("static", "centralized", "parallel")),
        ("config_d", ("static", "distributed", "gauss-seidel")),
    ],
)
def test_the_papers_configurations(launch, tmp_path, name, chosen):
    process = launch(name, max_time=0.3, silence='Süd, "no"@9,01@8')
    output = process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 1, output
    options = summary(tmp_path)["options"]
    assert summary(tmp_path)["ending"] == "timeout", output
    assert (options["zones"], options["architecture"], options["update"]) == chosen
    assert options["silence"] == [['Süd, "no"', 9], ["01", 8]]


def test_a_crashed_drone_ends_the_launch(launch, tmp_path):
    process = launch("swarm", loss=1, max_time=1e6, real_time="true")
    assert any("at their goals" in line for line in process.stdout)
    nodes = nodes_of(process)
    nodes[-1].kill()
    process.communicate(timeout=PATIENCE_S)
    assert process.returncode == 1
    assert not any(map(is_alive, nodes))
    assert summary(tmp_path)["ending"] == "crashed"


def test_a_bad_argument_is_named_before_any_node_starts(launch):
    output = launch("swarm", loss=2).communicate(timeout=PATIENCE_S)[0]
    assert "The argument loss is '2'" in output
    assert "process started" not in output
