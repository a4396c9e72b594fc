"""A bridge and its planner over real DDS with the real px4_msgs. A test double takes PX4's side."""

import time

import numpy as np
import pytest

pytest.importorskip("px4_msgs", reason="px4_msgs is not built; no package registry has it")

from geometry_msgs.msg import PoseStamped
from live_swarm import live_domain
from nav_msgs.msg import Odometry
from px4_msgs import msg as px4_msgs
from px4_nodes import caller, start_all
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from tlca_mpc import msg, srv
from tlca_mpc.autopilots.px4.emulator.commander import Commander
from tlca_mpc.autopilots.px4.emulator.controller import Px4Controller
from tlca_mpc.autopilots.px4.emulator.estimator import Estimator
from tlca_mpc.autopilots.px4.frames import quaternion_ned_frd
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.dynamics.airframe import Airframes
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig
from tlca_mpc.nodes.bringup.vehicle_specs import vehicle_nodes
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.world.geodetic import GeodeticPoint
from tlca_mpc.world.heading import level_attitude, yaw_of
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario

pytestmark = pytest.mark.slow

SOLO = """
version: 1
origin: {latitude: 52.5, longitude: 13.4, height: 34}
airspace: {min: [0, 0, 0], max: [12, 12, 6]}
drones: [{name: solo, start: [3, 4, 1.5], goal: [7, 6, 2], heading: 2.5}]
"""
PAD, SYSTEM_ID, PERIOD_S = np.array([4.0, 5, 0]), 3, 0.02  # it does not stand under its start
AS_PX4_WRITES = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


def swapped(vectors):
    """Between ENU and NED, without the code under test."""
    return np.asarray(vectors, dtype=float)[..., [1, 0, 2]] * [1, 1, -1]


def topic(name, kind):
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"/px4_2/fmu/{name}" + f"_v{version}" * bool(version)


class Px4:
    """Instance 2 of PX4, as DDS shows it. It owns the clock, and waits for a stream that has begun."""

    def __init__(self, ros, site):
        self.ros, self.time, self.streams, self.setpoint = ros, 1.0, False, np.full((3, 3), np.nan)
        self.body = Airframes(PAD[None].copy(), ground=np.zeros(1))
        self.body.attitudes[0], self.yaw = level_attitude(-2.0), np.full(2, np.nan)
        self.controller, self.estimator = Px4Controller(self.body), Estimator(PAD, site)
        self.commander = Commander(PAD, dict(SWARM_PARAMETERS), self.estimator)
        self.camera = None if site else ros.node.create_publisher(PoseStamped, "/mocap/solo", 1)
        self.clock = ros.node.create_publisher(Clock, "/clock", 10)
        self.odometry, self.status, self.acknowledgements, self.local_position, self.battery = (
            ros.node.create_publisher(kind, topic(f"out/{name}", kind), AS_PX4_WRITES)
            for name, kind in (
                ("vehicle_odometry", px4_msgs.VehicleOdometry),
                ("vehicle_status", px4_msgs.VehicleStatus),
                ("vehicle_command_ack", px4_msgs.VehicleCommandAck),
                ("vehicle_local_position", px4_msgs.VehicleLocalPosition),
                ("battery_status", px4_msgs.BatteryStatus),
            )
        )
        for name, kind, callback in (
            ("trajectory_setpoint", px4_msgs.TrajectorySetpoint, self.on_setpoint),
            ("offboard_control_mode", px4_msgs.OffboardControlMode, self.on_mode),
            ("vehicle_command", px4_msgs.VehicleCommand, self.on_command),
            ("vehicle_visual_odometry", px4_msgs.VehicleOdometry, self.on_pose),
        ):
            ros.executor.subscribe(kind, topic(f"in/{name}", kind), callback, topics.best_effort())

    def on_setpoint(self, message):
        assert self.commander.armed or self.commander.mode == "offboard"
        self.setpoint[:] = swapped([message.position, message.velocity, message.acceleration])
        self.setpoint[0] += self.estimator.origin
        self.yaw[:] = np.pi / 2 - message.yaw, -message.yawspeed

    def on_mode(self, message):
        self.streams = message.position
        self.commander.offer(self.setpoint, self.yaw)

    def on_pose(self, message):
        self.commander.see(swapped(message.position))

    def on_command(self, message):
        assert (message.target_system, message.from_external) == (SYSTEM_ID, True)
        if message.command == message.VEHICLE_CMD_COMPONENT_ARM_DISARM:
            done = self.commander.set_armed(message.param1 == 1)
        elif done := message.command == message.VEHICLE_CMD_SET_GPS_GLOBAL_ORIGIN:
            self.estimator.set_reference(GeodeticPoint(message.param5, message.param6, message.param7))
        else:
            done = self.commander.set_mode({176: "offboard", 21: "land"}[message.command])
        self.acknowledgements.publish(
            px4_msgs.VehicleCommandAck(command=message.command, result=int(not done))
        )

    def advance(self):
        body, commander, kind = self.body, self.commander, px4_msgs.VehicleStatus
        state = body.positions[0].copy(), body.velocities[0].copy()
        setpoint = commander.steer(*state, bool(body.grounded[0]), self.time, PERIOD_S)
        self.controller.fly(setpoint[None], 0.0, PERIOD_S, np.array([commander.powered]), commander.yaw)
        self.time += PERIOD_S
        modes = {"offboard": "OFFBOARD", "hold": "AUTO_LOITER", "land": "AUTO_LAND", "descend": "DESCEND"}
        self.status.publish(
            kind(
                system_id=SYSTEM_ID,
                arming_state=kind.ARMING_STATE_ARMED if commander.armed else 1,
                nav_state=getattr(kind, f"NAVIGATION_STATE_{modes[commander.mode]}"),
                failsafe=commander.failsafe,
                pre_flight_checks_pass=commander.status.can_arm,
            )
        )
        self.odometry.publish(
            px4_msgs.VehicleOdometry(
                timestamp_sample=round(self.time * 1e6),
                pose_frame=1,
                velocity_frame=1,
                q=quaternion_ned_frd(body.attitudes[0]).tolist(),
                position=swapped(body.positions[0] - self.estimator.origin).tolist(),
                position_variance=[self.estimator.accuracy_m**2] * 3,
                velocity=swapped(body.velocities[0]).tolist(),
            )
        )
        if place := self.estimator.reference:
            self.local_position.publish(
                px4_msgs.VehicleLocalPosition(
                    xy_global=True,
                    z_global=True,
                    ref_lat=place.latitude,
                    ref_lon=place.longitude,
                    ref_alt=place.height,
                )
            )
        self.battery.publish(px4_msgs.BatteryStatus(connected=True, remaining=0.75))
        if self.camera:
            seen = PoseStamped()
            seen.pose.position.x, seen.pose.position.y, seen.pose.position.z = body.positions[0].tolist()
            seen.pose.orientation = conversions.attitude_to_ros(body.attitudes[0])
            self.camera.publish(seen)
        self.clock.publish(Clock(clock=conversions.stamp_to_ros(self.time)))
        began, streamed, self.streams = time.monotonic(), self.streams, False
        while time.monotonic() - began < (1.0 if streamed and not self.streams else PERIOD_S / 2):
            self.ros.executor.wait(0.002)


