"""A drone's own odometry, in whatever frame it comes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.presence import Phase, Presence
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.frames import Frames
from tlca_mpc.nodes.core.namespace import drone_frame, in_swarm
from tlca_mpc.nodes.core.presence_codec import presence_to_ros
from tlca_mpc.nodes.core.transform_tree import Lookup, frame_name
from tlca_mpc.nodes.planner.localizer import Localizer
from tlca_mpc.planning.life_cycle import staleness
from tlca_mpc.planning.safe_planner import AT_REST_M_S
from tlca_mpc.world.heading import level_attitude
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Sighting, State
from tlca_mpc.world.transform import IDENTITY
from tlca_mpc.world.types import Array


class OdometryInput:
    """Feeds the localizer, and tells the other drones where else the vehicle may be while in doubt."""

    def __init__(
        self, executor: DrainingExecutor, frames: Frames, name: str, limits: Limits, localizer: Localizer
    ) -> None:
        node = executor.node
        self.localizer, self.frames, self._name, self._limits = localizer, frames, name, limits
        self.body = self._own_body = drone_frame(node, name)  # the child frame of the odometry
        self._strays = node.create_publisher(msg.Presence, in_swarm(node, topics.STRAYS), topics.latched(1))
        self.speaks_for_vehicle = True  # on /swarm/strays; false if a bridge does
        self._takes_odometry = True
        self.has_left = False  # then nobody need keep clear of it
        # Is told the body's state and attitude in `map` with each odometry, also on the ground.
        self.on_pose: Callable[[State, Array], None] | None = None
        self._was_astray: bool | None = None  # None: an earlier run of this node may have said so
        self._told_at = -np.inf
        self._accepted_after: float | None = (
            None  # the stamp of the last odometry before the operator's order
        )
        executor.subscribe(Odometry, topics.ODOMETRY, self._on_odometry, topics.best_effort(1))
        node.create_service(Trigger, topics.ACCEPT_TRANSFORM, self._on_accept)

    def follow_bridge(self) -> None:
        """Let a bridge speak for the vehicle. Odometry counts only once its presence shows it aloft."""
        self.speaks_for_vehicle = self._takes_odometry = False

    def take_presence(self, presence: Presence, sent_at: float) -> None:
        """On the ground and in its column, place the drone at rest at its hover point."""
        self._takes_odometry = presence.hover is None
        if presence.hover is not None:
            state = State(sent_at, presence.hover, np.zeros(3))
            self.localizer.update(
                conversions.FRAME, state, level_attitude(presence.yaw), Lookup(IDENTITY), False
            )

    def to_map(self, frame_id: str, time: float) -> Lookup:
        """The transform of a command's frame at `time` in s. The odometry's own may be taken for `map`."""
        if self.localizer.assumed and frame_name(frame_id) == self.localizer.frame:
            return Lookup(IDENTITY)
        return self.frames.lookup(frame_id, time)

    def is_body(self, frame_id: str) -> bool:
        """Whether a header's frame is the drone's body, or empty."""
        return frame_name(frame_id) in ("", "base_link", self.body, self._own_body)

    def accept_if_ordered(self) -> bool:
        """Take over a transform that the operator has accepted, and say so. Call it as a step begins.

        It waits for newer odometry, from which the planner then starts over in the same step.
        """
        state = self.localizer.state
        if self._accepted_after is None or state is None or state.time <= self._accepted_after:
            return False
        self._accepted_after = None
        self.localizer.accept()
        return True

    def _on_odometry(self, message: Odometry) -> None:
        frame = frame_name(message.header.frame_id) or conversions.FRAME
        self.body = frame_name(message.child_frame_id) or self._own_body
        if not (self._takes_odometry or self.on_pose):
            return
        state, attitude = (
            conversions.state_from_ros(message),
            conversions.attitude_from_ros(message.pose.pose),
        )
        if self._takes_odometry:
            found = self.frames.lookup(frame)
            self.localizer.update(frame, state, attitude, found, self.frames.may_yet_come(frame))
        if self.on_pose and (to_map := self.localizer.transform):
            self.on_pose(to_map.state(state), to_map.rotation @ attitude)
        if self.speaks_for_vehicle:
            self._tell_peers(self.frames.now() or state.time)  # A simulated clock reads 0 until it is heard.

    def _tell_peers(self, now: float) -> None:
        state, trouble = None if self.has_left else self.localizer.elsewhere, self.localizer.trouble
        if (state is not None) == self._was_astray and (state is None or 0 <= now - self._told_at < STEP_S):
            return
        self._was_astray, self._told_at, stray = state is not None, now, None
        if state is not None:
            stray = Sighting(self._name, self._limits.radius(float(np.linalg.norm(state.velocity))), state)
        phase: Phase = "holding" if stray else "flying"
        presence = Presence(self._name, phase, trouble, np.zeros((2, 3)), self._limits, stray)
        self._strays.publish(presence_to_ros(presence, trouble, now))

    def _on_accept(self, _request: Any, _response: Any) -> Any:
        state = self.localizer.state
        if state is None or self.localizer.trouble.code != "transform_jumped":
            return Trigger.Response(message=f"{self._name} does not hold for a jump of its transform.")
        if staleness(state, self.frames.now()) or np.linalg.norm(state.velocity) > AT_REST_M_S:
            return Trigger.Response(message=f"{self._name} is not seen to be at rest. Let it brake first.")
        self._accepted_after = state.time
        return Trigger.Response(success=True, message=f"{self._name} flies on from where TF places it.")
