"""A node's process ends, whatever DDS does."""

import signal
import subprocess
import sys

import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

from tlca_mpc.nodes.bringup.dds_domain import private_domain

pytestmark = [pytest.mark.skipif(not HAS_ROS, reason=NO_ROS), pytest.mark.slow]

# Locking a mutex twice hangs in C with the interpreter's lock held, as a deadlock in DDS does.
DEADLOCK = """
import ctypes
import tlca_mpc.msg
from tlca_mpc.nodes.core import executor, process

process.TEARDOWN_S = 1
mutex, libc = ctypes.create_string_buffer(64), ctypes.PyDLL(None)
with executor.running_node("stuck") as node:
    node.destroy_node = lambda: [libc.pthread_mutex_lock(mutex) for _ in range(2)]
"""


def test_a_node_that_deadlocks_while_it_shuts_down_ends_all_the_same():
    with private_domain() as environment:
        ended = subprocess.run(
            [sys.executable, "-c", DEADLOCK], env=environment, timeout=PATIENCE_S, check=False
        )
    assert ended.returncode == -signal.SIGALRM
