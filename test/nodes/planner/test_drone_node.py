"""A drone's node on the wall clock, with the test as its vehicle and no simulator."""

import math
import time

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S, wait_until

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from live_swarm import live_domain
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import DescribeParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import serialize_message

from tlca_mpc import msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S, Plan, State

SOLO = """
version: 1
airspace: {min: [0, 0, 0], max: [9, 9, 6]}
drones: [{name: solo, start: [3, 3, 3], goal: [3, 3, 3]}]
"""


class VehicleState:
    """Flies the node's setpoints exactly, and keeps whatever else the node says."""

    def __init__(self, context):
        self.node = node = rclpy.create_node("vehicle", context=context)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(node)
        self.plan, self.paths, self.said = Plan.at_rest(0, np.full(3, 3.0)), [], []
        self.odometry = node.create_publisher(Odometry, "/solo/odom", topics.best_effort())
        self.goals = node.create_publisher(PoseStamped, "/solo/goal_pose", topics.reliable())
        self.radio = node.create_publisher(msg.Packet, topics.PACKETS, topics.best_effort())
        node.create_subscription(msg.Plan, "/solo/setpoints", self.follow, topics.latched())
        node.create_subscription(Path, "/solo/path", self.paths.append, 1)
        node.create_subscription(
            DiagnosticArray, "/diagnostics", lambda m: self.said.append(m.status[0].message), 10
        )
        node.create_timer(0.05, self.report)

    def follow(self, message):
        self.plan = self.plan.followed_by(conversions.plan_from_ros(message))

    def report(self):
        now = time.time()
        self.odometry.publish(conversions.state_to_ros(State(now, *self.plan.sample(now)[:2]), "solo"))

    def until(self, condition, repeat=lambda: None):
        def pause():
            repeat()
            for _ in range(5):
                self.executor.spin_once(0.05)

        return wait_until(condition, pause)


def goal(x, y, z, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y, message.pose.position.z = x, y, z
    return message


@pytest.fixture(scope="module")
def vehicle(tmp_path_factory):
    scenario = tmp_path_factory.mktemp("drone") / "solo.yaml"
    scenario.write_text(SOLO)
    with live_domain() as domain:
        process = domain.start("drone", scenario=str(scenario), drone="solo", lead_steps=1, delay=0)
        yield VehicleState(domain.node.context)
        assert domain.end(process) == 0


def test_it_plans_to_a_new_goal_on_the_wall_clock(vehicle):
    def planned():
        return math.dist(vehicle.plan.states[-1, :3], (4, 3, 3)) < 0.1 and vehicle.paths

    vehicle.until(planned, lambda: vehicle.goals.publish(goal(4.0, 3.0, 3.0)))
    assert abs(vehicle.plan.last_step * STEP_S - time.time()) < PATIENCE_S
    assert vehicle.paths[-1].header.frame_id == "map"


@pytest.mark.parametrize(
    ("publisher", "message", "reason"),
    [
        ("goals", goal(50.0, 3.0, 3.0), "refused a command on goal_pose: solo cannot fly to (50, 3, 3)"),
        ("goals", goal(math.nan, 3.0, 3.0), "its position is not finite"),
        ("goals", goal(4.0, 3.0, 3.0, "odom"), "its frame is 'odom'"),
        ("radio", msg.Packet(data=b"hello"), "it is no drone's packet"),
    ],
    ids=["far goal", "nan goal", "other frame", "no packet"],
)
def test_it_drops_bad_input_and_says_why(vehicle, publisher, message, reason):
    send = getattr(vehicle, publisher).publish
    assert vehicle.until(lambda: any(reason in text for text in vehicle.said), lambda: send(message))


def test_it_copies_its_packets_only_while_a_program_listens(vehicle):
    def drones_subscribe():
        return any(
            x.node_name == "planner" for x in vehicle.node.get_subscriptions_info_by_topic(topics.BROADCASTS)
        )

    vehicle.until(drones_subscribe)
    copies = []
    listener = vehicle.node.create_subscription(
        msg.Broadcast, topics.BROADCASTS, copies.append, topics.best_effort()
    )
    vehicle.node.destroy_publisher(vehicle.radio)  # With that it would pass for a planner.
    vehicle.until(lambda: copies and not drones_subscribe())
    assert copies[0].sender == "solo"
    vehicle.node.destroy_subscription(listener)
    vehicle.radio = vehicle.node.create_publisher(msg.Packet, topics.PACKETS, topics.best_effort())
    vehicle.until(drones_subscribe)


def test_it_holds_for_a_node_of_the_first_release_and_names_it(vehicle):
    node = rclpy.create_node("veteran", context=vehicle.node.context)
    publisher = node.create_publisher(msg.Broadcast, topics.BROADCASTS, topics.best_effort())
    node.create_subscription(msg.Broadcast, topics.BROADCASTS, print, topics.best_effort())
    # That release's message ends before the field `stopping`.
    released = serialize_message(msg.Broadcast(sender="old one", instance=2**62))[:-16]

    def hold_out():
        publisher.publish(released)
        vehicle.goals.publish(goal(7.0, 7.0, 3.0))

    def count():
        return sum("old one speaks protocol 1, not 3" in text for text in vehicle.said)

    vehicle.until(count, lambda: publisher.publish(released))
    rest = vehicle.plan.states[-1].copy()
    vehicle.until(lambda: count() > 2, hold_out)
    node.destroy_node()
    assert vehicle.plan.states[-1] == pytest.approx(rest, abs=0.05)


def test_it_describes_its_parameters(vehicle):
    names = ["scenario", "drone", *(name for name in Options.model_fields if name != "transport")]
    client = vehicle.node.create_client(DescribeParameters, "/solo/planner/describe_parameters")
    vehicle.until(client.service_is_ready)
    answers = []
    request = DescribeParameters.Request(names=names)
    answer = vehicle.until(
        lambda: next((each for each in answers if each.done()), None),
        lambda: answers.append(client.call_async(request)),
    )
    assert [each.name for each in answer.result().descriptors if each.description] == names
