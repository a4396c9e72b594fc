"""cmd_vel, streamed goals, trajectories and the speed limit, over real DDS."""

import math

import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

import rclpy
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped, Transform, Twist, TwistStamped, Vector3
from live_swarm import live_domain
from nav_msgs.msg import Odometry
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from tlca_mpc import InputError, Swarm
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight

pytestmark = pytest.mark.slow
FIELD = """
version: 1
airspace: {min: [0, 0, 0], max: [90, 20, 8]}
drones: [{name: a, start: [5, 10, 4], goal: [5, 10, 4]}]
"""


class Operator:
    """Hears the drone's odometry, and answers each message with a command while `command` is set."""

    def __init__(self, domain, swarm):
        self.domain, self.swarm, self.states, self.command = domain, swarm, [], None
        node = domain.node
        node.create_subscription(Odometry, "/a/odom", self._on_odometry, 100)
        self.velocities = node.create_publisher(TwistStamped, "/a/cmd_vel", topics.best_effort())
        self.goals = node.create_publisher(PoseStamped, "/a/goal_pose", 10)
        self.trajectories = node.create_publisher(MultiDOFJointTrajectory, "/a/goal_trajectory", 10)
        publishers = (self.velocities, self.goals, self.trajectories)
        domain.until(lambda: self.states and all(each.get_subscription_count() for each in publishers))

    def _on_odometry(self, message):
        pose, twist = message.pose.pose.position, message.twist.twist.linear
        self.states.append((conversions.stamp_from_ros(message.header.stamp), pose.x, pose.y, twist.x))
        if self.command:
            self.command(self.states[-1][0])

    def fly(self, seconds, command=None):
        """Time, x, y and the speed along x after that much flight time."""
        self.command, end = command, self.states[-1][0] + seconds
        self.domain.until(lambda: self.states[-1][0] >= end)
        self.command = None
        return self.states[-1]

    def steer(self, speed, stamp=0.0):
        message = TwistStamped(twist=Twist(linear=Vector3(x=speed)))
        message.header.stamp, message.header.frame_id = conversions.stamp_to_ros(stamp), "map"
        self.velocities.publish(message)


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("streams")
    (folder / "field.yaml").write_text(FIELD)
    with live_domain() as domain:
        simulator = domain.stand_by(folder / "field.yaml", ["a"], folder / "out")
        with Swarm(PATIENCE_S) as swarm:
            assert swarm.take_off()
            yield Operator(domain, swarm)
            assert swarm.land()
        domain.end(simulator)
    flight = load_flight(folder / "out")
    assert audit(flight).passed
    assert audit(flight).arrival_s > 5
    assert "goal_abandoned" not in {event.code for event in flight.events}


def test_a_velocity_is_followed_within_the_speed_limit_until_the_stream_stops(operator):
    assert operator.fly(2, lambda _time: operator.steer(1.5))[3] == pytest.approx(1.5, rel=0.05)
    assert operator.swarm.limit_speed(0.5)
    assert operator.fly(2, lambda _time: operator.steer(1.5))[3] == pytest.approx(0.5, rel=0.05)
    assert operator.swarm.limit_speed(None, "a")
    assert operator.fly(1.5)[3] == pytest.approx(0, abs=0.01)


def test_a_goal_that_moves_at_speed_is_followed_closely(operator):
    began, x, y, _ = operator.states[-1]

    def send(time):
        goal = PoseStamped()
        goal.header.stamp, place = conversions.stamp_to_ros(time), goal.pose.position
        place.x, place.y, place.z = x + 1.5 * (time - began), y, 4.0
        operator.goals.publish(goal)

    time, reached, *_ = operator.fly(5, send)
    assert reached == pytest.approx(x + 1.5 * (time - began), abs=0.2)
    operator.fly(3)


def point(seconds, x, y, velocities=()):
    transform = Transform(translation=Vector3(x=x, y=y, z=4.0))
    return MultiDOFJointTrajectoryPoint(
        transforms=[transform], velocities=list(velocities), time_from_start=Duration(sec=seconds)
    )


def test_a_trajectory_is_flown_on_time(operator):
    began, x, y, _ = operator.states[-1]
    trajectory = MultiDOFJointTrajectory(points=[point(1, x, y), point(5, x, y + 4)])
    trajectory.header.stamp = conversions.stamp_to_ros(began)
    operator.trajectories.publish(trajectory)
    time, _, reached, _ = operator.fly(3.5)
    assert reached == pytest.approx(y + time - began - 1, abs=0.05)
    assert operator.fly(4)[2] == pytest.approx(y + 4, abs=0.1)


@pytest.mark.parametrize(
    ("points", "why"),
    [
        ([], "no points"),
        ([MultiDOFJointTrajectoryPoint()], "exactly one transform"),
        ([point(2, 5.0, 5.0), point(1, 6.0, 5.0)], "do not rise"),
        ([point(1, 5.0, 5.0, [Twist()]), point(2, 6.0, 5.0)], "Give all or none"),
        ([point(10**9, 5.0, 5.0)], "from now"),
        ([point(1, math.nan, 5.0)], "not finite"),
    ],
)
def test_a_bad_trajectory_is_refused_with_its_reason(operator, points, why):
    operator.trajectories.publish(MultiDOFJointTrajectory(points=points))
    assert "goal_trajectory" in operator.domain.until_said("a", why).message


def test_a_trajectory_that_is_over_is_refused(operator):
    operator.fly(1.5)
    trajectory = MultiDOFJointTrajectory(points=[point(0, 5.0, 5.0), point(1, 6.0, 5.0)])
    trajectory.header.stamp.nanosec = 1
    operator.trajectories.publish(trajectory)
    assert "goal_trajectory" in operator.domain.until_said("a", "s ago").message


def test_a_plain_twist_is_named(operator):
    context = rclpy.Context()  # One DDS participant cannot have two types on a topic.
    context.init(args=[])
    other = rclpy.create_node("joystick", context=context)
    other.create_publisher(Twist, "/a/cmd_vel", 1)
    assert (
        "Send a TwistStamped" in operator.domain.until_said("a", "geometry_msgs/msg/Twist on cmd_vel").message
    )
    other.destroy_node()
    context.shutdown()


def test_an_old_velocity_is_refused(operator):
    assert operator.fly(1, lambda time: operator.steer(1.0, max(time - 0.9, 0.001)))[3] < 0.01
    assert "cmd_vel" in operator.domain.until_said("a", "s old").message


def test_a_stopped_drone_takes_no_velocity(operator):
    assert operator.swarm.stop()
    assert operator.fly(1, lambda _time: operator.steer(1.0))[3] < 0.01
    operator.domain.until_said("a", "Resume or take off first")
    assert operator.swarm.resume()


def test_a_senseless_speed_limit_is_refused(operator):
    for speed in (-1, 0.001, math.nan):
        assert "at least 0.05 m/s" in str(outcome := operator.swarm.limit_speed(speed))
        assert outcome.code == "failed"
    for arguments in [("fast",), (0,), (1, "nobody")]:
        with pytest.raises(InputError):
            operator.swarm.limit_speed(*arguments)
