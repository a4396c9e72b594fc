"""Two drones whose vehicles have frames of their own, over real DDS. The test is their world and clock."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from xml.etree import ElementTree

import numpy as np
import pytest
from frames import any_transform, level, stamped
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped, Transform, Twist, TwistStamped, Vector3
from live_swarm import live_domain
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from tlca_mpc import Swarm, msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.frames import TFMessage
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan, State

pytestmark = pytest.mark.slow
SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [20, 20, 8]}
drones:
  - {name: a, start: [7, 10, 4], goal: [7, 10, 4]}
  - {name: b, start: [13, 10, 4], goal: [13, 10, 4]}
"""
WEST, EAST = np.array([7.0, 10, 4]), np.array([13.0, 10, 4])
RANDOM = np.random.default_rng(0)
YAW = 2.0
ATTITUDE = (Rotation.from_rotvec([0.3, -0.2, 0]) * Rotation.from_euler("z", YAW)).as_matrix()  # tilted
SITE = any_transform(RANDOM)  # a static frame, under a dynamic one that is `map`


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def vector(values):
    return Vector3(**dict(zip("xyz", map(float, values), strict=True)))


class Vehicle:
    """Flies `command_trajectory` exactly, in a frame whose true pose in `map` is `frame`."""

    def __init__(self, node, name, start, frame):
        self.name, self.frame, self.published = name, frame, frame
        self.plan, self.commands = Plan.at_rest(0, frame.inverse().points(start)), []
        self.odometry = node.create_publisher(Odometry, f"/{name}/odom", topics.best_effort())
        self.goals = node.create_publisher(PoseStamped, f"/{name}/goal_pose", 10)
        node.create_subscription(MultiDOFJointTrajectory, f"/{name}/command_trajectory", self.follow, 10)

    def follow(self, message):
        assert message.header.frame_id == f"{self.name}/odom"
        self.commands.append(message)
        states = [[*xyz(x.transforms[0].translation), *xyz(x.velocities[0].linear)] for x in message.points]
        step = round(conversions.stamp_from_ros(message.header.stamp) / STEP_S)
        self.plan = self.plan.followed_by(Plan(step, np.array(states)))

    def report(self, now):
        own = State(now, *self.plan.sample(now)[:2])
        self.truth = self.frame.state(own)
        message = conversions.state_to_ros(own, f"{self.name}/base_link")
        message.header.frame_id = f"{self.name}/odom"
        message.pose.pose.orientation = conversions.attitude_to_ros(self.frame.rotation.T @ ATTITUDE)
        message.twist.twist.linear = vector(ATTITUDE.T @ self.truth.velocity)
        self.odometry.publish(message)

    def go_to(self, place, frame="map"):
        goal = PoseStamped()
        goal.header.frame_id, position = frame, goal.pose.position
        position.x, position.y, position.z = map(float, place)
        self.goals.publish(goal)

    def rests_at(self, place):
        return math.dist(self.truth.position, place) < 0.1 and np.linalg.norm(self.truth.velocity) < 0.05


