"""Reports and requests as PX4's uXRCE-DDS messages: the topics and fields of `px4_msgs` 1.14 to 1.17.

PX4 publishes best-effort, so a reliable subscriber hears nothing. It offers no parameters and no
texts over DDS. Messages to it have the timestamp 0, for which it takes the time of arrival: a stamp of ours
would make a setpoint look stale whenever its sync with our clock is off.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tlca_mpc.autopilots.link import (
    Battery,
    Command,
    GlobalOrigin,
    Odometry,
    Pose,
    Report,
    Request,
    Setpoint,
    VehicleStatus,
)
from tlca_mpc.autopilots.px4.commands import (
    AUTOPILOT,
    COMPANION,
    MAV_COMMANDS,
    MavCommand,
    Mode,
    acknowledgement,
)
from tlca_mpc.autopilots.px4.frames import (
    enu_from_ned,
    ned_from_enu,
    ned_from_frd,
    quaternion_ned_frd,
    rotation_enu_flu,
    swapped_yaw,
)
from tlca_mpc.autopilots.px4.setpoints import leading_yaw
from tlca_mpc.world.geodetic import GeodeticPoint

# Topics by the name of their message type.
SUBSCRIPTIONS = {
    "VehicleOdometry": "out/vehicle_odometry",
    "VehicleStatus": "out/vehicle_status",
    "VehicleCommandAck": "out/vehicle_command_ack",
    "VehicleLocalPosition": "out/vehicle_local_position",
    "BatteryStatus": "out/battery_status",
}
PUBLICATIONS = {
    "OffboardControlMode": "in/offboard_control_mode",
    "TrajectorySetpoint": "in/trajectory_setpoint",
    "VehicleCommand": "in/vehicle_command",
    "VehicleOdometry": "in/vehicle_visual_odometry",
}
_MODES: dict[str, Mode] = {
    "OFFBOARD": "offboard",
    "AUTO_LOITER": "hold",
    "AUTO_LAND": "land",
    "DESCEND": "descend",
    "AUTO_RTL": "return",
    "POSCTL": "position",
}
SET_GPS_GLOBAL_ORIGIN = 100_000  # a command of PX4's own
POSE_FRAME_NED = 1
_BATTERY_FINE = (0, 7)  # no warning, and charging; the releases name these differently


def topic(namespace: str, message_type: type, topics: Mapping[str, str] = SUBSCRIPTIONS) -> str:
    """The topic of a `px4_msgs` class, with the version suffix that its release gives it."""
    version = getattr(message_type, "MESSAGE_VERSION", 0)
    name = topics[message_type.__name__] + (f"_v{version}" if version else "")
    return "/" + "/".join(filter(None, [namespace.strip("/"), "fmu", name]))


def report(message: Any, system_id: int) -> Report | None:
    """The report in a received message. None if it is another system's, or is not referred to north."""
    match type(message).__name__:
        case "VehicleStatus" if message.system_id == system_id:
            modes = {getattr(message, f"NAVIGATION_STATE_{name}"): mode for name, mode in _MODES.items()}
            return VehicleStatus(
                armed=message.arming_state == message.ARMING_STATE_ARMED,
                mode=modes.get(message.nav_state, "other"),
                failsafe=message.failsafe and not message.failsafe_and_user_took_over,
                can_arm=message.pre_flight_checks_pass,
            )
        case "VehicleCommandAck" if message.target_component in (0, COMPANION):
            return acknowledgement(message.command, message.result)
        case "VehicleLocalPosition" if message.xy_global and message.z_global:
            return GlobalOrigin(GeodeticPoint(message.ref_lat, message.ref_lon, message.ref_alt))
        case "BatteryStatus" if message.connected:
            level = message.remaining if message.remaining >= 0 else None
            return Battery(level, message.warning not in _BATTERY_FINE, message.id)
        case "VehicleOdometry" if message.pose_frame == message.POSE_FRAME_NED:
            position, velocity, attitude = (
                np.array(field, dtype=float) for field in (message.position, message.velocity, message.q)
            )
            if message.velocity_frame == message.VELOCITY_FRAME_BODY_FRD:
                velocity = ned_from_frd(velocity, attitude)
            elif message.velocity_frame != message.VELOCITY_FRAME_NED:
                return None
            time_s = message.timestamp_sample / 1e6
            return Odometry(
                time_s,
                enu_from_ned(position),
                enu_from_ned(velocity),
                message.reset_counter,
                rotation_enu_flu(attitude),
                message.position_variance.tolist(),
            )
    return None


def publications(requests: Sequence[Request], system_id: int) -> list[tuple[str, dict[str, Any]]]:
    """The type name and the fields of each message to publish."""
    result: list[tuple[str, dict[str, Any]]] = []
    for request in requests:
        if isinstance(request, Command):
            result.append(("VehicleCommand", _command(MAV_COMMANDS[request], system_id)))
        elif isinstance(request, Setpoint):
            result.append(("OffboardControlMode", {"position": True, "velocity": True, "acceleration": True}))
            # PX4's other modes write to this same topic, so outside Offboard it would fight the pilot.
            if request.engaged:
                result.append(("TrajectorySetpoint", _setpoint(request)))
        elif isinstance(request, GlobalOrigin):
            place = request.place
            command = MavCommand(
                SET_GPS_GLOBAL_ORIGIN, (*[0.0] * 4, place.latitude, place.longitude, place.height)
            )
            result.append(("VehicleCommand", _command(command, system_id)))
        elif isinstance(request, Pose):
            result.append(("VehicleOdometry", _pose(request)))
    return result


def _pose(pose: Pose) -> dict[str, Any]:
    unknown = (
        "velocity",
        "angular_velocity",
        "position_variance",
        "orientation_variance",
        "velocity_variance",
    )
    return dict.fromkeys(unknown, [math.nan] * 3) | {
        "pose_frame": POSE_FRAME_NED,
        "position": ned_from_enu(pose.position_m).tolist(),
        "q": quaternion_ned_frd(pose.attitude).tolist(),
    }


def _command(command: MavCommand, system_id: int) -> dict[str, Any]:
    return {f"param{index}": value for index, value in enumerate(command.parameters, 1)} | {
        "command": command.number,
        "target_system": system_id,
        "target_component": AUTOPILOT,
        "source_system": system_id,
        "source_component": COMPANION,
        "from_external": True,
    }


def _setpoint(setpoint: Setpoint) -> dict[str, Any]:
    yaw = math.nan
    if setpoint.yaw_rad is not None:
        yaw = swapped_yaw(leading_yaw(setpoint.yaw_rad, setpoint.yaw_rate_rad_s))
    return {
        "position": ned_from_enu(setpoint.position_m).tolist(),
        "velocity": ned_from_enu(setpoint.velocity_m_s).tolist(),
        "acceleration": ned_from_enu(setpoint.acceleration_m_s2).tolist(),
        "jerk": [math.nan] * 3,
        "yaw": yaw,
        "yawspeed": math.nan,
    }
