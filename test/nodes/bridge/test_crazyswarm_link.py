"""The shared state machine and the Crazyflie's link, against each of Crazyswarm2's servers on real DDS."""

from contextlib import contextmanager

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS, wait_until

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

import rclpy
from crazyswarm_server import QUERY_ALL, Server, fleet_file
from live_swarm import live_domain
from nav_msgs.msg import Odometry

from tlca_mpc.autopilots.catalog import find_autopilot
from tlca_mpc.autopilots.flight_state_machine import FlightStateMachine
from tlca_mpc.autopilots.orders import OrderRefusedError
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.nodes.bridge.ros_topics import NodeTopics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.world.airframe import CRAZYFLIE
from tlca_mpc.world.heading import YawPlan, wrapped, yaw_of
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S, Plan

pytestmark = pytest.mark.slow

PAD, HOVER = (1.0, -2.0, 0.0), np.array([1.0, -2.0, 0.45])
LIMITS = Limits(r_min=0.12, v_max=1.0, u_max=2.0)


class Flight:
    """One robot, whose plans the test makes."""

    def __init__(self, server, node, address, stated):
        self.server, self.node, self.robot = server, node, server.robots["cf1"]
        autopilot = find_autopilot("crazyflie").configured({"crazyflie_controller": stated}, CRAZYFLIE)
        self.executor = DrainingExecutor(node, pytest.fail, 0.0)
        self.link = autopilot.open_link(address, 1, NodeTopics(node, self.executor))
        self.bridge = FlightStateMachine(
            BridgeSettings(
                *("cf1", autopilot, LIMITS, PAD, HOVER[2], CRAZYFLIE.tracking.margin, (0, 0, 0)),
                link_suspects=autopilot.link_kind(address).suspects,
                trust_link=True,
            )
        )
        self.plan, self.path = Plan.at_rest(0, HOVER), []

    def step(self):
        self.server.step()
        self.executor.wait(0)
        now = self.server.time
        self.bridge.follow(self.plan, now)
        self.link.send(self.bridge.tick(self.link.receive(), now), now)
        self.path.append(np.r_[self.robot.position, self.robot.velocity])

    def until(self, done):
        wait_until(done, self.step)

    def run(self, seconds):
        end = self.server.time + seconds
        self.until(lambda: self.server.time >= end)

    def until_told(self, text):
        self.until(lambda: text in self.bridge.presence.trouble)

    def order(self, order, phase):
        self.bridge.order(order, self.server.time)
        self.until(lambda: self.bridge.phase == phase)

    def until_ready(self):
        self.until(lambda: self.bridge.phase == "grounded" and not self.bridge.presence.trouble)

    def take_off(self):
        self.until_ready()
        assert self.robot.setpoints == 0
        self.order("take_off", "hovering")

    def dash(self, direction, steps):
        """Speed up to 1 m/s, cruise for that many steps, and brake."""
        speeds = np.r_[np.linspace(0, 1, 6), np.ones(steps), np.linspace(0.8, 0, 5)]
        way = np.r_[0, np.cumsum(speeds[1:] + speeds[:-1]) * STEP_S / 2]
        states = np.hstack([HOVER + np.outer(way, direction), np.outer(speeds, direction)])
        self.plan = Plan(round(self.server.time / STEP_S) + 2, states)
        self.order("fly", "flying")

    def assert_refuses(self, code):
        with pytest.raises(OrderRefusedError) as refused:
            self.bridge.order("take_off", self.server.time)
        self.run(0.2)
        assert (refused.value.trouble.code, self.robot.setpoints) == (code, 0)


@pytest.fixture(scope="module")
def flight_of():
    with live_domain() as ros:
        count = iter(range(100))

        @contextmanager
        def flight(backend, fleet=None, address=None, stated="mellinger", **settings):
            lab, context = f"lab{next(count)}", ros.node.context
            server = Server(context, backend, fleet or fleet_file({"cf1": PAD}), lab, **settings)
            node = rclpy.create_node("bridge", context=context, start_parameter_services=False)
            address = address or ("simulator://{}/cf1" if backend == "sim" else "server://{}/cf1")
            try:
                yield Flight(server, node, address.format(lab), stated)
            finally:
                node.destroy_node()
                server.node.destroy_node()

        yield flight


@pytest.mark.parametrize(
    ("seed", "backend", "topic", "auto_arm"),
    [
        (0, "cpp", "pose", True),
        (1, "cpp", "odom", False),
        (2, "cflib", "odom", True),
        (3, "sim", "pose", True),
    ],
)
def test_it_takes_off_follows_a_plan_on_its_heading_and_lands_softly(
    flight_of, seed, backend, topic, auto_arm
):
    yaw, bearing = np.random.default_rng(seed).uniform(-3, 3, 2)
    direction = np.array([np.cos(bearing), np.sin(bearing), 0])
    fleet = fleet_file({"cf1": PAD}, status=1, **{topic: 10})
    with flight_of(backend, fleet, yaw=yaw, auto_arm=auto_arm) as flight:
        robot, estimate = flight.robot, flight.bridge.vehicle.estimate
        flight.take_off()
        flight.dash(direction, 8)
        flight.run(1.4)
        assert estimate.state.velocity == pytest.approx(robot.velocity, abs=0.05)
        assert robot.position == pytest.approx(flight.plan.sample(flight.server.time)[0], abs=0.06)
        assert flight.bridge.phase == "flying"
        flight.order("hold", "hovering")
        flight.order("land", "grounded")
        flight.run(1.1)

        assert robot.position == pytest.approx(PAD + 1.3 * direction, abs=0.02)
        assert (robot.yaw, yaw_of(estimate.odometry.attitude)) == pytest.approx((yaw, yaw))
        assert np.linalg.norm(np.array(flight.path)[:, 3:5], axis=1).max() < 1.1
        assert max(np.abs(flight.path)[:, 5].max(), robot.hardest_impact) < 0.8
        assert (robot.highest_cut, robot.locked, robot.armed) == (0, False, auto_arm)
        assert backend == "sim" or not robot.thrust.any()
        assert not flight.bridge.presence.trouble
        flight.order("take_off", "hovering")


