"""A heading from each input to a simulated quadrotor, and back in its odometry, over real DDS."""

import math

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped, Quaternion, Transform, Twist, TwistStamped, Vector3
from live_swarm import live_domain
from nav_msgs.msg import Odometry
from px4_nodes import caller
from rcl_interfaces.srv import SetParameters
from rclpy.action.client import ActionClient
from rclpy.parameter import Parameter
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from tlca_mpc import InputError, Swarm, action
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.heading import ARRIVAL_RAD, wrapped

pytestmark = pytest.mark.slow
FIELD = """
version: 1
airspace: {min: [0, 0, 0], max: [40, 40, 8]}
drones:
  - {name: a, start: [20, 20, 4], goal: [20, 20, 4]}
  - {name: b, start: [5, 5, 4], goal: [5, 5, 4]}
"""


class Operator:
    """Keeps the latest of all that shows a heading."""

    def __init__(self, domain, swarm):
        self.domain, self.swarm, self.last, node = domain, swarm, {}, domain.node
        outputs = {
            "/a/odom": Odometry,
            "/b/odom": Odometry,
            "/a/command_trajectory": MultiDOFJointTrajectory,
            topics.MARKERS: MarkerArray,
        }
        for topic, kind in outputs.items():
            node.create_subscription(kind, topic, lambda m, key=topic: self.last.update({key: m}), 10)
        self.velocities = node.create_publisher(TwistStamped, "/a/cmd_vel", topics.best_effort())
        self.goals = node.create_publisher(PoseStamped, "/a/goal_pose", 10)
        self.trajectories = node.create_publisher(MultiDOFJointTrajectory, "/a/goal_trajectory", 10)
        publishers = (self.velocities, self.goals, self.trajectories)
        domain.until(lambda: len(self.last) == 4 and all(x.get_subscription_count() for x in publishers))

    @property
    def state(self):
        return conversions.state_from_ros(self.last["/a/odom"])

    @property
    def yaw(self):
        return conversions.yaw_from_ros(self.last["/a/odom"].pose.pose.orientation)

    def fly(self, seconds, command=lambda: None):
        self.domain.executor.wait(0)
        end = self.state.time + seconds
        self.domain.until(lambda: command() or self.state.time >= end)

    def until_facing(self, yaw):
        self.domain.until(lambda: abs(wrapped(self.yaw - yaw)) < 0.03)

    def use_orientation(self, value):
        parameters = [Parameter("use_orientation", value=value).to_parameter_msg()]
        reply = caller(self.domain, SetParameters, "/a/planner/set_parameters")(parameters=parameters)
        assert reply.results[0].successful


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("headings")
    (folder / "field.yaml").write_text(FIELD)
    with live_domain() as domain:
        simulator = domain.stand_by(
            folder / "field.yaml", ["a", "b"], folder / "out", vehicle="quadrotor", lead_steps=2
        )
        with Swarm(PATIENCE_S) as swarm:
            assert swarm.take_off()
            operator = Operator(domain, swarm)
            yield operator
            assert swarm.land()
        domain.end(simulator)
    flight = load_flight(folder / "out")
    assert audit(flight).passed
    assert np.abs(flight.yaws[:, 0] - operator.yaw).min() < 0.01


def test_a_goal_turns_its_drone_alone_and_all_outputs_show_it(operator):
    assert operator.swarm.go_to({"a": (21, 20, 4), "b": (5, 6, 4)}, heading={"a": 2.0})
    operator.fly(0.2)
    assert operator.yaw == pytest.approx(2.0, abs=ARRIVAL_RAD)
    commanded = operator.last["/a/command_trajectory"].points[-1].transforms[0].rotation
    assert conversions.yaw_from_ros(commanded) == pytest.approx(2.0)
    (arrow,) = [each for each in operator.last[topics.MARKERS].markers if each.ns == "headings"]
    assert conversions.yaw_from_ros(arrow.pose.orientation) == pytest.approx(2.0, abs=0.2)


def test_a_drone_without_a_heading_reports_its_velocity_in_the_axes_of_the_map(operator):
    trip = operator.swarm.send("b", (9, 9, 4))
    operator.domain.until(lambda: operator.last["/b/odom"].twist.twist.linear.x > 0.5)
    assert operator.last["/b/odom"].pose.pose.orientation == Quaternion()
    assert operator.swarm.cancel(trip).code == "canceled"


def test_cmd_vel_turns_the_drone_and_flies_it_along_its_nose(operator):
    message = TwistStamped(twist=Twist(linear=Vector3(x=1.0), angular=Vector3(z=-0.3)))
    operator.fly(2, lambda: operator.velocities.publish(message))
    yaw, time = operator.yaw, operator.state.time
    operator.fly(1.5, lambda: operator.velocities.publish(message))
    assert wrapped(operator.yaw - yaw) / (operator.state.time - time) == pytest.approx(-0.3, abs=0.05)
    east, north, _ = operator.state.velocity
    assert abs(wrapped(math.atan2(north, east) - operator.yaw)) < 0.25
    assert operator.last["/a/odom"].twist.twist.linear.x == pytest.approx(1.0, abs=0.1)
    operator.fly(2)


def test_orientations_turn_the_drone_only_once_it_is_told_to_use_them(operator):
    start, (x, y, z) = operator.yaw, operator.state.position.tolist()
    goal = PoseStamped()
    goal.pose.position.x, goal.pose.position.y = x + 0.5, y
    goal.pose.orientation = conversions.yaw_to_ros(start + 0.6)
    operator.goals.publish(goal)
    operator.domain.until(lambda: operator.state.position[0] > x + 0.45)
    assert operator.yaw == pytest.approx(start, abs=0.05)
    operator.use_orientation(True)
    operator.goals.publish(goal)
    operator.until_facing(start + 0.6)
    pose = Transform(translation=Vector3(x=x, y=y, z=z), rotation=conversions.yaw_to_ros(start))
    point = MultiDOFJointTrajectoryPoint(transforms=[pose], time_from_start=Duration(sec=1))
    operator.trajectories.publish(MultiDOFJointTrajectory(points=[point]))
    operator.until_facing(start)
    goal.pose.orientation.w = goal.pose.orientation.z = 0.0
    operator.goals.publish(goal)
    operator.domain.until_said("a", "goal_pose: its orientation is no unit quaternion")
    operator.use_orientation(False)


def test_bad_headings_are_refused(operator):
    for heading, text in (("north", "no heading"), (90, "degrees"), ({"b": 1.0}, "'b', but no goal")):
        with pytest.raises(InputError, match=text):
            operator.swarm.go_to({"a": (20, 20, 4)}, heading=heading)
    client = ActionClient(operator.domain.node, action.GoTo, "/a/go_to")
    operator.domain.until(client.server_is_ready)
    for heading, yaw, text in ((0, 1.0, "not ANGLE"), (2, math.nan, "no heading"), (9, 0.0, "heading is 9")):
        sent = client.send_goal_async(action.GoTo.Goal(goal=[20.0, 20.0, 4.0], heading=heading, yaw=yaw))
        operator.domain.until(sent.done)
        ended = sent.result().get_result_async()
        operator.domain.until(ended.done)
        result = ended.result().result
        assert (result.outcome, text in result.message) == (result.REFUSED, True)
    client.destroy()