@pytest.mark.parametrize("motion_capture", ["", "/mocap/{name}"])
def test_a_drone_flies_over_dds_and_its_planner_speaks_for_a_dead_bridge(tmp_path, motion_capture):
    source = tmp_path / "solo.yaml"
    source.write_text(SOLO)
    options = vehicle_options(load_scenario(source), Options(), trust_link=False)
    bridge = {
        "link": "dds://px4_2",
        "system_id": SYSTEM_ID,
        "px4_parameters": "recommended",
        "motion_capture": motion_capture,
    }
    with live_domain() as ros:
        px4, said, strays, odometry = (
            Px4(ros, None if motion_capture else load_scenario(source).origin),
            [],
            [],
            [],
        )
        ros.executor.subscribe(Odometry, "/solo/odom", odometry.append, topics.best_effort())
        ros.chores.append(px4.advance)
        ros.executor.subscribe(msg.Presence, "/solo/presence", said.append, topics.best_effort())
        ros.executor.subscribe(msg.Presence, topics.STRAYS, strays.append, topics.latched())
        process, _ = start_all(ros, vehicle_nodes(str(source), options, LaunchConfig(), "solo", bridge))
        call = caller(ros, srv.Order, "/solo/order")

        def reach(phase):
            ros.until(lambda: said and (said[-1].phase, said[-1].trouble) == (phase, ""))

        def order(name, then):
            reply = call(order=name)
            assert reply.accepted, reply.message
            reach(then)

        reach("grounded")
        ros.until(lambda: odometry)
        assert conversions.state_from_ros(odometry[-1]).position == pytest.approx(PAD, abs=0.01)
        assert conversions.yaw_from_ros(odometry[-1].pose.pose.orientation) == pytest.approx(-2, abs=0.01)
        assert (said[-1].battery, said[-1].accuracy) == pytest.approx((0.75, 0.04))
        assert call(order="fly").code == "wrong_phase"
        assert not px4.commander.armed
        order("take_off", "hovering")
        assert (said[-1].yaw, yaw_of(px4.body.attitudes[0])) == pytest.approx((-2, -2), abs=0.02)
        order("fly", "flying")
        ros.until(lambda: np.linalg.norm(px4.body.positions[0] - (7, 6, 2)) < 0.05)
        order("hold", "hovering")
        order("land", "grounded")
        assert px4.body.positions[0] == pytest.approx((7, 6, 0), abs=0.1)
        assert yaw_of(px4.body.attitudes[0]) == pytest.approx(2.5, abs=0.05)

        order("take_off", "hovering")
        ros.processes.remove(process)
        process.kill()
        process.wait()
        ros.until(lambda: strays[-1].trouble_code == "bridge_silent" and px4.commander.failsafe)
        assert strays[-1].stray_state[:2] == pytest.approx(px4.body.positions[0, :2], abs=0.3)
        assert strays[-1].stray_radius > 1.15
