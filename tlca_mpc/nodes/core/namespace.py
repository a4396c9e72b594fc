"""The parameter `swarm_namespace`, which goes before a swarm's names so that swarms can share a network."""

from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.world.names import read_namespace, ros_name

PARAMETER = "swarm_namespace"


def declare_namespace(node: Node, default: str = "") -> None:
    """Declare the parameter. Raises InputError if its value is no ROS namespace."""
    text = declare(node, PARAMETER, default, "goes before every name of the swarm, as /red in /red/d0/odom")
    read_namespace(text, f"The parameter {PARAMETER}")


def swarm_namespace(node: Node) -> str:
    """The namespace of the node's swarm, as `/red`. It is empty if there is none."""
    return read_namespace(node.get_parameter(PARAMETER).value) if node.has_parameter(PARAMETER) else ""


def in_swarm(node: Node, name: str) -> str:
    """The full name of a topic or service such as `/swarm/stops` or `/d0/odom`, in the node's swarm."""
    return swarm_namespace(node) + name


def drone_topic(node: Node, drone: str, name: str) -> str:
    """The full name of a drone's topic, service or action, in the node's swarm."""
    return in_swarm(node, f"/{ros_name(drone)}/{name}")


def drone_frame(node: Node, drone: str, link: str = "base_link") -> str:
    """The name of one of a drone's frames, as `d0/base_link`, or `red/d0/base_link` in the swarm `/red`."""
    return drone_topic(node, drone, link).removeprefix("/")


def check_place(node: Node, own: str) -> None:
    """Raise InputError if the node's namespace contradicts the parameter. `own` is `/swarm` or `/NAME`."""
    actual, wanted = node.get_namespace(), in_swarm(node, own)
    if actual == wanted:
        return
    problem = (
        f"The node runs in the namespace {actual}, but the parameter {PARAMETER} is "
        f"{swarm_namespace(node) or 'empty'}, so its swarm looks for it in {wanted}."
    )
    if actual.endswith(own):
        outer = actual.removesuffix(own) or "/"
        raise InputError(f"{problem} Start it with -p {PARAMETER}:={outer}, or with -r __ns:={wanted}.")
    if swarm_namespace(node):
        raise InputError(f"{problem} Start it with -r __ns:={wanted}.")
    if actual != "/":  # A lone planner, or one with remapped topics, works anywhere.
        node.get_logger().warning(problem)


def prefer_own_clock(node: Node) -> None:
    """With `use_sim_time`, follow `/clock` only until somebody publishes the swarm's own clock."""
    own = in_swarm(node, topics.CLOCK)
    shared = next((each for each in node.subscriptions if each.topic_name == topics.CLOCK), None)
    if shared is None or own == topics.CLOCK:
        return
    set_time, has_own = shared.callback, False

    def on_own(message: Any) -> None:
        nonlocal has_own
        has_own = True
        set_time(message)

    def on_shared(message: Any) -> None:
        if not has_own:
            set_time(Clock() if node.count_publishers(own) else message)

    shared.callback = on_shared
    node.create_subscription(Clock, own, on_own, shared.qos_profile)
