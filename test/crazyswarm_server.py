"""A Crazyswarm2 server on real DDS, with the topics, services and parameters of each of its backends."""

import math

import crazyswarm_interfaces  # noqa: F401
import numpy as np
import rclpy

# isort: split
from crazyflie_firmware import Firmware
from crazyflie_interfaces.msg import FullState, Status
from crazyflie_interfaces.srv import Arm, NotifySetpointsStop
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_system_default
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from transforms3d.euler import quat2euler

from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.rosidl_loader import load_tf_message

STEP_S, SUBSTEPS = 0.025, 5
QUERY_ALL = "firmware_params.query_all_values_on_connect"


def fleet_file(pads, controller=2, **topics):
    """The content of a crazyflies.yaml, with the rate of each log topic."""
    topics = topics or {"pose": 10, "status": 1}
    robots = {
        name: {"enabled": True, "uri": f"radio://0/80/2M/{place}", "initial_position": pad, "type": "cf21"}
        for place, (name, pad) in enumerate(pads.items())
    }
    logging = {"enabled": True, "default_topics": {key: {"frequency": rate} for key, rate in topics.items()}}
    shared = {"firmware_logging": logging, "firmware_params": {"stabilizer": {"controller": controller}}}
    return {"fileversion": 3, "robots": robots, "robot_types": {"cf21": {"big_quad": False}}, "all": shared}


def _flat(tree, prefix=""):
    for key, value in tree.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _xyz(message):
    return [message.x, message.y, message.z]


class Server:
    """`backend` is cpp, cflib or sim. Time passes in `step`, and is published, so that load does no harm."""

    def __init__(self, context, backend, fleet, namespace="", sim_controller="mellinger", **firmware):
        self.backend, self.steps, self.radio = backend, 0, True
        self.node = node = rclpy.create_node(
            "crazyflie_server", namespace=namespace, context=context, start_parameter_services=False
        )
        self.executor = DrainingExecutor(node, print, 0.0)
        self.parameters = {QUERY_ALL: False}
        if backend != "cpp":
            self.parameters |= dict(_flat(fleet)) | {"sim.controller": sim_controller}
        node.create_service(GetParameters, "~/get_parameters", self._get_parameters)
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._tf = node.create_publisher(load_tf_message(), "/tf", 100)
        topics = {} if backend == "sim" else fleet["all"]["firmware_logging"]["default_topics"]
        self.robots, self.stamps, self._logs = {}, {}, []
        controller = fleet["all"]["firmware_params"]["stabilizer"]["controller"]
        for name, entry in fleet["robots"].items():
            if entry["enabled"]:
                self.robots[name] = Firmware(
                    entry["initial_position"], controller=controller, supervised=backend != "sim", **firmware
                )
                self._serve(name, topics)

    @property
    def time(self):
        return 100 + self.steps * STEP_S

    def step(self):
        self.executor.wait(0)
        self.steps += 1
        for robot in list(self.robots.values()) * SUBSTEPS:
            robot.step(STEP_S / SUBSTEPS)
        stamp = Time(nanoseconds=round(self.time * 1e9)).to_msg()
        if self.backend == "sim":
            transforms = [self._transform(name, stamp) for name in self.robots]
            self._tf.publish(load_tf_message()(transforms=transforms))
        for name, rate, publisher, make in self._logs:
            if self.radio and self.steps % round(1 / rate / STEP_S) == 0:
                publisher.publish(make(name, stamp))
        self._clock.publish(Clock(clock=stamp))

    def _serve(self, name, topics):
        node, robot = self.node, self.robots[name]

        def on_full_state(message):
            turn = message.pose.orientation
            self.stamps[name] = Time.from_msg(message.header.stamp).nanoseconds / 1e9
            if self.radio:
                vectors = map(_xyz, (message.pose.position, message.twist.linear, message.acc))
                robot.full_state(*vectors, quat2euler([turn.w, turn.x, turn.y, turn.z])[2])

        def on_stop(_request, reply):
            if self.radio and self.backend != "sim":
                robot.relax_priority()
            return reply

        def on_arm(request, reply):
            if self.radio:
                robot.arm(request.arm)
            return reply

        qos = qos_profile_system_default if self.backend == "cpp" else 10
        node.create_subscription(FullState, f"{name}/cmd_full_state", on_full_state, qos)
        node.create_service(NotifySetpointsStop, f"{name}/notify_setpoints_stop", on_stop)
        if self.backend != "sim":
            node.create_service(Arm, f"{name}/arm", on_arm)
        kinds = {"pose": PoseStamped, "odom": Odometry, "status": Status}
        for topic, setting in topics.items():
            publisher = node.create_publisher(kinds[topic], f"{name}/{topic}", 10)
            self._logs.append((name, setting["frequency"], publisher, getattr(self, f"_{topic}")))

    def _get_parameters(self, request, reply):
        if all(name in self.parameters for name in request.names):
            reply.values = [
                Parameter(n, value=self.parameters[n]).get_parameter_value() for n in request.names
            ]
        elif self.backend != "cpp":
            reply.values = [Parameter(name).get_parameter_value() for name in request.names]
        return reply

    def _place(self, name, position, orientation):
        robot = self.robots[name]
        position.x, position.y, position.z = robot.position.tolist()
        orientation.z, orientation.w = math.sin(robot.yaw / 2), math.cos(robot.yaw / 2)

    def _transform(self, name, stamp):
        message = TransformStamped(child_frame_id=name)
        message.header.stamp, message.header.frame_id = stamp, "world"
        self._place(name, message.transform.translation, message.transform.rotation)
        return message

    def _pose(self, name, stamp):
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = stamp, "world"
        self._place(name, message.pose.position, message.pose.orientation)
        return message

    def _odom(self, name, stamp):
        message, robot = Odometry(), self.robots[name]
        message.header.stamp, message.header.frame_id, velocity = stamp, name, robot.velocity
        if self.backend == "cflib":
            message.header.frame_id, message.child_frame_id = "world", name
            cos, sin = math.cos(robot.yaw), math.sin(robot.yaw)
            velocity = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ velocity
        self._place(name, message.pose.pose.position, message.pose.pose.orientation)
        linear = message.twist.twist.linear
        linear.x, linear.y, linear.z = velocity.tolist()
        return message

    def _status(self, name, stamp):
        robot = self.robots[name]
        message = Status(supervisor_info=robot.info, battery_voltage=3.9, pm_state=3 * robot.battery_low)
        message.header.stamp = stamp
        return message
