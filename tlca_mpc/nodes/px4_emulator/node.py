"""The PX4 emulator as a node: simulated quadrotors on MAVLink, and their /clock."""

import time
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.emulator.mavlink_server import Port, StandIn
from tlca_mpc.autopilots.settings import pose_topic
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.console import Console
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node
from tlca_mpc.nodes.core.namespace import drone_frame, drone_topic, in_swarm
from tlca_mpc.nodes.core.parameters import declare, declare_planner_options, declare_scenario
from tlca_mpc.nodes.core.process import ShutdownSignal
from tlca_mpc.operations.pads import lay_out_pads
from tlca_mpc.world.geodetic import ANY_SITE
from tlca_mpc.world.plan import STEP_S, State

GROUND_TRUTH = "ground_truth"  # a topic in each drone's namespace
CUT_LINK = "cut_link"  # a service there
# All in s of wall time.
NODE_TIMEOUT_S = 3.0  # for a bridge or a planner that is late; after that it is taken to have stopped
STREAM_TIMEOUT_S = 0.5  # for a stream of setpoints, which ends before every landing
POLL_S = 0.002  # between two looks at the ports; a tenth of a setpoint period


class EmulatorNode:
    """Advances the emulator in real time, or more slowly while a bridge or a planner is late."""

    def __init__(self, node: Node, px4: StandIn, names: list[str], motion_capture: str) -> None:
        self._px4 = px4
        self._executor = DrainingExecutor(node, Console(node.get_logger().warning).warn)
        self._clock = node.create_publisher(Clock, in_swarm(node, topics.CLOCK), topics.reliable())
        self._truths = [
            node.create_publisher(Odometry, drone_topic(node, name, GROUND_TRUTH), topics.reliable(100))
            for name in names
        ]
        self._poses = [
            node.create_publisher(
                PoseStamped,
                topic if topic[0] == "/" else drone_topic(node, name, topic),
                topics.best_effort(1),
            )
            for name in names
            if (topic := pose_topic(motion_capture, name, Px4()))
        ]
        self._frames = [drone_frame(node, name) for name in names]
        for name, port in zip(names, px4.ports, strict=True):
            node.create_service(SetBool, drone_topic(node, name, CUT_LINK), partial(_cut, port))
            topic = drone_topic(node, name, topics.PRESENCE)
            self._executor.subscribe(msg.Presence, topic, self._on_presence, topics.best_effort(1))
        self._due: dict[tuple[str, str], float] = {}  # when each bridge and planner must speak again
        self._executor.subscribe(
            msg.Status, in_swarm(node, topics.STATUS), self._on_status, topics.reliable(topics.SHARED_DEPTH)
        )

    def run(self, shutdown: ShutdownSignal) -> int:
        """Fly until a signal comes."""
        px4, due = self._px4, time.monotonic()
        while shutdown.signal is None:
            streaming = [port for port in px4.ports if port.setpoint_came]
            for port in px4.ports:
                port.setpoint_came = False
            self._publish()
            self._wait_for_nodes(streaming)
            self._due = {node: when for node, when in self._due.items() if when >= px4.time}
            due = max(due + px4.period, time.monotonic())
            while (left := due - time.monotonic()) > 0:
                self._executor.wait(left)
            px4.advance()
        return 0

    def _publish(self) -> None:
        px4, bodies = self._px4, self._px4.airframes
        self._clock.publish(Clock(clock=conversions.stamp_to_ros(px4.time)))
        for index, publisher in enumerate(self._truths):
            if self._poses or publisher.get_subscription_count():
                state = State(px4.time, bodies.positions[index], bodies.velocities[index])
                truth = conversions.state_to_ros(state, self._frames[index], bodies.attitudes[index])
                publisher.publish(truth)
                if self._poses:
                    self._poses[index].publish(PoseStamped(header=truth.header, pose=truth.pose.pose))

    def _wait_for_nodes(self, streaming: list[Port]) -> None:
        began = time.monotonic()
        self._executor.wait(0)
        while (waited := time.monotonic() - began) < NODE_TIMEOUT_S:
            for port in streaming:
                port.listen()
            streamed = waited > STREAM_TIMEOUT_S or all(port.setpoint_came for port in streaming)
            if streamed and all(when >= self._px4.time for when in self._due.values()):
                return
            self._executor.wait(POLL_S)

    def _on_status(self, message: msg.Status) -> None:
        """A planner reports on one tick as it begins the next, half a step before that is due."""
        self._due["planner", message.name] = (message.tick + 2) * STEP_S - 1.5 * self._px4.period

    def _on_presence(self, message: msg.Presence) -> None:
        self._due["bridge", message.name] = message.sent_at + STEP_S + self._px4.period / 2


def _cut(port: Port, request: Any, reply: Any) -> Any:
    port.cut, reply.success = request.data, True
    return reply


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes."""
    with running_node("px4_stand_in") as node:
        scenario, options = declare_scenario(node), declare_planner_options(node)
        offset = declare(node, "port_offset", 0, "added to every UDP port of PX4 SITL")
        poses = declare(node, "motion_capture", "", "fly without GNSS, and publish each pose on this topic")
        pads = lay_out_pads(scenario, options, spread=True)
        site = None if poses else scenario.origin or ANY_SITE
        with closing(StandIn(np.array(list(pads.values())), offset, site=site)) as px4:
            return EmulatorNode(node, px4, list(pads), poses).run(shutdown)
