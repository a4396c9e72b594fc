"""No message on any topic that a node subscribes to ends that node, whatever its numbers or its bytes."""

import math
import random
import time

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from nav_msgs.msg import Odometry
from px4_nodes import caller
from rcl_interfaces.srv import ListParameters
from rclpy.serialization import serialize_message
from rosidl_parser import definition

from tlca_mpc.nodes.bringup.dds_domain import is_humble
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.rosidl_loader import load_tf_message
from tlca_mpc.world.plan import State

pytestmark = pytest.mark.slow

SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [9, 9, 6]}
drones: [{name: solo, start: [3, 3, 3], goal: [6, 3, 3]}]
"""
NODES = {"drone": "/solo/planner", "coordinator": "/swarm/coordinator", "monitor": "/swarm/monitor",
         "ground_station": "/swarm/ground_station"}  # fmt: skip
FLOATS = [math.nan, math.inf, -math.inf, 1e308, -1e200, 1e11, 5e-324, -1.0]
TEXTS = ["", "solo", "solo", "other", "map", "odom", "flying", "a\nb", "%s {0} 名", "x" * 300]
ROUNDS = 100


def message_class(name):
    package, _, kind = name.split("/")
    return load_tf_message() if package == "tf2_msgs" else getattr(__import__(f"{package}.msg").msg, kind)


def drawn(kind, draw, wildness):
    """A value of that field type or message class. Each number is absurd with the chance `wildness`."""
    if isinstance(kind, definition.NamespacedType):
        kind = message_class("/".join(kind.namespaced_name()))
    if isinstance(kind, type):
        fields = zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True)
        message = kind(**{name: drawn(each, draw, wildness) for name, each in fields})
        if kind.__name__ == "Time" and draw.random() > wildness:
            return conversions.stamp_to_ros(time.time())
        return message
    if isinstance(kind, definition.AbstractNestedType):
        size = kind.size if isinstance(kind, definition.Array) else draw.choice([0, 1, 1, 1, 2, 6])
        return [drawn(kind.value_type, draw, wildness) for _ in range(size)]
    if isinstance(kind, definition.AbstractGenericString):
        return draw.choice(TEXTS)
    if kind.typename == "boolean":
        return draw.random() < 0.5
    is_wild = draw.random() < wildness
    if kind.typename in ("double", "float"):
        return (
            draw.choice(FLOATS[: 3 if kind.typename == "float" else None])
            if is_wild
            else draw.uniform(0.1, 5)
        )
    limits = np.iinfo(kind.typename)
    return draw.choice([limits.min, limits.max]) if is_wild else draw.randrange(5)


def test_nodes_outlive_absurd_numbers_and_damaged_bytes(tmp_path):
    scenario, draw = tmp_path / "solo.yaml", random.Random(0)
    scenario.write_text(SCENARIO)
    with live_domain() as domain:
        node, shared = domain.node, {"scenario": str(scenario), "architecture": "centralized"}
        for kind in NODES:
            domain.start(kind, **shared, **{"drone": "solo"} if kind == "drone" else {})
        odometry = node.create_publisher(Odometry, "/solo/odom", topics.latched())
        hover = lambda: State(time.time(), np.full(3, 3.0), np.zeros(3))  # noqa: E731
        domain.chores.append(lambda: odometry.publish(conversions.state_to_ros(hover(), "solo")))
        questions = [caller(domain, ListParameters, f"{name}/list_parameters") for name in NODES.values()]
        domain.until_said("solo", "ok")
        publishers = {}
        for turn in range(ROUNDS):
            for topic, (name, *_) in node.get_topic_names_and_types():
                is_input = "/msg/" in name and topic != topics.DIAGNOSTICS and node.count_subscribers(topic)
                is_due = topic != topics.STOPS or turn > 0.8 * ROUNDS  # A stopped drone reads no command.
                if is_input and is_due and topic not in publishers:
                    publishers[topic] = node.create_publisher(message_class(name), topic, topics.latched())
            for _, publisher in sorted(publishers.items()):
                data = bytearray(
                    serialize_message(drawn(publisher.msg_type, draw, draw.choice([0, 0.03, 0.3])))
                )
                if draw.random() < 0.2 and not is_humble():  # Humble allocates whatever a length says.
                    data[draw.randrange(len(data))] ^= 1 << draw.randrange(8)
                publisher.publish(
                    bytes(data[: draw.randrange(4, len(data))] if draw.random() < 0.1 else data)
                )
            due = time.monotonic() + 0.05
            domain.until(lambda due=due: time.monotonic() > due)
        assert {"/swarm/assignments", "/swarm/strays", "/solo/cmd_vel", "/swarm/drones"} < publishers.keys()
        assert all(question().result.names for question in questions)
