import math

import numpy as np
import pytest

from tlca_mpc.autopilots.link import (
    Acknowledgement,
    Battery,
    Command,
    GlobalOrigin,
    ParameterRequest,
    Pose,
    Setpoint,
    VehicleStatus,
)
from tlca_mpc.autopilots.px4 import dds
from tlca_mpc.autopilots.px4.addresses import sitl_namespace
from tlca_mpc.world.geodetic import GeodeticPoint

SETPOINT = np.arange(9.0).reshape(3, 3)
SETPOINT_NED = [[1, 0, -2], [4, 3, -5], [7, 6, -8]]


@pytest.fixture
def px4_msgs():
    return pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not built; no package registry has it")


@pytest.mark.parametrize(
    ("instance", "constants", "topic"),
    [
        (0, {}, "/fmu/out/vehicle_status"),
        (1, {"MESSAGE_VERSION": 0}, "/px4_1/fmu/out/vehicle_status"),
        (2, {"MESSAGE_VERSION": 1}, "/px4_2/fmu/out/vehicle_status_v1"),
    ],
)
def test_topics_carry_the_namespace_and_the_version(instance, constants, topic):
    assert dds.topic(sitl_namespace(instance), type("VehicleStatus", (), constants)) == topic


def test_outside_offboard_no_setpoint_is_published():
    published = dds.publications([Setpoint(*SETPOINT, engaged=False), ParameterRequest("GF_ACTION")], 1)
    assert [name for name, _ in published] == ["OffboardControlMode"]


def test_requests_fill_real_messages(px4_msgs):
    requests = [Setpoint(*SETPOINT, engaged=True), Command.ARM, Command.LAND]
    mode, setpoint, arm, land = (
        getattr(px4_msgs, name)(**fields) for name, fields in dds.publications(requests, 3)
    )
    assert (mode.position, mode.attitude, mode.timestamp) == (True, False, 0)
    assert np.array_equal([setpoint.position, setpoint.velocity, setpoint.acceleration], SETPOINT_NED)
    assert (arm.command, arm.param1, arm.target_system) == (arm.VEHICLE_CMD_COMPONENT_ARM_DISARM, 1, 3)
    assert land.command == land.VEHICLE_CMD_NAV_LAND
    assert math.isnan(land.param5)


def test_the_global_origin_and_a_pose_fill_real_messages(px4_msgs):
    requests = [
        GlobalOrigin(GeodeticPoint(47.1234567, 8.7654321, 400.5)),
        Pose(np.array([1.0, 2, 3]), np.eye(3)),
    ]
    origin, pose = (getattr(px4_msgs, name)(**fields) for name, fields in dds.publications(requests, 3))
    assert origin.command == origin.VEHICLE_CMD_SET_GPS_GLOBAL_ORIGIN
    assert (origin.param5, origin.param6, origin.param7) == (47.1234567, 8.7654321, 400.5)
    assert (pose.pose_frame, *pose.position) == (pose.POSE_FRAME_NED, 2, 1, -3)
    assert pose.q == pytest.approx([0.5**0.5, 0, 0, 0.5**0.5])
    assert np.isnan(pose.velocity).all()


def test_the_battery_and_the_global_origin_become_reports(px4_msgs):
    battery = px4_msgs.BatteryStatus(connected=True, remaining=0.125, warning=1, id=1)
    assert dds.report(battery, 3) == Battery(0.125, low=True, index=1)
    position = px4_msgs.VehicleLocalPosition(ref_lat=47.0, ref_lon=8.0, ref_alt=400.0)
    assert dds.report(position, 3) is None
    position.xy_global = position.z_global = True
    assert dds.report(position, 3) == GlobalOrigin(GeodeticPoint(47, 8, 400))


def test_real_messages_become_reports(px4_msgs):
    status = px4_msgs.VehicleStatus(system_id=3, arming_state=2, nav_state=4, failsafe=True)
    assert dds.report(status, 3) == VehicleStatus(armed=True, mode="hold", failsafe=True, can_arm=False)
    assert dds.report(status, 4) is None
    denied = Acknowledgement({Command.ARM, Command.DISARM}, "refused", "denied")
    assert dds.report(px4_msgs.VehicleCommandAck(command=400, result=2), 3) == denied

    odometry = px4_msgs.VehicleOdometry(
        pose_frame=1,
        velocity_frame=3,
        q=[0.0, 0.0, 0.0, 1.0],
        velocity=[2.0, 0.0, 0.0],
        reset_counter=5,
        position_variance=[0.25, 1.0, 4.0],
    )
    report = dds.report(odometry, 3)
    assert (*report.velocity_m_s, report.resets, *report.variances_m2) == (0, -2, 0, 5, 0.25, 1, 4)
    odometry.pose_frame = odometry.POSE_FRAME_FRD
    assert dds.report(odometry, 3) is None
