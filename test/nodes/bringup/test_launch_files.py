"""The launch files, under the real `ros2 launch`."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from px4_checkout import ECHO, make_checkout, write_script
from ros_processes import PATIENCE_S, ROOT, is_alive, nodes_of, wait_until, write_swap

from tlca_mpc.nodes.bringup.dds_domain import private_domain
from tlca_mpc.nodes.bringup.node_specs import node_environment
from tlca_mpc.recording.journal import read_journal
from tlca_mpc.world.names import ros_name

pytestmark = pytest.mark.slow

pytest.importorskip("launch_ros", reason="launch_ros is not on PyPI; source a ROS 2 to run these")

# Has arguments of its own, a process that must survive, and says what it has left at the end.
PARENT = """
from launch import LaunchDescription
from launch.actions import *
from launch_ros.actions import PushRosNamespace

def swarm(**arguments):
    return IncludeLaunchDescription({file!r}, launch_arguments=[(k, str(v)) for k, v in arguments.items()])

def under(namespace, **arguments):
    return GroupAction([PushRosNamespace(namespace), swarm(**arguments)])

def generate_launch_description():
    return LaunchDescription([
        DeclareLaunchArgument("delay", default_value="5.0"),
        DeclareLaunchArgument("zones", default_value="north"),
        ExecuteProcess(cmd=["sleep", "600"], name="survivor"),
        {includes},
        OpaqueFunction(function=lambda context: print("PARENT HAS", *sorted(context.launch_configurations))),
    ])
