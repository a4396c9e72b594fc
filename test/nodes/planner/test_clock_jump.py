"""A drone's node whose wall clock is set in flight."""

import subprocess
import sys
import time

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from nav_msgs.msg import Odometry

from tlca_mpc import msg
from tlca_mpc.nodes.bringup.node_specs import NodeSpec
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.world.plan import STEP_S, State

pytestmark = pytest.mark.slow
HORIZON = 12  # steps, of the default drone
SOLO = """
version: 1
airspace: {min: [0, 0, 0], max: [9, 9, 6]}
drones: [{name: a, start: [3, 3, 3], goal: [3, 3, 3]}]
"""
# No test may set the machine's clock, so the node adds what a file says to its own.
NODE = """
import pathlib, sys
import tlca_mpc.msg
from rclpy.clock import Clock
from rclpy.duration import Duration
from tlca_mpc.nodes.core.process import run_node

offset, now = pathlib.Path(sys.argv[1]), Clock.now
Clock.now = lambda clock: now(clock) + Duration(seconds=float(offset.read_text()))
sys.exit(run_node("tlca_mpc.nodes.planner.drone_node"))
"""


def test_after_its_clock_is_set_back_it_falls_silent_and_then_plans_on_the_new_time(tmp_path):
    (scenario := tmp_path / "solo.yaml").write_text(SOLO)
    (offset := tmp_path / "offset").write_text("0")
    arguments = NodeSpec("drone", "", {"scenario": str(scenario), "drone": "a"}).parameter_arguments()
    with live_domain() as domain:
        command = [sys.executable, "-c", NODE, offset, "--ros-args", "-r", "__ns:=/a", *arguments]
        domain.processes.append(subprocess.Popen(command, env=domain.environment))
        plans, odometry = [], domain.node.create_publisher(Odometry, "/a/odom", topics.best_effort())
        domain.node.create_subscription(msg.Plan, "/a/setpoints", plans.append, topics.latched())

        def report():
            state = State(time.time() + float(offset.read_text()), np.full(3, 3.0), np.zeros(3))
            odometry.publish(conversions.state_to_ros(state, "a"))

        domain.chores.append(report)
        domain.until(lambda: any(len(plan.states) == 6 * (HORIZON + 1) for plan in plans))
        (new := tmp_path / "new").write_text("-3600")
        set_at = time.time() - 3600
        new.replace(offset)
        first = domain.until(lambda: next((x for x in plans if x.first_step * STEP_S < set_at + 1800), None))
    assert first.first_step * STEP_S > set_at + (HORIZON - 1) * STEP_S
