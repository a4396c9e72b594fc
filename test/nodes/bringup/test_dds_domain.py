import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from ros_processes import PATIENCE_S, needs_ros

from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.nodes.bringup.dds_domain import discovery_for, private_domain

# Stays until its input closes, so that the other node finds it too.
MEET = """
import rclpy, sys, time
rclpy.init()
node = rclpy.create_node("node")
deadline = time.monotonic() + float(sys.argv[1])
while len(node.get_node_names()) < 2 and time.monotonic() < deadline:
    time.sleep(0.05)
print(len(node.get_node_names()), flush=True)
sys.stdin.read()
"""


def test_two_flights_never_share_a_domain(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    with private_domain() as first:
        monkeypatch.setattr("tlca_mpc.nodes.bringup.dds_domain.DOMAINS", [int(first["ROS_DOMAIN_ID"])])
        with pytest.raises(SetupError, match="No ROS domain is free"), private_domain():
            pass
    assert first["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert "ROS_STATIC_PEERS" not in first


@needs_ros
def test_nodes_past_the_thirty_second_find_each_other():
    with private_domain() as environment, ExitStack() as stack:
        domain = int(environment["ROS_DOMAIN_ID"])
        for index in range(32):  # take the ports of the first participants
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(
                ("127.0.0.1", 7410 + 250 * domain + 2 * index)
            )
        settings = {
            "env": environment | discovery_for(34, domain),
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
        }
        command = [sys.executable, "-c", MEET, str(PATIENCE_S)]
        nodes = [stack.enter_context(subprocess.Popen(command, **settings)) for _ in range(2)]
        assert [int(node.stdout.readline()) for node in nodes] == [2, 2]


def test_more_nodes_than_ports_are_refused():
    with pytest.raises(InputError, match="transport local"):
        discovery_for(120, 1)
