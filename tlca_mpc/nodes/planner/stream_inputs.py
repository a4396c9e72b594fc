"""One drone's commands that get no reply: goal_pose, cmd_vel and goal_trajectory, and its speed limit."""

import math
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from trajectory_msgs.msg import MultiDOFJointTrajectory
from transforms3d.quaternions import quat2mat

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.nodes.planner.odometry_input import OdometryInput
from tlca_mpc.operations.goal_manager import GoalManager
from tlca_mpc.operations.goal_stream import TIMEOUT_S
from tlca_mpc.operations.teleoperation import Teleoperation
from tlca_mpc.planning.vec3 import point_of
from tlca_mpc.world.heading import level_attitude, yaw_of
from tlca_mpc.world.placement import ROUNDING_M
from tlca_mpc.world.reference import Trajectory
from tlca_mpc.world.transform import Transform
from tlca_mpc.world.types import Array

SLOWEST_LIMIT_M_S = 0.05  # below this a drone could not tell its motion from a stall
LONGEST_WAIT_S = 3600.0  # a trajectory that starts later than this is stamped by another clock
TYPE_CHECK_S = 2.0  # of wall time, between two looks at the types that are published on these topics
UNIT_TOLERANCE = 0.1  # of a quaternion's length; enough for one that was typed with one decimal


class _TooEarlyError(Exception):
    """A command's frame is not known, but TF has only just been asked."""


