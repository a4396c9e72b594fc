"""The link to PX4 over MAVLink 2."""

import math
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mav

from tlca_mpc.autopilots.link import (
    Battery,
    Command,
    GlobalOrigin,
    Notice,
    Odometry,
    OriginRequest,
    Parameter,
    ParameterRequest,
    Pose,
    Receipt,
    Report,
    Request,
    Setpoint,
    VehicleStatus,
)
from tlca_mpc.autopilots.px4.commands import (
    AUTOPILOT,
    COMPANION,
    FIRMWARE,
    MAV_COMMANDS,
    Mode,
    acknowledgement,
    check_system_id,
    release,
)
from tlca_mpc.autopilots.px4.frames import (
    enu_from_ned,
    euler_ned_frd,
    ned_from_enu,
    ned_from_frd,
    rotation_enu_flu,
    swapped_yaw,
)
from tlca_mpc.autopilots.px4.setpoints import leading_yaw
from tlca_mpc.autopilots.transport import Channel, open_channel
from tlca_mpc.world.geodetic import GeodeticPoint

# PX4's `custom_mode`: the main mode in the third byte, the automatic mode in the fourth.
CUSTOM_MODES: dict[Mode, int] = {
    "position": 3 << 16,
    "hold": 4 << 16 | 3 << 24,
    "return": 4 << 16 | 5 << 24,
    "land": 4 << 16 | 6 << 24,
    "offboard": 6 << 16,
}
MODES = {number: mode for mode, number in CUSTOM_MODES.items()}
CUSTOM_MODES["descend"] = CUSTOM_MODES["land"]  # the heartbeat does not tell them apart
HEARTBEAT_PERIOD_S = 1.0  # MAVLink's convention
ODOMETRY_PERIOD_S = 0.02  # asked of PX4: one estimate for each setpoint
# Between two TIMESYNC messages beside the setpoints. PX4 echoes them, which shows that it still hears the
# bridge; its heartbeat is too slow to show a short failsafe.
RECEIPT_PERIOD_S = 0.035
IGNORE_HEADING = mav.POSITION_TARGET_TYPEMASK_YAW_IGNORE | mav.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE
POSITION_VARIANCES = (0, 6, 11)  # their places in MAVLink's upper triangle of a 6 x 6 matrix
_BATTERY_FINE = (
    mav.MAV_BATTERY_CHARGE_STATE_UNDEFINED,
    mav.MAV_BATTERY_CHARGE_STATE_OK,
    mav.MAV_BATTERY_CHARGE_STATE_CHARGING,
)
MOST_READS = 500  # in one call, so that a flooded line cannot starve the setpoints


def messages(channel: Channel, codec: Any) -> Iterator[Any]:
    """The intact MAVLink messages that have arrived on the channel, parsed by pymavlink's `codec`."""
    codec.robust_parsing = True
    for _ in range(MOST_READS):
        data = channel.read()
        if not data:
            return
        yield from (message for message in codec.parse_buffer(data) or () if message.get_msgId() >= 0)


