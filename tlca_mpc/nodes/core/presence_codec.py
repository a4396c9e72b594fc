"""What a bridge says about its vehicle, as ROS messages: to its drone, the operator and the other drones."""

from typing import get_args

import numpy as np
from rclpy.node import Node

import tlca_mpc.msg as msg
from tlca_mpc.autopilots.presence import Phase, Presence
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.conversions import MalformedError, limits_from_ros, limits_to_ros
from tlca_mpc.world.plan import Sighting, State

# The phases in which a vehicle keeps to its planner's plans.
ALOFT = ("hovering", "flying", "holding")


class PresencePublisher:
    """For a bridge's node, which runs in its drone's namespace."""

    def __init__(self, node: Node) -> None:
        self._own = node.create_publisher(msg.Presence, topics.PRESENCE, topics.best_effort(1))
        self._strays = node.create_publisher(msg.Presence, topics.STRAYS, topics.latched(1))
        self._was_astray = True  # so that a bridge that restarts takes back what it said before

    def publish(self, presence: Presence, hold_reason: str | None, now: float) -> None:
        """Call this once a control step. The other drones hear only of a vehicle that is off its plan."""
        message = presence_to_ros(presence, hold_reason, now)
        self._own.publish(message)
        if message.astray or self._was_astray:
            self._strays.publish(message)
        self._was_astray = message.astray


def presence_to_ros(presence: Presence, hold_reason: str | None, now: float) -> msg.Presence:
    """A vehicle's presence, and why its planner must hold."""
    message = msg.Presence(
        name=presence.name,
        sent_at=float(now),
        phase=presence.phase,
        trouble=presence.trouble,
        hold_reason=hold_reason or "",
        column=presence.column.astype(float).ravel(),
        limits=limits_to_ros(presence.limits),
    )
    if stray := presence.stray:
        message.astray, message.stray_radius = True, float(stray.radius)
        message.stray_time = float(stray.state.time)
        message.stray_state = np.concatenate([stray.state.position, stray.state.velocity], dtype=float)
    if fallback := presence.fallback:
        message.fallback_radius = float(fallback.radius)
        message.fallback_centre = fallback.state.position.astype(float)
    return message


def presence_from_ros(message: msg.Presence) -> Presence:
    """A presence with a known phase and finite numbers."""
    if message.phase not in get_args(Phase):
        raise MalformedError(f"its phase {message.phase!r} is unknown")
    numbers = [*message.column, *message.stray_state, message.stray_radius, message.stray_time]
    if not np.isfinite([*numbers, *message.fallback_centre, message.fallback_radius, message.sent_at]).all():
        raise MalformedError("its numbers are not finite")
    state = State(message.stray_time, message.stray_state[:3], message.stray_state[3:])
    stray = Sighting(message.name, message.stray_radius, state) if message.astray else None
    rest = State(message.sent_at, message.fallback_centre, np.zeros(3))
    fallback = Sighting(message.name, message.fallback_radius, rest) if message.fallback_radius else None
    column, limits = message.column.reshape(2, 3), limits_from_ros(message.limits)
    return Presence(message.name, message.phase, message.trouble, column, limits, stray, fallback)
