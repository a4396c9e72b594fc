"""A node's place on /swarm/packets, and its watch for nodes that speak only on /swarm/broadcasts.

Nodes of protocol 1 publish and subscribe to the large `Broadcast` alone. Later ones publish a copy of each
packet there while a program listens. This module needs no planning code, so the monitor uses it too.
"""

import math
import time
from collections.abc import Iterable, Iterator
from struct import Struct
from struct import error as StructError
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.conversions import LITTLE_ENDIAN
from tlca_mpc.nodes.core.executor import DrainingExecutor, Mailbox
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.radio.fields import checked_name
from tlca_mpc.radio.header import Channel

# How often the graph is searched for listeners while it is unsettled or has some, in s of wall time.
SURVEY_S = 1.0
SETTLED_SURVEY_S = 10.0  # and otherwise, since a listener may come just as a node goes
UNNAMED = "a node without a valid name"
# By the second byte of a serialized message: the length that begins a list or a string, and an instance.
_LENGTHS = Struct(">I"), Struct("<I")
_INSTANCES = Struct(">q"), Struct("<q")
_DATA_AT = 8
_COPIED_INSTANCES = range(1, 2**32)  # protocol 1 draws its instances from 63 bits


def declare_channel(node: Node, drones: Iterable[str]) -> Channel:
    """Declare `swarm_name`, and return the channel of that swarm on the node's kind of clock."""
    name = declare(node, "swarm_name", "", "the same for all nodes of a swarm; others' packets are ignored")
    return Channel(name, bool(node.get_parameter("use_sim_time").value), drones)


def framed(packet: bytes) -> bytes:
    """A packet as a serialized `Packet`."""
    return LITTLE_ENDIAN + _LENGTHS[1].pack(len(packet)) + packet


def unframed(serialized: bytes) -> bytes:
    """The packet in a serialized `Packet`, or as much of it as is there."""
    if len(serialized) < _DATA_AT:
        return b""
    return serialized[_DATA_AT : _DATA_AT + _LENGTHS[serialized[1] & 1].unpack_from(serialized, 4)[0]]


def old_sender(serialized: bytes) -> str:
    """The sender of a serialized `Broadcast` of any layout. Empty if it is only the copy of a packet."""
    name = unframed(serialized)
    try:
        # The instance follows the name, at a multiple of 8 bytes from the end of the first four.
        at = 4 + -(-(4 + len(name)) // 8) * 8
        if _INSTANCES[serialized[1] & 1].unpack_from(serialized, at)[0] in _COPIED_INSTANCES:
            return ""
        return checked_name(name.removesuffix(b"\0"))
    except (StructError, ValueError, IndexError):
        return UNNAMED


class PacketTopic:
    """Sends and takes packets, and names the nodes of protocol 1 that are heard.

    A node that only listens publishes on the topic too, though it sends nothing: that is how others tell its
    subscription to /swarm/broadcasts from that of a program which wants the copies.
    """

    def __init__(self, executor: DrainingExecutor, sending: QoSProfile, receiving: QoSProfile) -> None:
        node = self._node = executor.node
        self._executor, self._receiving = executor, receiving
        self._topic, self._old_topic = in_swarm(node, topics.PACKETS), in_swarm(node, topics.BROADCASTS)
        self._publisher = node.create_publisher(msg.Packet, self._topic, sending)
        self.mailbox = executor.mailbox(msg.Packet, self._topic, receiving)
        self._old: Mailbox | None = executor.mailbox(msg.Broadcast, self._old_topic, receiving)
        self.copies = node.create_publisher(msg.Broadcast, self._old_topic, sending)
        self.has_listeners = False  # on /swarm/broadcasts, other than nodes that publish packets
        self._surveyed: int | None = None  # the count of subscriptions there, if nothing else can change
        self._surveyed_at = -math.inf

    def send(self, packet: bytes) -> None:
        """Publish a packet."""
        self._publisher.publish(framed(packet))

    def old_senders(self) -> set[str]:
        """The nodes of protocol 1 that were heard since the last call. Call it about once a step."""
        age = time.monotonic() - self._surveyed_at
        if age >= SURVEY_S and (
            age >= SETTLED_SURVEY_S or self.copies.get_subscription_count() != self._surveyed
        ):
            self._survey()
        return {old_sender(serialized) for serialized, _ in self._old.take()} - {""} if self._old else set()

    def _survey(self) -> None:
        """Find who listens. Copies would reach every drone too, so then listen only for protocol 1."""
        node, count = self._node, self.copies.get_subscription_count()
        ours = set(_nodes(node.get_publishers_info_by_topic(self._publisher.topic_name)))
        topic = self.copies.topic_name
        listeners = list(_nodes(node.get_subscriptions_info_by_topic(topic)))
        self.has_listeners = not ours.issuperset(listeners)
        is_settled = not self.has_listeners and len(listeners) == count
        self._surveyed, self._surveyed_at = count if is_settled else None, time.monotonic()
        must_listen = not self.has_listeners or node.count_publishers(topic) > len(ours)
        if must_listen and self._old is None:
            self._old = self._executor.mailbox(msg.Broadcast, self._old_topic, self._receiving)
        elif self._old and not must_listen:
            self._old.close()
            self._old = None


def _nodes(endpoints: Iterable[Any]) -> Iterator[tuple[str, str]]:
    """The namespace and name of each endpoint's node, if discovery has got that far."""
    return ((x.node_namespace, x.node_name) for x in endpoints if x.node_name != "_NODE_NAME_UNKNOWN_")