class World:
    """Steps the clock, and fails as soon as a zone truly breaks. `a` has no transform, and needs none."""

    def __init__(self, domain, scenario):
        self.domain, node = domain, domain.node
        self.given = {"scenario": str(scenario), "use_sim_time": True, "standby": True}
        self.a, self.b = (
            Vehicle(node, "a", WEST, level()),
            Vehicle(node, "b", EAST, level(14, 8, 1, yaw=-1.1)),
        )
        self.a.published, self.tick, self.ticks, self.states, self.waits_for = None, 1, {}, {}, {"a", "b"}
        self.clock = node.create_publisher(Clock, "/clock", 10)
        self.tf = node.create_publisher(TFMessage, "/tf", 100)
        self.static = node.create_publisher(TFMessage, "/tf_static", topics.latched(1))
        self.static.publish(TFMessage(transforms=[stamped("map", "site", SITE)]))
        node.create_subscription(
            msg.Status, topics.STATUS, lambda m: self.ticks.update({m.name: m.tick}), 100
        )
        node.create_subscription(
            msg.DroneState, topics.DRONES, lambda m: self.states.update({m.name: m}), 100
        )
        self.accept = node.create_client(Trigger, "/b/accept_transform")
        self.planners = {name: domain.start("drone", drone=name, **self.given) for name in "ab"}
        domain.start("ground_station", **self.given)
        domain.start("monitor", **self.given)
        self.until(lambda: [x.activity for x in self.states.values()] == ["idle"] * 2)

    @property
    def now(self):
        return self.tick * STEP_S

    def announce(self):
        for each in (self.a, self.b):
            if each.published:
                self.tf.publish(
                    TFMessage(transforms=[stamped("map", f"{each.name}/odom", each.published, self.now)])
                )
            each.report(self.now)
        self.clock.publish(Clock(clock=conversions.stamp_to_ros(self.now)))

    def step(self):
        self.tick += 1
        due = 0.0

        def is_done():
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + 0.1
                self.announce()
            return all(self.ticks.get(name) == self.tick for name in self.waits_for)

        self.domain.until(is_done)
        self.domain.executor.wait(0)
        radii = sum(Limits().radius(np.linalg.norm(each.truth.velocity)) for each in (self.a, self.b))
        assert math.dist(self.a.truth.position, self.b.truth.position) >= radii - 1e-3

    def fly(self, seconds, each_step=lambda: None):
        for _ in range(round(seconds / STEP_S)):
            each_step()
            self.step()

    def until(self, condition):
        self.domain.until(lambda: self.step() or condition())

    def code(self, name):
        entry = (self.domain.said[name] or [None])[-1]
        return entry and {each.key: each.value for each in entry.values}.get("trouble_code", "")

    def settle(self, a=WEST, b=EAST):
        self.a.go_to(a)
        self.b.go_to(b)
        self.until(lambda: self.a.rests_at(a) and self.b.rests_at(b))

    @contextmanager
    def swapping(self):
        """The block runs while they fly at one another. Then they must arrive."""
        self.settle()
        self.a.go_to(EAST)
        self.b.go_to(WEST)
        self.until(lambda: np.linalg.norm(self.b.truth.velocity) > RANDOM.uniform(0.5, 1.2))
        yield
        self.settle(EAST, WEST)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    (scenario := tmp_path_factory.mktemp("frames") / "pair.yaml").write_text(SCENARIO)
    with live_domain() as domain:
        yield World(domain, scenario)


def test_a_frame_that_agrees_with_the_start_flies_with_a_warning(world):
    world.until(lambda: (world.code("a"), world.code("b")) == ("assumed_frame", ""))
    assert "'a/odom'" in world.domain.said["a"][-1].message
    world.a.go_to(WEST + 1, "a/odom")
    world.until(lambda: world.a.rests_at(WEST + 1))


def test_the_markers_the_monitor_and_the_client_see_the_true_places(world):
    world.settle()
    pictures = []
    watching = world.domain.node.create_subscription(MarkerArray, topics.MARKERS, pictures.append, 1)

    def drawn():
        return [xyz(x.pose.position) for each in pictures[-1:] for x in each.markers if x.ns == "drones"]

    world.until(lambda: len(drawn()) == 2)
    assert np.array(drawn()) == pytest.approx(np.array([WEST, EAST]), abs=0.1)
    world.domain.node.destroy_subscription(watching)
    (said := world.domain.said["b (monitor)"]).clear()
    world.until(lambda: any(each.key == "margin_drones_m" for entry in said for each in entry.values))
    assert float({x.key: x.value for x in said[-1].values}["margin_drones_m"]) == pytest.approx(4, abs=0.2)

    def ask():
        with Swarm(PATIENCE_S) as swarm:
            return swarm.positions

    with ThreadPoolExecutor() as pool:  # The world must go on while the client connects.
        world.until((positions := pool.submit(ask)).done)
    assert positions.result() == {"a": pytest.approx(WEST, abs=0.1), "b": pytest.approx(EAST, abs=0.1)}