class MavlinkLink:
    """A `Link` to the autopilot with that system id. Other systems on the same line are ignored."""

    def __init__(self, url: str, system_id: int) -> None:
        check_system_id(system_id)
        self._channel = open_channel(url, hint=" For uXRCE-DDS write dds://NAMESPACE.", system_id=system_id)
        self._codec = mav.MAVLink(self._channel, system_id, COMPANION)
        self._target = (system_id, AUTOPILOT)
        self._heartbeat_at = self._receipt_asked_at = -math.inf
        self._odometry_heard = False
        self._text = ""  # the chunks so far of one of PX4's messages

    def receive(self) -> list[Report]:
        reports = []
        for message in messages(self._channel, self._codec):
            if (message.get_srcSystem(), message.get_srcComponent()) == self._target:
                self._channel.answer_last_sender()
                if (
                    report := self._notice(message)
                    if message.get_type() == "STATUSTEXT"
                    else _report(message)
                ):
                    self._odometry_heard |= isinstance(report, Odometry)
                    reports.append(report)
        return reports

    def send(self, requests: Sequence[Request], now: float) -> None:
        if now - self._heartbeat_at >= HEARTBEAT_PERIOD_S:
            self._heartbeat_at = now
            self._send_heartbeat()
        for request in requests:
            match request:
                case Setpoint():
                    self._send_setpoint(request, now)
                case Command():
                    number, parameters = MAV_COMMANDS[request]
                    self._codec.command_long_send(*self._target, number, 0, *parameters)
                case ParameterRequest(name) if name == FIRMWARE:
                    self._ask_for(mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
                case ParameterRequest(name):
                    self._codec.param_request_read_send(*self._target, name.encode(), -1)
                case OriginRequest():
                    self._ask_for(mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
                case GlobalOrigin(place):
                    self._codec.set_gps_global_origin_send(self._target[0], *scaled(place))
                case Pose():
                    # PX4 stamps it on arrival, since the bridge does not answer its time sync.
                    self._codec.vision_position_estimate_send(
                        round(now * 1e6), *ned_from_enu(request.position_m), *euler_ned_frd(request.attitude),
                        [math.nan] * 21,
                    )  # fmt: skip

    def close(self) -> None:
        self._channel.close()

    def _notice(self, message: Any) -> Notice | None:
        """The warning in a STATUSTEXT, with the chunks before it. Mere information is left out."""
        self._text = (self._text if message.chunk_seq else "") + message.text
        if message.severity > mav.MAV_SEVERITY_WARNING:
            return None
        # A text that fills its last chunk has no end mark, so each chunk gives the text so far.
        return Notice("".join(filter(str.isprintable, self._text)).strip())

    def _ask_for(self, message_id: int) -> None:
        self._codec.command_long_send(*self._target, mav.MAV_CMD_REQUEST_MESSAGE, 0, message_id, *[0] * 6)

    def _send_setpoint(self, setpoint: Setpoint, now: float) -> None:
        motion = np.array([setpoint.position_m, setpoint.velocity_m_s, setpoint.acceleration_m_s2])
        mask, yaw = IGNORE_HEADING, 0.0
        if setpoint.yaw_rad is not None:
            mask = mav.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE
            yaw = swapped_yaw(leading_yaw(setpoint.yaw_rad, setpoint.yaw_rate_rad_s))
        self._codec.set_position_target_local_ned_send(
            round(now * 1000) % 2**32, *self._target, mav.MAV_FRAME_LOCAL_NED, mask,
            *ned_from_enu(motion).ravel(), yaw, 0,
        )  # fmt: skip
        if now - self._receipt_asked_at >= RECEIPT_PERIOD_S:
            self._receipt_asked_at = now
            self._codec.timesync_send(0, round(now * 1e9))

    def _send_heartbeat(self) -> None:
        self._codec.heartbeat_send(
            mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE
        )
        # Only a port in PX4's mode Onboard streams odometry unasked.
        if not self._odometry_heard:
            self._codec.command_long_send(
                *self._target, mav.MAV_CMD_SET_MESSAGE_INTERVAL, 0,
                mav.MAVLINK_MSG_ID_ODOMETRY, ODOMETRY_PERIOD_S * 1e6, 0, 0, 0, 0, 0,
            )  # fmt: skip
        self._odometry_heard = False


def scaled(place: GeodeticPoint) -> tuple[int, int, int]:
    """Latitude and longitude in 1e-7 degrees and the height in mm, as MAVLink has them."""
    return round(place.latitude * 1e7), round(place.longitude * 1e7), round(place.height * 1e3)


def place_in(message: Any) -> GeodeticPoint:
    """The place in a message about the global origin."""
    return GeodeticPoint(message.latitude / 1e7, message.longitude / 1e7, message.altitude / 1e3)


def _report(message: Any) -> Report | None:
    match message.get_type():
        case "HEARTBEAT" if message.autopilot == mav.MAV_AUTOPILOT_PX4:
            return VehicleStatus(
                armed=bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED),
                mode=MODES.get(message.custom_mode, "other"),
                failsafe=message.system_status == mav.MAV_STATE_CRITICAL,
                can_arm=message.system_status == mav.MAV_STATE_STANDBY,
            )
        case "ODOMETRY":
            return _odometry(message)
        case "TIMESYNC" if message.tc1:
            return Receipt(message.ts1 / 1e9)
        case "BATTERY_STATUS":
            level = message.battery_remaining / 100 if message.battery_remaining >= 0 else None
            return Battery(level, message.charge_state not in _BATTERY_FINE, message.id)
        case "GPS_GLOBAL_ORIGIN":
            return GlobalOrigin(place_in(message))
        case "AUTOPILOT_VERSION":
            major, minor = message.flight_sw_version >> 24, message.flight_sw_version >> 16 & 0xFF
            return Parameter(FIRMWARE, release(major, minor))
        case "COMMAND_ACK" if message.target_component in (0, COMPANION):
            return acknowledgement(message.command, message.result)
        case "PARAM_VALUE":
            value = message.param_value
            if message.param_type == mav.MAV_PARAM_TYPE_INT32:
                # PX4 puts an integer's bytes into the float field.
                (value,) = struct.unpack("<i", struct.pack("<f", value))
            return Parameter(message.param_id, value)
    return None


def _odometry(message: Any) -> Odometry | None:
    """The report in an ODOMETRY message. None unless it is referred to north, as the shared frame is."""
    frames = (message.frame_id, message.child_frame_id)
    velocity, attitude = np.array([message.vx, message.vy, message.vz]), np.array(message.q)
    if frames == (mav.MAV_FRAME_LOCAL_NED, mav.MAV_FRAME_BODY_FRD):
        velocity = ned_from_frd(velocity, attitude)
    elif frames != (mav.MAV_FRAME_LOCAL_NED, mav.MAV_FRAME_LOCAL_NED):
        return None
    position = np.array([message.x, message.y, message.z])
    return Odometry(
        message.time_usec / 1e6,
        enu_from_ned(position),
        enu_from_ned(velocity),
        message.reset_counter,
        rotation_enu_flu(attitude),
        [message.pose_covariance[index] for index in POSITION_VARIANCES],
    )