"""


@pytest.fixture
def launch(tmp_path):
    started = []

    def start(name, variables=None, **arguments):
        file = name if isinstance(name, Path) else ROOT / "launch" / f"{name}.launch.py"
        if file is not name:
            out = {"out": tmp_path / "out"} if name.startswith(("swarm", "config")) else {}
            arguments = {"scenario": write_swap(tmp_path)} | out | arguments
        command = ["ros2", "launch", file, *(f"{key}:={value}" for key, value in arguments.items())]
        settings = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "cwd": tmp_path}
        started.append(subprocess.Popen(command, env=environment | (variables or {}), **settings))
        return started[-1]

    with private_domain() as environment:
        environment |= node_environment() | {"ROS_LOG_DIR": str(tmp_path / "log"), "PYTHONUNBUFFERED": "1"}
        yield start
        for process in started:
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children() if process.poll() is None else ():
                    child.kill()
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


def read_until(process, *texts):
    """The output up to the line with which all of these have been said."""
    output = ""
    for line in process.stdout:
        output += line
        if all(text in output for text in texts):
            return output
    raise AssertionError(output)


def interrupt(process):
    nodes = psutil.Process(process.pid).children()
    for each in (process, *nodes):
        each.send_signal(signal.SIGINT)
    output = process.communicate(timeout=PATIENCE_S)[0]
    assert not any(map(is_alive, nodes))
    return output


def test_a_px4_swarm_waits_on_the_ground(launch):
    process = launch(
        "swarm", backend="px4_mavlink", stand_in="true", port_offset=17000 + os.getpid() % 99 * 100
    )
    output = read_until(process, *(f"{ros_name(name)}.px4_bridge]: grounded" for name in ("01", 'Süd, "no"')))
    assert "01 must stand at 3,4,0" in output
    assert "arming" not in output + interrupt(process)


def test_stacked_starts_are_refused_for_vehicles_that_somebody_must_place(launch):
    output = launch("swarm", backend="px4_dds", scenario="cube_roomy_08").communicate(timeout=PATIENCE_S)[0]
    assert "cannot climb from under the start" in output
    assert "process started" not in output


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({"px4_parameters": "recommended"}, "Add backend:="),
        ({"v_max": 0.5}, "no argument v_max. It belongs in the scenario file"),
        ({"auto_stop": "true", "monitor": "false"}, "Set monitor:=true"),
    ],
)
def test_an_argument_that_would_be_ignored_is_refused(launch, arguments, remedy):
    output = launch("swarm", **arguments).communicate(timeout=PATIENCE_S)[0]
    assert remedy in output
    assert "process started" not in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"autopilot": "betaflight"}, "betaflight"),
        ({"damping": "much"}, "The argument damping is 'much'"),
        ({"thrust_slope": 0}, "nor thrust_slope 0"),
        ({"px4_parameters": "GF_ACTION"}, "Write it like GF_ACTION=1"),
    ],
)
def test_a_companions_bad_autopilot_argument_is_named_before_any_node_starts(launch, arguments, message):
    process = launch("drone", drone="01", link="dds://", **arguments)
    output = process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 1
    assert message in output
    assert "process started" not in output


def test_a_companion_and_a_ground_station_start_their_nodes(launch):
    near, far = os.openpty()
    drone = launch("drone", drone="01", roster="01", link=f"serial://{os.ttyname(far)}:921600", delay_s=0)
    ground = launch("ground_station", roster="01")
    read_until(drone, "PX4 is not heard")
    assert len(nodes_of(drone)) == 2
    wait_until(lambda: len(nodes_of(ground)) == 2)
    assert os.read(near, 1) == b"\xfd"  # the start of a MAVLink 2 frame
    for process in (drone, ground):
        interrupt(process)
    for end in (near, far):
        os.close(end)


def test_gazebo_and_px4_are_started_for_each_drone(launch, tmp_path):
    tools = tmp_path / "tools"
    write_script(tools / "gz", ECHO + '[ "$1" = --commands ] && exec echo sim\nexec sleep 300\n')
    write_script(tools / "lib/ros_gz_bridge/parameter_bridge", ECHO)
    write_script(tools / "share/ament_index/resource_index/packages/ros_gz_bridge", "")
    variables = {name: f"{tools}:{os.environ[name]}" for name in ("PATH", "AMENT_PREFIX_PATH")}
    checkout = make_checkout(tmp_path / "px4")
    process = launch("gazebo", variables, px4_dir=checkout, gui="false", port_offset=27000)
    read_until(process, "gz sim -r -s", "instance 0 is gz_x500 at 3.000,4.000", "1 is gz_x500 at 9.000,4.000")
    interrupt(process)


@pytest.fixture
def parent(launch, tmp_path):
    def start(includes, **arguments):
        file = tmp_path / "parent.launch.py"
        file.write_text(PARENT.format(file=str(ROOT / "launch/swarm.launch.py"), includes=includes))
        return launch(file, **arguments)

    return start


def outlasts_the_swarms(process):
    """Whether the parent's process still runs when the swarms' nodes are gone. Then it is ended."""
    wait_until(lambda: len(psutil.Process(process.pid).children()) <= 1)
    (survivor,) = psutil.Process(process.pid).children()
    alive = not psutil.wait_procs([survivor], timeout=2)[0]
    survivor.terminate()
    return alive


def test_two_included_swarms_fly_apart_and_leave_their_parent_alone(parent, tmp_path):
    process = parent('under("red", scenario="head_on", seed=3), under("blue", scenario="head_on")', v_max=1)
    output = read_until(process, "red/report.html", "blue/report.html")
    assert outlasts_the_swarms(process)
    assert process.wait(PATIENCE_S) == 0
    assert "PARENT HAS delay v_max zones\n" in output
    for name, seed in (("red", 3), ("blue", 0)):
        flown = json.loads((tmp_path / "results/launch" / name / "summary.json").read_text())
        assert flown["arrived"]
        assert [flown["options"][key] for key in ("seed", "delay", "zones")] == [seed, 0, "adaptive"]


def test_a_failed_flight_ends_neither_the_parent_nor_the_other_swarm(parent, tmp_path):
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {scenario: head_on, seed: 7, loss: 0.5}}")
    process = parent(
        'swarm(scenario="head_on", max_time=0.3, out="failed"), '
        'swarm(swarm_namespace="blue", params_file="p.yaml", loss=0, out="out")'
    )
    read_until(process, "The flight failed", "out/report.html")
    assert outlasts_the_swarms(process)
    assert process.wait(PATIENCE_S) == 1
    assert summary(tmp_path)["arrived"]
    assert [summary(tmp_path)["options"][key] for key in ("seed", "loss", "max_time")] == [7, 0, 120]


@pytest.mark.parametrize(
    ("includes", "message"),
    [
        ("swarm(v_max=0.5)", "no argument v_max"),
        ("TimerAction(period=0.1, actions=[swarm(los=0.5)])", "no argument los. Did you mean loss?"),
        ('swarm(scenario="head_on"), swarm(scenario="head_on")', "Include each in a namespace of its own"),
        ('under("red", swarm_namespace="blue")', "is /blue, but the file is included in /red"),
    ],
)
def test_a_mistake_in_an_include_is_named(parent, includes, message):
    process = parent(includes)
    assert message in process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 1


def test_two_included_emulators_find_ports_of_their_own(parent):
    px4 = (
        'scenario="head_on", backend="px4_mavlink", stand_in="true", monitor="false", ground_station="false"'
    )
    process = parent(f'under("red", {px4}), under("blue", {px4})')
    grounded = (f"{swarm}.{name}.px4_bridge]: grounded" for swarm in ("red", "blue") for name in ("d0", "d1"))
    assert "/red/swarm/take_off" in read_until(process, *grounded)
    interrupt(process)


@pytest.mark.parametrize(
    "backend", [{}, {"backend": "px4_mavlink", "stand_in": "true", "port_offset": 31000}]
)
def test_a_crashed_ground_station_is_named_in_the_verdict(launch, tmp_path, backend):
    process, record = launch("swarm", standby="true", **backend), tmp_path / "out" / "record.jsonl.gz"
    wait_until(lambda: record.exists() and sum(x[0] in ("step", "cost") for x in read_journal(record)) > 5)
    next(node for node in nodes_of(process) if "ground_station" in node.cmdline()).kill()
    wait_until(lambda: any("node_crashed" in entry for entry in read_journal(record)))
    process.send_signal(signal.SIGINT)
    output = process.communicate(timeout=PATIENCE_S)[0]
    assert summary(tmp_path)["verdict"].startswith("Failed."), output
    assert "ground_station: its process was killed" in summary(tmp_path)["incidents"][0]
    assert summary(tmp_path)["measured"] == bool(backend)
