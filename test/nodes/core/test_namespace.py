"""Swarms with the same drone names in one domain, kept apart by `swarm_namespace`."""

import subprocess
import sys

import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from diagnostic_msgs.msg import DiagnosticArray
from live_swarm import live_domain
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.node_specs import NodeSpec
from tlca_mpc.nodes.client import Swarm

pytestmark = pytest.mark.slow
SHARED = {"/clock", "/diagnostics", "/parameter_events", "/rosout", "/tf", "/tf_static"}


def command(kind, place, **parameters):
    spec = NodeSpec(kind, "", {"scenario": "head_on"} | parameters)
    return [
        *spec.command(),
        "--ros-args",
        *["-r", f"__ns:={place}"] * bool(place),
        *spec.parameter_arguments(),
    ]


@pytest.fixture(scope="module")
def domain():
    """`/red` has nodes that were put in their places. Those of `/site/blue` have only the parameter."""
    with live_domain() as domain:
        for namespace, placed in (("/red", True), ("site/blue/", False)):
            for kind, own, more in (
                ("simulator", "swarm", {"use_sim_time": False}),
                ("ground_station", "swarm", {}),
                ("monitor", "swarm", {}),
                ("drone", "d0", {"drone": "d0"}),
                ("drone", "d1", {"drone": "d1"}),
            ):
                parameters = {"swarm_namespace": namespace, "standby": True, "use_sim_time": True} | more
                words = command(kind, f"{namespace}/{own}" * placed, **parameters)
                domain.processes.append(subprocess.Popen(words, env=domain.environment))
        # Somebody else's simulator, which neither swarm may follow.
        clock, far_ahead = domain.node.create_publisher(Clock, "/clock", 1), Clock()
        far_ahead.clock.sec = 5000
        domain.chores.append(lambda: clock.publish(far_ahead))
        names = [f"{swarm}/{name}" for swarm in ("red", "site/blue") for name in ("d0", "d1", "(monitor)")]
        domain.until(lambda: all(domain.said[name] for name in names))
        yield domain


def test_a_client_commands_its_own_swarm_alone(domain):
    with Swarm(PATIENCE_S, namespace="red") as red, Swarm(PATIENCE_S, "/site/blue") as blue:
        x, y, z = start = blue.positions["d0"]
        assert blue.stop()
        assert red.go_to({"d0": (x, y + 0.5, z)})
        assert red.positions["d0"] == pytest.approx((x, y + 0.5, z), abs=0.11)
        assert blue.positions["d0"] == pytest.approx(start, abs=0.01)
        assert blue.go_to({"d0": (x, y + 0.5, z)}).code == "refused"


def test_every_name_is_under_the_namespace(domain):
    node = domain.node
    names = {name for name, _ in node.get_topic_names_and_types() + node.get_service_names_and_types()}
    names |= {f"{space}/{name}" for name, space in node.get_node_names_and_namespaces() if name != "test"}
    names = {name for name in names - SHARED if not name.startswith("/test/") and "/client_" not in name}
    red = {name.removeprefix("/red") for name in names if name.startswith("/red/")}
    assert names == {space + name for space in ("/red", "/site/blue") for name in red}
    assert {"/d0/odom", "/d0/planner", "/swarm/markers", "/swarm/monitor/stop", "/clock"} <= red
    assert node.count_publishers("/clock") == 1


def test_diagnostics_and_frames_tell_the_swarms_apart(domain):
    assert domain.said["red/d0"][-1].name == "tlca_mpc: red/d0"
    assert all(name.startswith(("red/", "site/blue/")) for name in domain.said)
    heard = []
    subscription = domain.node.create_subscription(Odometry, "/site/blue/d1/odom", heard.append, 1)
    assert domain.until(lambda: heard)[0].child_frame_id == "site/blue/d1/base_link"
    domain.node.destroy_subscription(subscription)


def test_a_swarm_without_a_clock_of_its_own_follows_the_shared_one(domain):
    words = command("drone", "/green/d0", drone="d0", swarm_namespace="/green", use_sim_time=True)
    domain.processes.append(subprocess.Popen(words, env=domain.environment))
    stamps = set()

    def note(report):
        stamps.update(report.header.stamp.sec for each in report.status if each.hardware_id == "green/d0")

    domain.node.create_subscription(DiagnosticArray, "/diagnostics", note, 100)
    domain.until(lambda: 5000 in stamps)
    assert domain.end(domain.processes[-1]) == 0


@pytest.mark.parametrize(
    ("kind", "place", "namespace", "remedy"),
    [
        ("drone", "/red/d0", "", "-p swarm_namespace:=/red, or with -r __ns:=/d0"),
        ("drone", "/red/d1", "/red", "-r __ns:=/red/d0"),
        ("monitor", "/blue/swarm", "/red", "-p swarm_namespace:=/blue, or with -r __ns:=/red/swarm"),
        ("simulator", "/swarm", "2 red", "swarm_namespace is '2 red', which is no ROS namespace"),
    ],
)
def test_a_node_in_the_wrong_place_says_where_it_belongs(domain, kind, place, namespace, remedy):
    words = command(kind, place, drone="d0", swarm_namespace=namespace)
    ended = subprocess.run(words, env=domain.environment, capture_output=True, text=True, timeout=PATIENCE_S)
    assert ended.returncode == 2
    assert remedy in ended.stderr


SOCKETS = """
import psutil
from rclpy.node import Node
from tlca_mpc.nodes.core.executor import running_node

def destroy_and_count(node, destroy=Node.destroy_node):
    destroy(node)
    print(len(psutil.Process().net_connections("udp")))

Node.destroy_node = destroy_and_count
with running_node("monitor") as node:
    print(node.get_namespace())
"""


def test_a_node_that_moves_to_its_place_never_leaves_the_domain(domain):
    """Fast DDS can crash if a process leaves it amid discovery. Leaving closes its sockets."""
    words = [sys.executable, "-c", SOCKETS, "--ros-args", "-p", "swarm_namespace:=/grey"]
    said = subprocess.check_output(words, env=domain.environment, text=True, timeout=PATIENCE_S)
    *starting, place, after_the_end = [line for line in said.splitlines() if " " not in line]
    assert (place, after_the_end) == ("/grey/swarm", "0")
    assert min(map(int, starting)) > 0


@pytest.mark.parametrize("namespace", ["a b", "//", "/red//d0", "2red", "rot\n", "grün", None])
def test_a_client_refuses_what_is_no_namespace(namespace):
    with pytest.raises(InputError, match="The argument namespace is"):
        Swarm(namespace=namespace)
