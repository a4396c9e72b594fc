"""A node's process ends with its own exit code, whatever DDS does."""

import subprocess
import sys

import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S, ROOT

from tlca_mpc.nodes.bringup.dds_domain import private_domain

pytestmark = [pytest.mark.skipif(not HAS_ROS, reason=NO_ROS), pytest.mark.slow]

NODE = """
import ctypes, os, signal
from pathlib import Path
import tlca_mpc.msg
from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import executor, process

def print_shared_memory_ports():
    print(Path("/proc/self/maps").read_text().count("_port"), flush=True)

def run(shutdown):
    process.TEARDOWN_S = 1000
    with executor.running_node("node") as node:
{}

process.run_node("__main__")
"""
# Locking a mutex twice hangs in C with the interpreter's lock held, as Fast DDS does when it misses a close.
HANG = """
        process.TEARDOWN_S = 1
        mutex, libc = ctypes.create_string_buffer(64), ctypes.PyDLL(None)
        node.destroy_node = lambda: [libc.pthread_mutex_lock(mutex) for _ in range(2)]
        print("last words")
        raise InputError("bad")
"""
# The interpreter's clean-up would free this object, after it has dropped the signal handlers.
LATE_SIGNAL = """
        class Late:
            def __del__(self, send=signal.raise_signal, number=signal.SIGTERM):
                send(number)
        os.late = Late()
        process.tear_down(lambda: signal.raise_signal(signal.SIGTERM))
        return 3
"""
ACTIONS = """
        from rclpy.action import ActionClient, ActionServer
        from tlca_mpc.action import GoTo
        ActionServer(node, GoTo, "go", print), ActionClient(node, GoTo, "go")
        print_shared_memory_ports()
    process.tear_down(print_shared_memory_ports)
    return 0
"""


def run_node_with(body, **variables):
    """Run a node with that body, which only the test's patience or the body itself cuts short."""
    with private_domain() as environment:
        return subprocess.run(
            [sys.executable, "-c", NODE.format(body)],
            env=environment | variables,
            timeout=PATIENCE_S,
            capture_output=True,
            text=True,
            check=False,
        )


def test_a_node_that_hangs_while_it_shuts_down_ends_with_its_code_and_its_output():
    ended = run_node_with(HANG, PYTHONUNBUFFERED="")
    assert (ended.returncode, ended.stdout) == (2, "last words\n")


def test_a_late_signal_does_not_change_the_exit_code():
    assert run_node_with(LATE_SIGNAL).returncode == 3


def test_a_node_with_actions_leaves_the_domain_before_it_ends():
    ended = run_node_with(ACTIONS)
    during, after = map(int, ended.stdout.split())
    assert (ended.returncode, after) == (0, 0)
    assert during > 0


def test_with_the_profile_for_unicast_a_node_listens_to_no_shared_memory():
    ended = run_node_with(ACTIONS, FASTRTPS_DEFAULT_PROFILES_FILE=str(ROOT / "config/fastdds_wifi.xml"))
    assert ended.stdout.split() == ["0", "0"]
