"""Clouds in each kind of frame, over real DDS, and a flight of nodes by the simulator's clouds."""

import itertools

import numpy as np
import pytest
from clouds import cloud
from frames import any_transform, level, stamped
from ros_processes import HAS_ROS, NO_ROS, wait_until

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2

from tlca_mpc import Options, fly
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.frames import Frames, TFMessage
from tlca_mpc.nodes.planner.cloud_input import CloudInput
from tlca_mpc.nodes.planner.localizer import Localizer
from tlca_mpc.nodes.planner.odometry_input import OdometryInput
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import State
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.transform import Transform

pytestmark = pytest.mark.slow
RANDOM = np.random.default_rng(0)
ODOM, SITE = level(3, -2, 1, yaw=0.7), any_transform(RANDOM)  # both in `map`
MOUNT = Transform(any_transform(RANDOM).rotation, np.array([0.1, 0, 0.15]))
VELOCITY, YAW_RATE = np.array([2.0, -1, 0.3]), 0.4
AROUND = RANDOM.uniform(-4, 4, (30, 3))


def body_at(time):
    return level(*(time * VELOCITY), yaw=YAW_RATE * time) @ Transform(SITE.rotation, np.zeros(3))


class Drone:
    """A drone's inputs, whose vehicle flies straight on and turns. It stands in for the planner too."""

    def __init__(self, node):
        self.now, self.scans, self.warnings, self._ticks = 0.0, [], [], itertools.count(100)
        self.executor = DrainingExecutor(node, self.warnings.append)
        self.frames = Frames(self.executor, lambda: self.now)
        self.localizer = Localizer((0, 0, 0), 0.1, False)
        odometry = OdometryInput(self.executor, self.frames, "d", Limits(), self.localizer)
        self.input = CloudInput(self.executor, odometry, 0.5)
        self.odometry = node.create_publisher(Odometry, topics.ODOMETRY, 10)
        self.clouds = node.create_publisher(PointCloud2, topics.CLOUD, topics.best_effort())
        self.tf = node.create_publisher(TFMessage, "/tf", 10)
        self.static = node.create_publisher(TFMessage, "/tf_static", topics.latched(1))
        links = ("map", "odom", ODOM), ("map", "site", SITE), ("body", "lidar", MOUNT)
        self.static.publish(TFMessage(transforms=[stamped(*link) for link in links]))

    def observe_scan(self, scan):
        self.scans.append(scan)

    def step(self):
        self.now = next(self._ticks) / 10
        body = ODOM.inverse() @ body_at(self.now)
        state = State(self.now, body.translation, VELOCITY @ ODOM.rotation)
        message = conversions.state_to_ros(state, "body", body.rotation)
        message.header.frame_id = "odom"
        self.tf.publish(
            TFMessage(transforms=[stamped("map", "tracked", body_at(self.now) @ MOUNT, self.now)])
        )
        self.odometry.publish(message)
        self.executor.wait(0.01)
        self.input.feed(self, self.now)

    def answer_to(self, make):
        """Send `make(now)` in each step, until one gives a scan or a warning."""
        for _ in range(8):
            self.step()
        self.scans.clear(), self.warnings.clear()
        wait_until(
            lambda: self.scans or self.warnings, lambda: (self.clouds.publish(make(self.now)), self.step())
        )
        return (self.scans or self.warnings)[0]


@pytest.fixture(scope="module")
def drone():
    with live_domain() as domain:
        drone = Drone(domain.node)
        wait_until(lambda: drone.localizer.state, drone.step)
        yield drone


@pytest.mark.parametrize(
    ("frame", "pose", "sensor"),
    [
        ("map", lambda _: level(), level()),
        ("/odom", lambda _: ODOM, level()),
        ("site", lambda _: SITE, level()),
        ("body", body_at, level()),
        ("lidar", lambda time: body_at(time) @ MOUNT, MOUNT),
        ("tracked", lambda time: body_at(time) @ MOUNT, MOUNT),
    ],
)
def test_a_cloud_is_placed_by_the_pose_at_its_stamp(drone, frame, pose, sensor):
    def make(now):
        points = pose(now - 0.13).inverse().points(body_at(now - 0.13).translation + AROUND)
        return cloud(np.vstack([points, (0, 0, 0), (np.nan, 1, 1)]), frame, now - 0.13)

    def is_right():  # Under load a pose may be lost, and then the next cloud is tried.
        if isinstance(scan := drone.answer_to(make), str):
            return False
        body = body_at(scan.time)
        np.testing.assert_allclose(scan.attitude, body.rotation, atol=0.1)
        assert scan.points.shape == AROUND.shape
        errors = (
            scan.origin - (body @ sensor).translation,
            scan.origin + scan.points - body.translation - AROUND,
        )
        return max(np.abs(error).max() for error in errors) < 2e-3

    assert any(is_right() for _ in range(20))


@pytest.mark.parametrize("driver", ["ouster", "livox"])
def test_the_motion_during_a_sweep_is_taken_out(drone, driver):
    times = np.linspace(0, 0.1, len(AROUND))

    def make(now):
        world = body_at(now - 0.1).translation + AROUND
        poses = [(body_at(now - 0.15 + time) @ MOUNT).inverse() for time in times]
        return cloud(list(map(Transform.points, poses, world)), "lidar", now - 0.15, driver, times)

    def error():
        if isinstance(scan := drone.answer_to(make), str):
            return np.inf
        return np.abs(scan.origin + scan.points - body_at(scan.time).translation - AROUND).max()

    assert any(error() < 3e-3 for _ in range(20))  # The body moves 0.2 m in a sweep.


@pytest.mark.parametrize(
    ("frame", "lag", "text"),
    [
        ("", 0, "no frame"),
        ("body", 3, "0.5 s ago"),
        ("body", -3, "0.5 s ahead"),
        ("moon", 0, "TF does not link"),
    ],
)
def test_a_cloud_that_cannot_be_placed_is_dropped_with_the_cause(drone, frame, lag, text):
    assert any(text in str(drone.answer_to(lambda now: cloud(AROUND, frame, now - lag))) for _ in range(20))
    assert not drone.scans


def test_nodes_fly_round_what_only_the_simulators_clouds_show():
    ball = {"shape": "sphere", "center": (3.5, 2, 1.5), "radius": 0.6}
    scenario = Scenario(
        version=1,
        airspace={"min": (0, 0, 0), "max": (7, 4, 3)},
        defaults={"r_min": 0.3},
        obstacles=[ball],
        drones=[{"name": "a", "start": (1, 2, 1.5), "goal": (6, 2, 1.5)}],
    )
    result = fly(scenario, Options(transport="ros", sensing="lidar", sensor_range=1.5, max_time=30))
    assert result.audit.passed, result.verdict
    assert len(seen := result.flight.seen["a"]) > 0
    assert scenario.obstacles[0].distance(seen).max() < 0.1
    is_unseen = result.flight.positions[:, 0, 0] < 3.5 - 0.6 - 1.5
    assert np.abs(result.flight.positions[is_unseen, 0, 1:] - (2, 1.5)).max() < 0.01