def test_it_turns_as_planned_and_lands_on_that_heading(flight_of):
    with flight_of("cpp", yaw=2.5) as flight:
        flight.take_off()
        flight.bridge.turn(YawPlan(round(flight.server.time / STEP_S), np.linspace(2.5, 4.0, 16)))
        flight.run(1)
        assert flight.robot.yaw == pytest.approx(wrapped(3.5), abs=0.1)
        flight.run(1)
        flight.order("land", "grounded")
        assert flight.robot.yaw == pytest.approx(wrapped(4.0))


def test_without_its_radio_it_comes_down_inside_its_fallback_volume_and_gets_no_more_setpoints(flight_of):
    with flight_of("cpp") as flight:
        flight.take_off()
        flight.dash(np.array([0.6, 0.8, 0]), 20)
        flight.run(1.2)
        volume, flight.server.radio, flight.path = flight.bridge.presence.fallback, False, []
        flight.run(3)
        path = np.array(flight.path)
        assert (flight.robot.locked, path[-1, 2]) == (True, 0)
        assert np.linalg.norm(path[-1, :2] - path[0, :2]) > 0.5  # twice what a planned stop takes
        assert (
            np.linalg.norm(path[:, :3] - volume.state.position, axis=1).max() + LIMITS.r_min < volume.radius
        )
        assert flight.bridge.presence.trouble.code == "autopilot_silent"
        flight.server.radio = True
        flight.until(lambda: flight.bridge.phase == "pilot")
        flight.run(0.1)
        sent = flight.robot.setpoints
        flight.run(0.5)
        assert flight.robot.setpoints == sent


def test_a_take_off_that_is_called_off_leaves_it_disarmed(flight_of):
    with flight_of("cflib", auto_arm=False) as flight:
        flight.until_ready()
        flight.bridge.order("take_off", flight.server.time)
        flight.until(lambda: flight.robot.armed)
        flight.order("land", "grounded")
        flight.run(2)
        assert (flight.robot.armed, flight.robot.setpoints) == (False, 0)


@pytest.mark.parametrize(
    ("backend", "settings", "text"),
    [
        ("sim", {"sim_controller": "pid"}, "controller (pid) does not take full states"),
        ("sim", {"sim_controller": "none"}, "controller (unknown) does not take"),
        ("cflib", {"fleet": fleet_file({"cf1": PAD}, controller=3)}, "controller (indi) does not take"),
        ("cpp", {"stated": "pid"}, "controller (pid) does not take"),
        ("cpp", {"stated": ""}, "has not told stabilizer.controller"),
    ],
)
def test_a_controller_that_does_not_take_full_states_keeps_it_down(flight_of, backend, settings, text):
    with flight_of(backend, **settings) as flight:
        flight.until_told(text)
        flight.run(2)
        assert text in flight.bridge.presence.trouble
        flight.assert_refuses("unsafe_parameters")


def test_what_the_running_server_tells_of_the_controller_counts_before_what_was_stated(flight_of):
    with flight_of("cpp") as flight:
        flight.server.parameters |= {QUERY_ALL: True, "cf1.params.stabilizer.controller": 1}
        flight.until_told("controller (pid)")
        flight.server.parameters["cf1.params.stabilizer.controller"] = 2
        flight.until(lambda: not flight.bridge.presence.trouble)
    with flight_of("cflib") as flight:
        # That server skips the parameters of a robot's type.
        setting = flight.server.parameters.pop("all.firmware_params.stabilizer.controller")
        flight.server.parameters["robot_types.cf21.firmware_params.stabilizer.controller"] = setting
        flight.until_told("controller (default)")


def test_it_says_why_it_cannot_arm(flight_of):
    with flight_of("cpp") as flight:
        flight.until_ready()
        for flaw, text in {"locked": "is locked", "tumbled": "upright", "battery_low": "battery"}.items():
            setattr(flight.robot, flaw, True)
            flight.until_told(text)
            flight.assert_refuses("cannot_arm")
            setattr(flight.robot, flaw, False)
    with flight_of("cpp", fleet_file({"cf1": PAD}, status=1)) as flight:
        flight.until_told("/cf1/pose in crazyflies.yaml")


def test_a_server_that_publishes_on_the_bridges_own_odometry_topic_keeps_it_down(flight_of):
    with flight_of("cflib", fleet_file({"cf1": PAD}, status=1, odom=10)) as flight:
        own = flight.node.create_publisher(Odometry, f"{flight.server.node.get_namespace()}/cf1/odom", 1)
        flight.until(
            lambda: (
                own.publish(Odometry(child_frame_id="cf1/base_link"))
                or "both its server and its bridge publish" in flight.bridge.presence.trouble
            )
        )
        assert flight.bridge.vehicle.estimate.state.position == pytest.approx(PAD)


@pytest.mark.parametrize(
    ("backend", "address", "text"),
    [("cpp", "server://{}/cf2", "with cf2 enabled"), ("sim", "server://{}/cf1", "use_sim_time:=true")],
)
def test_a_robot_that_no_server_reports_is_not_heard(flight_of, backend, address, text):
    with flight_of(backend, address=address) as flight:
        flight.run(2)
        trouble = flight.bridge.presence.trouble
        assert (flight.bridge.phase, trouble.code, text in trouble) == (
            "connecting",
            "autopilot_silent",
            True,
        )
