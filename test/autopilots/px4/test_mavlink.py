import contextlib
import os
import select
import struct

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mav

from tlca_mpc.autopilots import transport
from tlca_mpc.autopilots.link import Command, Parameter, Pose, Setpoint, VehicleStatus
from tlca_mpc.autopilots.px4.mavlink import MavlinkLink
from tlca_mpc.errors import InputError, SetupError
from tlca_mpc.world.heading import level_attitude

TIMEOUT_S = 30


class Cable:
    """The autopilot's end of a pseudo-terminal, with the link at the other."""

    def __init__(self, cleanup):
        self.near, self.far = os.openpty()
        self.file = cleanup.enter_context(os.fdopen(self.near, "r+b", buffering=0))
        cleanup.callback(os.close, self.far)
        self.link = MavlinkLink(f"serial://{os.ttyname(self.far)}:921600", 7)
        cleanup.callback(self.link.close)
        self.px4 = mav.MAVLink(self.file, 7, 1)

    def report(self):
        while not (reports := self.link.receive()):
            assert select.select([self.far], [], [], TIMEOUT_S)[0]
        (only,) = reports
        return only

    def message(self, kind):
        while True:
            assert select.select([self.near], [], [], TIMEOUT_S)[0]
            message = self.px4.parse_char(self.file.read(1))
            if message and message.get_type() == kind:
                return message


@pytest.fixture
def cable(cleanup):
    return Cable(cleanup)


def test_noise_and_other_systems_are_skipped(cable):
    cable.file.write(b"\x00noise\r\n")
    mav.MAVLink(cable.file, 8, 1).heartbeat_send(2, 12, 1, 0x03040000, 3)
    cable.px4.heartbeat_send(2, 12, 129, 0x00060000, 4)
    assert cable.report() == VehicleStatus(armed=True, mode="offboard", failsafe=False, can_arm=False)


def test_integer_parameters_travel_as_bytes(cable):
    cable.px4.param_value_send(b"COM_OBL_RC_ACT", struct.unpack("<f", b"\5\0\0\0")[0], 6, 1, 0)
    assert cable.report() == Parameter("COM_OBL_RC_ACT", 5)


def test_a_velocity_along_the_body_is_turned_east_north_up(cable):
    facing_east = [0.5**0.5, 0, 0, 0.5**0.5]
    cable.px4.odometry_send(2_000_000, 1, 12, 1, 2, 3, facing_east, 2, 0, 0, 0, 0, 0, [0] * 21, [0] * 21, 9)
    odometry = cable.report()
    assert (odometry.time_s, odometry.resets, *odometry.position_m) == (2, 9, 2, 1, -3)
    assert odometry.velocity_m_s == pytest.approx([2, 0, 0], abs=1e-6)
    assert odometry.attitude == pytest.approx(np.eye(3), abs=1e-6)


def test_requests_are_addressed_to_its_own_vehicle(cable):
    cable.link.send([Setpoint(*np.arange(9.0).reshape(3, 3), True), Command.ENGAGE], 1.8e9)
    sent = cable.message("SET_POSITION_TARGET_LOCAL_NED")
    assert (sent.target_system, sent.coordinate_frame, sent.type_mask) == (7, 1, 0b110000000000)
    motion_ned = [sent.x, sent.y, sent.z, sent.vx, sent.vy, sent.vz, sent.afx, sent.afy, sent.afz]
    assert motion_ned == [1, 0, -2, 4, 3, -5, 7, 6, -8]
    sent = cable.message("COMMAND_LONG")
    assert (sent.target_system, sent.command, sent.param1, sent.param2) == (7, 176, 1, 6)


def test_a_yaw_is_sent_as_a_compass_heading_that_leads_the_turn(cable):
    cable.link.send([Setpoint(*np.zeros((3, 3)), True, yaw_rad=np.pi, yaw_rate_rad_s=0.28)], 0.0)
    sent = cable.message("SET_POSITION_TARGET_LOCAL_NED")
    assert (sent.type_mask, sent.yaw) == (0b100000000000, pytest.approx(-np.pi / 2 - 0.1))


def test_a_pose_is_sent_north_east_down_with_a_compass_heading(cable):
    cable.link.send([Pose(np.array([1.0, 2, 3]), level_attitude(0.5))], 0.0)
    sent = cable.message("VISION_POSITION_ESTIMATE")
    assert (sent.x, sent.y, sent.z) == (2, 1, -3)
    assert (sent.roll, sent.pitch, sent.yaw) == pytest.approx((0, 0, np.pi / 2 - 0.5), abs=1e-6)


def test_a_port_that_comes_back_under_its_name_is_opened_again(cleanup, tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "REOPEN_S", 0.0)
    name, (near, far) = tmp_path / "ttyACM0", os.openpty()
    name.symlink_to(os.ttyname(far))
    channel = transport.open_channel(f"serial://{name}:921600")
    cleanup.callback(channel.close)
    name.unlink()
    for end in (near, far):
        os.close(end)
    assert channel.read() == channel.read() == b""
    channel.write(b"lost")
    near, far = os.openpty()
    for end in (near, far):
        cleanup.callback(os.close, end)
    name.symlink_to(os.ttyname(far))
    channel.read()
    channel.write(b"back")
    assert select.select([near], [], [], TIMEOUT_S)[0]
    assert os.read(near, 4) == b"back"


def test_a_clogged_or_pulled_cable_is_only_silence(cable):
    cable.link.send([Command.LAND] * 700, 0.0)
    with contextlib.suppress(OSError):
        cable.file.close()
    cable.link.send([Command.LAND], 1.0)
    assert cable.link.receive() == []


def test_bad_addresses_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"udpin://HOST:PORT.*dds://NAMESPACE"):
        MavlinkLink("127.0.0.1:14540", 1)
    with pytest.raises(InputError, match="MAV_SYS_ID"):
        MavlinkLink(f"serial://{tmp_path}/none:57600", 0)
    with pytest.raises(SetupError, match="Check the cable"):
        MavlinkLink(f"serial://{tmp_path}/none:57600", 1)
    with pytest.raises(SetupError, match="Check the address"):
        MavlinkLink("udpin://127.0.0.1:99999", 1)
