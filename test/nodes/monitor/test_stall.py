"""A monitor that was held up does not blame the vehicles."""

import time

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

import rclpy
from live_swarm import live_domain
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter

from tlca_mpc.nodes.core import conversions
from tlca_mpc.nodes.monitor.node import Monitor
from tlca_mpc.world.plan import State

pytestmark = pytest.mark.slow

STALL_S = 2.0  # from reading the clock to taking the messages


def test_odometry_that_came_during_a_stall_is_not_ahead_of_the_clock():
    with live_domain() as domain:
        scenario = Parameter("scenario", value="head_on")
        node = rclpy.create_node("monitor", context=domain.node.context, parameter_overrides=[scenario])
        monitor, said = Monitor(node), domain.said["d0 (monitor)"]
        odometry, ahead_s = domain.node.create_publisher(Odometry, "/d0/odom", 1), 0.0

        def look_after_a_stall():
            state = State(time.time() + ahead_s, np.array([2.0, 4, 4]), np.zeros(3))
            odometry.publish(conversions.state_to_ros(state, "d0"))
            monitor._executor.wait(0.02)
            monitor._look(time.time() - STALL_S)

        domain.chores.append(look_after_a_stall)
        domain.until(lambda: said and "waiting for its odometry" not in said[-1].message)
        assert "ahead" not in said[-1].message
        ahead_s = 60.0
        domain.until_said("d0 (monitor)", "its odometry is stamped")
        node.destroy_node()
