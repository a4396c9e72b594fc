"""A vehicle that knows only standard messages: `command_trajectory` in, `odom` out. Give its start: X Y Z."""

import sys
from contextlib import suppress

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.time import Time
from trajectory_msgs.msg import MultiDOFJointTrajectory


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


class Vehicle(Node):
    def __init__(self, start):
        super().__init__("vehicle")
        self.frame = self.declare_parameter("frame", "map").value
        self.points = [(0.0, np.array(start), np.zeros(3), np.zeros(3))]
        self.odometry = self.create_publisher(Odometry, "odom", 1)
        self.create_subscription(MultiDOFJointTrajectory, "command_trajectory", self.on_trajectory, 10)
        self.create_timer(0.04, self.fly)

    def on_trajectory(self, message):
        start = Time.from_msg(message.header.stamp).nanoseconds / 1e9
        # A trajectory may begin in the future. Until then the last one holds.
        self.points = [point for point in self.points if point[0] < start][-20:]
        for point in message.points:
            time = start + Duration.from_msg(point.time_from_start).nanoseconds / 1e9
            parts = point.transforms[0].translation, point.velocities[0].linear, point.accelerations[0].linear
            self.points.append((time, *map(xyz, parts)))

    def fly(self):
        now = self.get_clock().now()
        seconds = now.nanoseconds / 1e9
        begun = [point for point in self.points if point[0] <= seconds]
        time, position, velocity, acceleration = begun[-1] if begun else self.points[0]
        elapsed = seconds - time if time < self.points[-1][0] else 0.0  # It stays at the last point.
        position = position + elapsed * velocity + elapsed**2 / 2 * acceleration
        velocity = velocity + elapsed * acceleration
        # Send these three to your controller, and report what your estimator says. This vehicle is perfect.
        odometry = Odometry()
        odometry.header.stamp, odometry.header.frame_id = now.to_msg(), self.frame
        place, speed = odometry.pose.pose.position, odometry.twist.twist.linear
        (place.x, place.y, place.z), (speed.x, speed.y, speed.z) = position.tolist(), velocity.tolist()
        self.odometry.publish(odometry)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Vehicle([float(word) for word in sys.argv[1:4]]))
