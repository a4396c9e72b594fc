"""A planner node's messages to and from the other planners."""

from collections import deque

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import broadcast_codec, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.obstacle_topic import ObstacleTopic
from tlca_mpc.nodes.core.packet_topic import PacketTopic, unframed
from tlca_mpc.planning.messages import Assignment, Broadcast, Message
from tlca_mpc.radio.header import Channel, UnreadableError, other_version
from tlca_mpc.radio.packets import Codec
from tlca_mpc.world.obstacle_changes import ObstacleNews
from tlca_mpc.world.options import Options
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# A node that cannot be read counts as in the air for this long after it was last heard, in s. That bridges
# the fades of a bad link.
UNREADABLE_S = 5.0
MOST_NAMED = 8  # of those nodes, in one trouble
OWN_PACKETS = 2 * topics.SENDER_DEPTH  # that may still be on their way back to their sender


class Radio:
    """Sends a planner's messages, and reads the others'. Packets wait in DDS until `take` asks for them."""

    def __init__(
        self, executor: DrainingExecutor, channel: Channel, name: str, options: Options, simulated: bool
    ) -> None:
        node, centralized = executor.node, options.architecture == "centralized"
        self._name, self._simulated, self._warn = name, simulated, executor.warn
        self._codec = Codec(channel, name, sends_target=centralized)
        # A simulated radio must lose only what it is told to. On a real one, a repeat would come too late.
        quality = topics.latched if simulated else topics.best_effort
        self._topic = PacketTopic(executor, quality(topics.SENDER_DEPTH), quality(topics.SHARED_DEPTH))
        self.mailbox = self._topic.mailbox
        self._sent: deque[bytes] = deque(maxlen=OWN_PACKETS)
        self._packets: deque[tuple[bytes, float]] = deque(maxlen=2 * topics.SHARED_DEPTH)
        self._assignments: deque[Assignment] = deque(maxlen=topics.SHARED_DEPTH)
        self._unreadable: dict[str, tuple[Trouble, float]] = {}  # by sender, with when it was last heard
        self._news: deque[ObstacleNews] = deque(maxlen=topics.SENDER_DEPTH)
        self._obstacles = ObstacleTopic(executor, self._news.append, speaks=True)
        if centralized:
            topic = in_swarm(node, topics.ASSIGNMENTS)
            self._assigner = node.create_publisher(msg.Assignment, topic, quality())
            executor.subscribe(msg.Assignment, topic, self._on_assignment, quality())

    def send(self, message: Message) -> None:
        """Send a message to all other planners, and a broadcast also to the programs that listen."""
        if isinstance(message, ObstacleNews):
            self._obstacles.send(message)
            return
        if isinstance(message, Assignment):
            self._assigner.publish(broadcast_codec.assignment_to_ros(message))
            return
        self._sent.append(packet := self._codec.write(message))
        self._topic.send(packet)
        if self._topic.has_listeners:
            self._topic.copies.publish(broadcast_codec.broadcast_to_ros(message))

    def collect(self) -> int:
        """Fetch the packets from DDS without reading them, and return how many messages `take` would find."""
        for serialized, arrived_at in self.mailbox.take():
            # Its own come back too. Any other with its name is for the planner to report.
            if (packet := unframed(serialized)) in self._sent:
                self._sent.remove(packet)
            else:
                self._packets.append((packet, arrived_at))
        return len(self._packets) + len(self._assignments)

    def take_news(self) -> list[ObstacleNews]:
        """The tables of obstacles that have come since the last call."""
        return [self._news.popleft() for _ in range(len(self._news))]

    def take(self, now: float) -> list[Broadcast | Assignment]:
        """The other messages that have come since the last call. `now` is the shared time in s."""
        self.collect()
        messages: list[Broadcast | Assignment] = [*self._assignments]
        for packet, arrived_at in self._packets:
            if broadcast := self._read(packet, now):
                # DDS notes arrivals by the wall clock. Nodes that follow /clock have no skew to measure.
                if arrived_at and not self._simulated:
                    broadcast.queued = now - arrived_at
                messages.append(broadcast)
        self._packets.clear()
        self._assignments.clear()
        return messages

    def trouble(self, now: float) -> Trouble:
        """Names the nodes that are heard but cannot be read, and so may be anywhere. Call it once a step."""
        for sender in self._topic.old_senders():
            self._unreadable[sender] = other_version(sender, 1).trouble, now
        if not self._unreadable:
            return NO_TROUBLE
        self._unreadable = {
            sender: last for sender, last in self._unreadable.items() if abs(now - last[1]) < UNREADABLE_S
        }
        return Trouble.combine(self._unreadable[name][0] for name in sorted(self._unreadable)[:MOST_NAMED])

    def _read(self, packet: bytes, now: float) -> Broadcast | None:
        try:
            broadcast = self._codec.read(packet)
        except UnreadableError as error:
            if error.sender:
                self._unreadable[error.sender] = error.trouble, now
            else:
                self._warn(f"dropped a message on {topics.PACKETS}: {error.trouble}")
            return None
        if self._unreadable:
            self._unreadable.pop(broadcast.sender, None)
        return broadcast

    def _on_assignment(self, message: msg.Assignment) -> None:
        if message.sender != self._name:
            self._assignments.append(broadcast_codec.assignment_from_ros(message))
