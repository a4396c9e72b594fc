"""Publishes a drone's plans as `command_trajectory`, for vehicles that know only standard messages."""

import math

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Transform as RosTransform
from geometry_msgs.msg import Twist, Vector3
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.world.heading import YawPlan, level_attitude
from tlca_mpc.world.heading_planner import HeadingPlanner
from tlca_mpc.world.plan import STEP_S, Plan
from tlca_mpc.world.transform import IDENTITY, Transform
from tlca_mpc.world.types import Array

RESEND_M = 0.005  # a plan is sent again once the vehicle's frame has moved this far under it


class TrajectoryOutput:
    """Sends each plan in the frame of the vehicle's odometry, while somebody subscribes.

    So the vehicle needs no TF, and a jump of the transform cannot throw it off its course.
    """

    def __init__(self, node: Node) -> None:
        # Not latched: to a vehicle that starts late, an old plan would be an order to fly back.
        self._publisher = node.create_publisher(
            MultiDOFJointTrajectory, topics.COMMAND_TRAJECTORY, topics.reliable()
        )
        self._plan: Plan | None = None
        self._flown: Plan | None = None  # the latest plan, after what remains of those before it
        self._yaw_plan: YawPlan | None = None
        self._sent_with, self._subscribers = IDENTITY, 0

    def start_over(self) -> None:
        """Forget the plans so far, since the next one does not continue them."""
        self._flown = None

    def update(
        self, plan: Plan, heading: HeadingPlanner, to_map: Transform, frames: tuple[str, str], now: float
    ) -> None:
        """Send the plan if it or its yaw is new, if its frame has moved, or if a subscriber is new.

        `frames` names the odometry's frame and the body's, and `to_map` places the first.
        """
        is_new, self._plan = plan is not self._plan, plan
        turns, self._yaw_plan = heading.plan is not self._yaw_plan, heading.plan
        if is_new or self._flown is None:
            self._flown = self._flown.followed_by(plan) if self._flown else plan
        before, self._subscribers = self._subscribers, self._publisher.get_subscription_count()
        if not self._subscribers:
            return
        if self._subscribers > before or self._has_moved(plan, to_map):
            # A plan may begin in the future, and what the vehicle flies until then must be replaced too.
            step = min(max(math.floor(now / STEP_S), self._flown.first_step), plan.first_step)
            plan = Plan(step, self._flown.states[step - self._flown.first_step :])
        elif turns and not is_new:
            step = max(math.floor(now / STEP_S), self._flown.first_step)
            plan = Plan(step, self._flown.window(step, max(self._flown.last_step - step, 0)))
        elif not is_new:
            return
        yaw_plan = heading.plan or YawPlan(plan.first_step, np.array([heading.measured]))
        self._sent_with = to_map
        self._publisher.publish(trajectory_to_ros(plan, yaw_plan, to_map.inverse(), *frames))

    def _has_moved(self, plan: Plan, to_map: Transform) -> bool:
        if to_map is self._sent_with:
            return False
        places = plan.states[:, :3]
        moved = to_map.inverse().points(places) - self._sent_with.inverse().points(places)
        return bool(np.abs(moved).max() > RESEND_M)


def trajectory_to_ros(
    plan: Plan, yaw_plan: YawPlan, from_map: Transform, frame: str, body: str
) -> MultiDOFJointTrajectory:
    """A plan in another frame. Each point has the acceleration that holds until the next."""
    steps = max(plan.last_step, yaw_plan.last_step) - plan.first_step
    states, yaws = plan.window(plan.first_step, steps), yaw_plan.window(plan.first_step, steps + 1)
    positions, velocities = from_map.points(states[:, :3]), from_map.vectors(states[:, 3:])
    spins = from_map.vectors(np.outer(np.diff(yaws) / STEP_S, [0, 0, 1]))
    accelerations = np.diff(velocities, axis=0, append=velocities[-1:]) / STEP_S
    message = MultiDOFJointTrajectory(joint_names=[body])
    message.header.stamp, message.header.frame_id = conversions.stamp_to_ros(plan.first_step * STEP_S), frame
    for step, position in enumerate(positions):
        elapsed = conversions.stamp_to_ros(step * STEP_S)
        rotation = conversions.attitude_to_ros(from_map.rotation @ level_attitude(yaws[step]))
        point = MultiDOFJointTrajectoryPoint(
            transforms=[RosTransform(translation=_vector(position), rotation=rotation)],
            velocities=[Twist(linear=_vector(velocities[step]), angular=_vector(spins[step]))],
            accelerations=[Twist(linear=_vector(accelerations[step]))],
            time_from_start=Duration(sec=elapsed.sec, nanosec=elapsed.nanosec),
        )
        message.points.append(point)
    return message


def _vector(values: Array) -> Vector3:
    x, y, z = values.tolist()
    return Vector3(x=x, y=y, z=z)
