"""Reports and requests as PX4's uXRCE-DDS messages: the topics and fields of `px4_msgs` 1.14 to 1.17.

PX4 publishes best-effort, so a reliable subscriber hears nothing. It offers no parameters over DDS.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tlca_mpc.autopilots.link import Command, Odometry, Report, Request, Setpoint, VehicleStatus
from tlca_mpc.autopilots.px4.commands import MAV_COMMANDS, MavCommand, Mode, acknowledgement
from tlca_mpc.autopilots.px4.frames import (
    enu_from_ned,
    ned_from_enu,
    ned_from_frd,
    rotation_enu_flu,
    swapped_yaw,
)
from tlca_mpc.autopilots.px4.setpoints import leading_yaw

# Topics by the name of their message type.
SUBSCRIPTIONS = {
    "VehicleOdometry": "out/vehicle_odometry",
    "VehicleStatus": "out/vehicle_status",
    "VehicleCommandAck": "out/vehicle_command_ack",
}
PUBLICATIONS = {
    "OffboardControlMode": "in/offboard_control_mode",
    "TrajectorySetpoint": "in/trajectory_setpoint",
    "VehicleCommand": "in/vehicle_command",
}
_MODES: dict[str, Mode] = {
    "OFFBOARD": "offboard",
    "AUTO_LOITER": "hold",
    "AUTO_LAND": "land",
    "DESCEND": "descend",
    "AUTO_RTL": "return",
    "POSCTL": "position",
}
# MAVLink's component ids, which commands carry over DDS too.
AUTOPILOT = 1
COMPANION = 191


def topic(namespace: str, message_type: type) -> str:
    """The topic of a `px4_msgs` class, with the version suffix that its release gives it."""
    version = getattr(message_type, "MESSAGE_VERSION", 0)
    name = (SUBSCRIPTIONS | PUBLICATIONS)[message_type.__name__] + (f"_v{version}" if version else "")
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
            )
    return None


def publications(requests: Sequence[Request], system_id: int, now: float) -> list[tuple[str, dict[str, Any]]]:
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
    return [(name, {"timestamp": round(now * 1e6), **fields}) for name, fields in result]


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
