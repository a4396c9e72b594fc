"""What a bridge says about its vehicle, as ROS messages: to its drone, the operator and the other drones."""

from typing import get_args

import numpy as np
from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.presence import Phase, Presence
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.conversions import ABSURD, MalformedError, limits_from_ros, limits_to_ros
from tlca_mpc.nodes.core.namespace import in_swarm
from tlca_mpc.world.plan import Sighting, State
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble


class PresencePublisher:
    """Publishes a bridge's presence in its drone's namespace, and to the swarm while it is astray."""

    def __init__(self, node: Node) -> None:
        self._own = node.create_publisher(msg.Presence, topics.PRESENCE, topics.best_effort(1))
        self._strays = node.create_publisher(msg.Presence, in_swarm(node, topics.STRAYS), topics.latched(1))
        self._was_astray = True  # so that a bridge that restarts takes back what it said before

    def publish(self, presence: Presence, hold_reason: Trouble | None, now: float) -> None:
        """Call this once a control step. The other drones hear only of a vehicle that is off its plan."""
        message = presence_to_ros(presence, hold_reason, now)
        self._own.publish(message)
        if message.astray or self._was_astray:
            self._strays.publish(message)
        self._was_astray = message.astray


def presence_to_ros(presence: Presence, hold_reason: Trouble | None, now: float) -> msg.Presence:
    """The message for a vehicle's presence at `now`, and for why its planner must hold."""
    hold = hold_reason or NO_TROUBLE
    message = msg.Presence(
        name=presence.name,
        sent_at=float(now),
        phase=presence.phase,
        trouble=presence.trouble,
        trouble_code=presence.trouble.code,
        hold_reason=hold,
        hold_code=hold.code,
        column=presence.column.astype(float).ravel(),
        limits=limits_to_ros(presence.limits),
        yaw=float(presence.yaw),
        battery=-1.0 if presence.battery is None else float(presence.battery),
        battery_low=presence.battery_low,
        accuracy=-1.0 if presence.accuracy is None else float(presence.accuracy),
        notice=presence.notice,
    )
    if presence.hover is not None:
        message.has_hover, message.hover = True, presence.hover.astype(float)
    if stray := presence.stray:
        message.astray, message.stray_radius = True, float(stray.radius)
        message.stray_time = float(stray.state.time)
        message.stray_state = np.concatenate([stray.state.position, stray.state.velocity], dtype=float)
    if fallback := presence.fallback:
        message.fallback_radius = float(fallback.radius)
        message.fallback_centre = fallback.state.position.astype(float)
    return message


def presence_from_ros(message: msg.Presence) -> Presence:
    """The presence in a message. Raises MalformedError unless its phase is known and its numbers finite."""
    if message.phase not in get_args(Phase):
        raise MalformedError(f"its phase {message.phase!r} is unknown")
    numbers = [*message.column, *message.stray_state, message.stray_radius, message.stray_time, message.yaw]
    numbers += [*message.hover, *message.fallback_centre, message.fallback_radius, message.sent_at]
    if not np.abs(numbers).max() < ABSURD:
        raise MalformedError("its numbers are not finite")
    state = State(message.stray_time, message.stray_state[:3], message.stray_state[3:])
    stray = Sighting(message.name, message.stray_radius, state) if message.astray else None
    rest = State(message.sent_at, message.fallback_centre, np.zeros(3))
    fallback = Sighting(message.name, message.fallback_radius, rest) if message.fallback_radius else None
    column, limits = message.column.reshape(2, 3), limits_from_ros(message.limits)
    trouble = Trouble.read(message.trouble_code, message.trouble)
    battery, accuracy = (value if value >= 0 else None for value in (message.battery, message.accuracy))
    return Presence(
        message.name, message.phase, trouble, column, limits, stray, fallback, message.yaw,
        battery, message.battery_low, accuracy, message.notice, message.hover if message.has_hover else None,
    )  # fmt: skip


def hold_reason_from_ros(message: msg.Presence) -> Trouble | None:
    """Why the vehicle's planner must hold, or None if it may plan."""
    return Trouble.read(message.hold_code, message.hold_reason) or None
