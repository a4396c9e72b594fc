"""The bridge that flies a drone's vehicle, as that drone's node hears it."""

from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.presence import Presence, orphaned
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.presence_codec import presence_from_ros, presence_to_ros
from tlca_mpc.world.trouble import Trouble

SILENT_S = 0.3  # PX4 goes without setpoints for about this long before it stops by itself


class BridgeWatchdog:
    """If the bridge dies, the vehicle leaves its plan, and only this node is left to tell the others."""

    def __init__(self, node: Node, executor: DrainingExecutor) -> None:
        self._clock = node.get_clock()
        self._presence: Presence | None = None
        self._hold, self._sent_at, self._heard_at = "", 0.0, 0.0
        self._has_spoken = True  # An earlier run of this node may have.
        self._strays = node.create_publisher(msg.Presence, topics.STRAYS, topics.latched(1))
        executor.subscribe(msg.Presence, topics.PRESENCE, self._on_presence, topics.best_effort(1))

    @property
    def phase(self) -> str:
        """The vehicle's, when it was last heard of."""
        return self._presence.phase if self._presence else "connecting"

    def hold_reason(self, now: float) -> str | None:
        """For the planner's `hold`."""
        if self._presence is None or now - self._heard_at > SILENT_S:
            return Trouble("bridge_silent", "its bridge is not heard")
        return self._hold or None

    def poll(self, now: float) -> None:
        """Speak for the bridge once it has fallen silent."""
        if self._presence and not self._has_spoken and now - self._heard_at > SILENT_S:
            self._has_spoken = True
            self._strays.publish(
                presence_to_ros(orphaned(self._presence), self.hold_reason(now), self._sent_at)
            )

    def _on_presence(self, message: msg.Presence) -> None:
        self._presence, self._hold = presence_from_ros(message), message.hold_reason
        self._sent_at, self._heard_at = message.sent_at, self._clock.now().nanoseconds / 1e9
        if self._has_spoken:
            self._has_spoken = False
            self._strays.publish(message)
