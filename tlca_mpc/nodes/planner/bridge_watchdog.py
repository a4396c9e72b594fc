"""A planner node's watch on the bridge that flies its vehicle."""

from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.presence import BRIDGE_NOT_HEARD, BRIDGE_SILENT_S, Presence, with_silent_bridge
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.presence_codec import hold_reason_from_ros, presence_from_ros, presence_to_ros
from tlca_mpc.nodes.planner.odometry_input import OdometryInput
from tlca_mpc.world.trouble import Trouble


class BridgeWatchdog:
    """Passes on the bridge's hold reason, and warns the other drones if the bridge falls silent.

    The vehicle then leaves its plan, and only the planner node is left to tell them.
    """

    def __init__(self, node: Node, executor: DrainingExecutor, odometry: OdometryInput) -> None:
        self._odometry = odometry
        odometry.follow_bridge()
        self._clock = node.get_clock()
        self._presence: Presence | None = None
        self._hold: Trouble | None = None
        self._sent_at = self._heard_at = 0.0
        self._has_warned = True  # An earlier run of this node may have, so the first presence is passed on.
        self._strays = node.create_publisher(msg.Presence, in_swarm(node, topics.STRAYS), topics.latched(1))
        executor.subscribe(msg.Presence, topics.PRESENCE, self._on_presence, topics.best_effort(1))

    @property
    def phase(self) -> str:
        """The vehicle's phase in the last presence."""
        return self._presence.phase if self._presence else "connecting"

    def recent_presence(self, now: float) -> Presence | None:
        """The last presence, unless the bridge has fallen silent."""
        return self._presence if now - self._heard_at <= BRIDGE_SILENT_S else None

    def hold_reason(self, now: float) -> Trouble | None:
        """Why the planner must hold, or None if it may plan."""
        if self._presence is None or now - self._heard_at > BRIDGE_SILENT_S:
            return BRIDGE_NOT_HEARD
        return self._hold

    def poll(self, now: float) -> None:
        """Once the bridge has fallen silent, publish the vehicle's fallback volume in its place."""
        if self._presence and not self._has_warned and now - self._heard_at > BRIDGE_SILENT_S:
            self._has_warned = True
            self._strays.publish(
                presence_to_ros(with_silent_bridge(self._presence), self.hold_reason(now), self._sent_at)
            )

    def _on_presence(self, message: msg.Presence) -> None:
        self._presence, self._hold = presence_from_ros(message), hold_reason_from_ros(message)
        self._sent_at, self._heard_at = message.sent_at, self._clock.now().nanoseconds / 1e9
        self._odometry.take_presence(self._presence, message.sent_at)
        if self._has_warned:
            self._has_warned = False
            self._strays.publish(message)