def test_a_goal_and_a_trajectory_are_taken_in_any_frame(world):
    world.settle()
    in_site, target = SITE.inverse(), EAST + RANDOM.uniform(-1, 1, 3)
    world.a.go_to(in_site.points(WEST - 1), "site")
    world.b.go_to(world.b.frame.inverse().points(target), "b/odom")
    world.until(lambda: world.a.rests_at(WEST - 1) and world.b.rests_at(target))
    publisher = world.domain.node.create_publisher(MultiDOFJointTrajectory, "/b/goal_trajectory", 10)
    world.until(publisher.get_subscription_count)
    trajectory, velocity = MultiDOFJointTrajectory(), np.array([0, 1.0, 0])
    trajectory.header.frame_id, trajectory.header.stamp = "site", conversions.stamp_to_ros(world.now)
    for seconds in (0, 5):
        place, speed = vector(in_site.points(target + seconds * velocity)), vector(in_site.vectors(velocity))
        point = MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=place)], velocities=[Twist(linear=speed)]
        )
        point.time_from_start = Duration(sec=seconds)
        trajectory.points.append(point)
    publisher.publish(trajectory)
    world.fly(3.5)
    assert world.b.truth.position == pytest.approx(target + 3.5 * velocity, abs=0.1)


def test_a_goal_in_an_unknown_frame_is_refused_by_name(world):
    world.b.go_to(EAST, "nowhere")
    world.until(lambda: "goal_pose: its frame is 'nowhere'" in world.domain.said["b"][-1].message)


@pytest.mark.parametrize("frame", ["", "base_link", "b/base_link", "site", "map"])
def test_a_velocity_turns_with_its_frame_and_with_the_body_only_by_its_yaw(world, frame):
    publisher = world.domain.node.create_publisher(TwistStamped, "/b/cmd_vel", 10)
    command = TwistStamped(twist=Twist(linear=Vector3(x=0.5)))
    command.header.frame_id = frame
    world.until(publisher.get_subscription_count)
    world.fly(1.5, lambda: publisher.publish(command))
    forward = {"site": SITE.rotation[:, 0], "map": [1, 0, 0]}.get(frame, [math.cos(YAW), math.sin(YAW), 0])
    assert world.b.truth.velocity == pytest.approx(0.5 * np.array(forward), abs=0.03)
    world.fly(1)


def test_each_point_of_a_command_leads_to_the_next(world):
    command = max(world.b.commands, key=lambda x: np.linalg.norm(xyz(x.points[0].accelerations[0].linear)))
    times = [conversions.stamp_from_ros(point.time_from_start) for point in command.points]
    assert times == pytest.approx(STEP_S * np.arange(len(times)))
    rows = [
        (x.transforms[0].translation, x.velocities[0].linear, x.accelerations[0].linear)
        for x in command.points
    ]
    place, speed, push = np.array([[xyz(part) for part in row] for row in rows]).swapaxes(0, 1)
    assert np.linalg.norm(push[0]) > 1
    assert place[1:] == pytest.approx((place + STEP_S * speed + STEP_S**2 / 2 * push)[:-1], abs=1e-6)
    assert [*speed[-1], *push[-1]] == pytest.approx([0] * 6, abs=1e-3)


def test_a_frame_that_drifts_holds_nobody(world):
    def drift():
        world.b.frame = world.b.published = level(0.004, -0.003, 0.001) @ world.b.frame

    with world.swapping():
        world.domain.said["b"].clear()
        world.fly(10, drift)
        assert math.dist(world.b.truth.position, WEST) < 0.1
        assert not any(
            "transform" in x.message or "off its plan" in x.message for x in world.domain.said["b"]
        )


def test_a_stale_transform_holds_until_it_comes_again(world):
    with world.swapping():
        world.b.published = None
        world.until(lambda: world.code("b") == world.code("b (monitor)") == "stale_transform")
        world.fly(2)
        assert world.b.rests_at(world.b.truth.position)
        world.b.published = world.b.frame


