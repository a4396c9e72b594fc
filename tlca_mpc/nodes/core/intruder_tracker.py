"""Tracks the aircraft that fly no plan: intruders, and the swarm's own vehicles when they are astray."""

import math

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.nodes.core.parameters import declare_positive
from tlca_mpc.nodes.core.presence_codec import presence_from_ros
from tlca_mpc.world.plan import Sighting

# An intruder that is not seen for this long has left or landed, in s. Until then it is extrapolated.
FORGET_INTRUDER_S = 5.0


class IntruderTracker:
    """Keeps the latest sighting of each. `radii` has the radius in m of each intruder of the scenario."""

    def __init__(
        self, node: Node, executor: DrainingExecutor, radii: dict[str, float], qos: QoSProfile
    ) -> None:
        # These never time out: only a vehicle's bridge knows that it is back on its plan.
        self.strays: dict[str, Sighting] = {}
        self._stray_times: dict[str, float] = {}
        self._radii = radii
        self._radius = declare_positive(
            node, "intruder_radius", 0.5, "of intruders that the scenario lacks, in m"
        )
        self._seen: dict[str, Sighting] = {}
        executor.subscribe(Odometry, in_swarm(executor.node, topics.INTRUDERS), self._on_intruder, qos)
        executor.subscribe(
            msg.Presence,
            in_swarm(executor.node, topics.STRAYS),
            self._on_stray,
            topics.latched(topics.SHARED_DEPTH),
        )

    def sightings(self, now: float) -> list[Sighting]:
        """The latest sighting of each intruder that has been seen lately."""
        oldest = now - FORGET_INTRUDER_S
        self._seen = {name: seen for name, seen in self._seen.items() if seen.state.time >= oldest}
        return list(self._seen.values())

    def _on_intruder(self, message: Odometry) -> None:
        name = message.child_frame_id
        self._seen[name] = Sighting(
            name, self._radii.get(name, self._radius), conversions.state_from_ros(message)
        )

    def _on_stray(self, message: msg.Presence) -> None:
        stray = presence_from_ros(message).stray
        # A vehicle's planner speaks for a bridge that is silent, and the two are heard in any order.
        if message.sent_at < self._stray_times.get(message.name, -math.inf):
            return
        self._stray_times[message.name] = message.sent_at
        if stray:
            self.strays[message.name] = stray
        else:
            self.strays.pop(message.name, None)