class StreamInputs:
    """Subscribes to the commands. `check_free` raises InputError while the drone may take none."""

    def __init__(
        self,
        node: Node,
        executor: DrainingExecutor,
        goals: GoalManager,
        odometry: OdometryInput,
        check_free: Callable[[], None],
        warn: Callable[[str], None],
    ) -> None:
        self._clock, self._goals = node.get_clock(), goals
        self._check_free, self._warn = check_free, warn
        self._node, self._odometry = node, odometry
        self._waiting: Callable[[], None] | None = None  # takes the last command again, once TF is heard
        self._teleoperation = Teleoperation(goals, warn)
        # Joysticks often send best effort, which a reliable subscriber would never hear.
        inputs = (
            (PoseStamped, topics.GOAL, self._on_goal, topics.reliable()),
            (TwistStamped, topics.VELOCITY, self._on_velocity, topics.best_effort(1)),
            (MultiDOFJointTrajectory, topics.TRAJECTORY, self._on_trajectory, topics.reliable()),
        )
        self._kinds, self._types_due = {topic: kind for kind, topic, _, _ in inputs}, 0.0
        for kind, topic, callback, qos in inputs:
            executor.subscribe(kind, topic, partial(self._take, topic, callback), qos)
        text = "greatest speed in m/s, which can be set in flight; 0 for none but v_max"
        descriptor = ParameterDescriptor(description=text, dynamic_typing=True)
        self._limit_speed(node.declare_parameter(topics.SPEED_LIMIT, 0.0, descriptor).value)
        text = "turn to the orientation of goal_pose and goal_trajectory; it can be set in flight"
        declare(node, topics.USE_ORIENTATION, False, text, read_only=False)
        node.add_on_set_parameters_callback(self._on_parameters)

    def poll(self) -> None:
        """Take a command that waits for TF, or refuse it once its frame has had time to come."""
        if self._waiting:
            self._waiting()
        if monotonic() >= self._types_due:
            self._types_due = monotonic() + TYPE_CHECK_S
            self._check_types()

    def _check_types(self) -> None:
        """Warn of a publisher of another type, such as a plain Twist, whose messages DDS never delivers."""
        for topic, kind in self._kinds.items():
            for publisher in self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(topic)):
                if publisher.topic_type.rpartition("/")[2] != kind.__name__:
                    self._warn(f"cannot hear the {publisher.topic_type} on {topic}. Send a {kind.__name__}.")

    def _take(
        self, topic: str, callback: Callable[[Any, float], None], message: Any, now: float | None = None
    ) -> None:
        self._waiting, now = None, self._clock.now().nanoseconds / 1e9 if now is None else now
        try:
            self._check_free()
            callback(message, now)
        except _TooEarlyError:
            self._waiting = partial(self._take, topic, callback, message, now)
        except (InputError, conversions.MalformedError) as error:
            self._warn(f"refused a command on {topic}: {error}")

    def _to_map(self, header: Any, time: float) -> Transform:
        """The transform of a command's frame at `time`, in s. Raises InputError if TF has no fresh one."""
        found = self._odometry.to_map(header.frame_id, time)
        if found.transform is None and self._odometry.frames.may_yet_come(header.frame_id):
            raise _TooEarlyError
        if found.transform is None or found.trouble:
            raise InputError(f"its frame is {header.frame_id!r}, and {found.trouble}.")
        return found.transform

    def _yaws(self, orientations: list[Any], to_map: Transform) -> Array | None:
        """The yaws of these quaternions in `map`, in rad. None unless the user has opted in."""
        if not self._node.get_parameter(topics.USE_ORIENTATION).value:
            return None
        quaternions = np.array([[each.w, each.x, each.y, each.z] for each in orientations])
        if not all(abs(math.hypot(*each) - 1) <= UNIT_TOLERANCE for each in quaternions):
            raise InputError(f"its orientation is no unit quaternion, and {topics.USE_ORIENTATION} is set.")
        return np.array([yaw_of(to_map.rotation @ quat2mat(each)) for each in quaternions])

    def _on_goal(self, message: PoseStamped, now: float) -> None:
        # A stamp that is zero, or of another clock, does not make a goal void.
        stamp, goals = conversions.stamp_from_ros(message.header.stamp), self._goals
        time = stamp if stamp and abs(now - stamp) < TIMEOUT_S else now
        position = np.array(conversions.point_from_ros(message.pose.position, "position"))
        to_map = self._to_map(message.header, time)
        x, y, z = to_map.points(position).tolist()
        if abs(z) < ROUNDING_M:  # RViz's goal tool knows no height.
            if goals.state is None:
                raise InputError(f"{goals.name} does not know its height yet. Give one.")
            z = float(goals.state.position[2]) if goals.under_way or not goals.goal else goals.goal[2]
        yaws = self._yaws([message.pose.orientation], to_map)
        self._teleoperation.goal((x, y, z), time, now, None if yaws is None else float(yaws[0]))

    def _on_velocity(self, message: TwistStamped, now: float) -> None:
        if (stamp := conversions.stamp_from_ros(message.header.stamp)) and now - stamp > TIMEOUT_S:
            raise InputError(f"its stamp is {now - stamp:.1f} s old. Use the swarm's clock, or a stamp of 0.")
        velocity = np.array(conversions.point_from_ros(message.twist.linear, "velocity"))
        if not self._odometry.is_body(message.header.frame_id):
            rotation = self._to_map(message.header, stamp or now).rotation
        elif (localizer := self._odometry.localizer).state is None:
            raise InputError(f"it is relative to the body, whose heading is unknown: {localizer.trouble}.")
        else:  # Turned by its tilt as well, a drone that speeds up would dive.
            rotation = level_attitude(self._goals.heading.measured)
        spin = rotation @ conversions.point_from_ros(message.twist.angular, "angular velocity")
        self._teleoperation.velocity(point_of(rotation @ velocity), now, float(spin[2]))

    def _on_trajectory(self, message: MultiDOFJointTrajectory, now: float) -> None:
        points, start = message.points, conversions.stamp_from_ros(message.header.stamp) or now
        if any(len(point.transforms) != 1 for point in points):
            raise InputError("each point needs exactly one transform.")
        times = np.array([start + conversions.stamp_from_ros(point.time_from_start) for point in points])
        positions = [
            conversions.point_from_ros(point.transforms[0].translation, "position") for point in points
        ]
        velocities = [
            conversions.point_from_ros(x.velocities[0].linear, "velocity") for x in points if x.velocities
        ]
        if 0 < len(velocities) < len(points):
            raise InputError("only some points have a velocity. Give all or none.")
        if len(times) and times[0] - now > LONGEST_WAIT_S:
            raise InputError(
                f"it starts {times[0] - now:.0f} s from now. Use the swarm's clock or a stamp of 0."
            )
        if len(times) and now - times[-1] > TIMEOUT_S:
            raise InputError(f"it ended {now - times[-1]:.1f} s ago. Use the swarm's clock or a stamp of 0.")
        to_map = self._to_map(message.header, now)
        self._teleoperation.trajectory(
            Trajectory(
                times,
                to_map.points(np.reshape(positions, (-1, 3))),
                to_map.vectors(np.array(velocities)) if velocities else None,
            ),
            self._yaws([point.transforms[0].rotation for point in points], to_map),
        )

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            for parameter in parameters:
                if parameter.name == topics.SPEED_LIMIT:
                    self._limit_speed(parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _limit_speed(self, value: object) -> None:
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not (value == 0 or value >= SLOWEST_LIMIT_M_S)
        ):
            raise InputError(
                f"The parameter {topics.SPEED_LIMIT} is {value!r}. "
                f"Give at least {SLOWEST_LIMIT_M_S} m/s, or 0 for none."
            )
        self._goals.limit_speed(value or math.inf)