def test_a_false_jump_holds_the_drone_on_its_plan_until_it_is_taken_back(world):
    with world.swapping():
        world.b.published = level(0, 2.2, 0, yaw=0.1) @ world.b.frame
        world.until(lambda: world.code("b") == "transform_jumped")
        world.fly(3)
        assert world.b.rests_at(world.b.truth.position)
        assert world.states["b"].activity == "held"
        world.b.published = world.b.frame


def test_a_true_jump_is_avoided_by_the_peer_and_flown_from_once_it_is_accepted(world):
    world.settle()
    world.b.frame = world.b.published = level(0, 4) @ world.b.frame
    world.until(lambda: world.code("b") == "transform_jumped")
    there = world.b.truth.position
    world.a.go_to(there)
    world.fly(8)
    assert world.b.rests_at(there)
    reply = world.accept.call_async(Trigger.Request())
    world.until(reply.done)
    assert reply.result().success
    places = [there]
    world.until(lambda: places.append(world.b.truth.position) or world.b.rests_at(EAST))
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() <= Limits().v_max * STEP_S + 1e-3
    again = world.accept.call_async(Trigger.Request())
    world.until(again.done)
    assert not again.result().success


def test_a_planner_that_restarts_in_flight_without_its_transform_waits_for_it(world):
    with world.swapping():
        world.domain.end(world.planners["b"])
        world.b.published, world.waits_for = None, {"a"}
        world.fly(2)
        world.domain.start("drone", drone="b", **world.given)
        sent = len(world.b.commands)
        world.domain.until(lambda: world.announce() or world.code("b") == "no_transform")
        world.fly(5)
        assert len(world.b.commands) == sent
        world.b.published, world.waits_for = world.b.frame, {"a", "b"}
        world.until(lambda: world.states["b"].activity == "idle")


def test_a_drone_that_leaves_while_in_doubt_is_no_longer_avoided(world):
    said, node = [], world.domain.node
    node.create_subscription(msg.Presence, topics.STRAYS, said.append, topics.latched(100))
    leave, join = (node.create_client(Trigger, f"/b/{name}") for name in ("leave", "join"))
    world.b.published = level(0, 3) @ world.b.frame
    world.until(lambda: said and said[-1].astray and world.states["b"].at_rest and leave.service_is_ready())
    leave.call_async(Trigger.Request())
    world.until(lambda: not said[-1].astray and join.service_is_ready())
    world.b.published = world.b.frame
    join.call_async(Trigger.Request())
    world.until(lambda: world.states["b"].activity == "idle")


def test_the_ground_station_publishes_each_body_until_somebody_else_does(world):
    heard, models, node = [], [], world.domain.node
    node.create_subscription(TFMessage, "/tf", lambda message: heard.extend(message.transforms), 100)
    node.create_subscription(String, topics.ROBOT_MODEL, models.append, topics.latched(1))

    def latest(frame):
        return next((each for each in reversed(heard) if each.child_frame_id == frame), None)

    world.until(lambda: models and latest("a/base_link") and latest("b/base_link"))
    links = ElementTree.fromstring(models[-1].data).findall("link[visual]")
    assert [link.get("name") for link in links] == ["a/base_link", "b/base_link"]
    body = latest("b/base_link")
    assert body.header.frame_id == "b/odom"
    assert world.b.frame.points(xyz(body.transform.translation)) == pytest.approx(
        world.b.truth.position, abs=0.05
    )
    own = stamped("b/footprint", "b/base_link", level())
    world.static.publish(TFMessage(transforms=[stamped("map", "site", SITE), own]))

    def only_the_other_is_published():
        heard.clear()
        world.until(lambda: sum(each.child_frame_id == "a/base_link" for each in heard) > 5)
        return latest("b/base_link") is None

    assert any(only_the_other_is_published() for _ in range(5))
