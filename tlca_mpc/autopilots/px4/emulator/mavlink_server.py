"""Simulated quadrotors that speak PX4's MAVLink on loopback, for tests of the bridge and of other clients."""

import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mav

from tlca_mpc.autopilots.px4 import frames
from tlca_mpc.autopilots.px4.addresses import LAST_OWN_SEND_PORT, LISTEN_PORT, LOOPBACK, SEND_PORT
from tlca_mpc.autopilots.px4.commands import AUTOPILOT
from tlca_mpc.autopilots.px4.emulator.commander import Commander
from tlca_mpc.autopilots.px4.emulator.fleet import Px4Fleet
from tlca_mpc.autopilots.px4.mavlink import (
    CUSTOM_MODES,
    HEARTBEAT_PERIOD_S,
    MODES,
    POSITION_VARIANCES,
    messages,
    place_in,
    scaled,
)
from tlca_mpc.autopilots.px4.parameters import SWARM_PARAMETERS
from tlca_mpc.autopilots.transport import Channel, UdpChannel
from tlca_mpc.world.geodetic import ANY_SITE, GeodeticPoint
from tlca_mpc.world.types import Array

ESTIMATE_PERIOD_S = 1 / 30  # PX4's rate of odometry on an onboard link
UNKNOWN_COVARIANCE = [math.nan] * 21  # MAVLink's upper triangle of a 6 x 6 matrix
TEXT_CHUNK = 50  # bytes of a text in one STATUSTEXT


class StandIn(Px4Fleet):
    """The PX4 emulator: x500 quadrotors that answer on 127.0.0.1 as the instances of PX4 SITL do.

    Vehicle i stands on pad i and has system id i + 1. Time passes only in `advance`.

    Args:
        pads: Where the vehicles stand, in m in the shared frame, shape (drones, 3).
        port_offset: Added to every UDP port of PX4 SITL.
        parameters: The PX4 parameters that differ from PX4's defaults; by default the recommended ones.
        site: Where the shared frame's origin lies on the globe. With None the vehicles fly by motion capture.

    Raises:
        SetupError: If a UDP port cannot be opened.
    """

    def __init__(
        self,
        pads: Array,
        port_offset: int = 0,
        parameters: Mapping[str, int | float] = SWARM_PARAMETERS,
        site: GeodeticPoint | None = ANY_SITE,
    ) -> None:
        super().__init__(pads, parameters, site)
        self.ports: list[Port] = []
        try:
            for index, commander in enumerate(self.commanders):
                local = (LOOPBACK, LISTEN_PORT + index + port_offset)
                remote = (LOOPBACK, min(SEND_PORT + index, LAST_OWN_SEND_PORT) + port_offset)
                self.ports.append(Port(UdpChannel(local, remote), index + 1, commander))
        except BaseException:
            self.close()
            raise

    def advance(self, gusts: Array | float = 0.0) -> None:
        """Obey the messages that have arrived, fly for one `period`, and send the reports that are due.

        Args:
            gusts: The wind's push in m/s², of a shape that broadcasts to (drones, 3).
        """
        for port in self.ports:
            port.listen()
        super().advance(gusts)
        bodies = self.airframes
        for index, port in enumerate(self.ports):
            port.report(bodies.positions[index], bodies.velocities[index], bodies.attitudes[index], self.time)

    def close(self) -> None:
        """Release the sockets."""
        for port in self.ports:
            port.channel.close()


class Port:
    """One vehicle's MAVLink port, and the faults that a test can inject."""

    def __init__(self, channel: Channel, system_id: int, commander: Commander) -> None:
        self.channel, self.commander = channel, commander
        self.cut = False  # while set, nothing passes in either direction
        self.setpoint_came = False  # set by every setpoint that the bridge sends, even into a cut link
        self._has_partner = False
        self._codec = mav.MAVLink(self, system_id, AUTOPILOT)
        self._now = self._heartbeat_due = self._estimate_due = 0.0

    def reset_estimator(self, jump_enu_m: Array) -> None:
        """Make the position estimate jump, as an estimator reset does.

        Args:
            jump_enu_m: The jump in m, east, north and up, shape (3,).
        """
        self.commander.estimator.jump(jump_enu_m)

    def take_over(self) -> None:
        """Act as a pilot who switches to the mode Position and leaves the sticks centred."""
        self.commander.set_mode("position")

    def write(self, data: bytes) -> None:
        """Send the codec's bytes, unless the link is cut."""
        if not self.cut:
            self.channel.write(data)

    def listen(self) -> None:
        """Obey the messages that are meant for this vehicle."""
        for message in messages(self.channel, self._codec):
            self.setpoint_came |= message.get_type() == "SET_POSITION_TARGET_LOCAL_NED"
            if self.cut or getattr(message, "target_system", 0) not in (0, self._codec.srcSystem):
                continue
            if not self._has_partner:  # PX4 keeps its first one until it restarts
                self.channel.answer_last_sender()
                self._has_partner = True
            match message.get_type():
                case "SET_POSITION_TARGET_LOCAL_NED" if message.coordinate_frame == mav.MAV_FRAME_LOCAL_NED:
                    self._take_setpoint(message)
                case "VISION_POSITION_ESTIMATE":
                    self.commander.see(frames.enu_from_ned(np.array([message.x, message.y, message.z])))
                case "SET_GPS_GLOBAL_ORIGIN":
                    self.commander.estimator.set_reference(place_in(message))
                case "TIMESYNC" if message.tc1 == 0:
                    self._codec.timesync_send(max(round(self._now * 1e9), 1), message.ts1)
                case "COMMAND_LONG" | "COMMAND_INT":
                    sender = (message.get_srcSystem(), message.get_srcComponent())
                    self._codec.command_ack_send(message.command, self._obey(message), 0, 0, *sender)
                case "PARAM_REQUEST_READ" | "PARAM_SET" if message.param_id in self.commander.parameters:
                    self._serve_parameter(message)

    def report(self, position: Array, velocity: Array, attitude: Array, now: float) -> None:
        """Send whatever is due, at PX4's rates."""
        self._now = now
        if now >= self._heartbeat_due:
            self._heartbeat_due += HEARTBEAT_PERIOD_S
            self._send_status()
        while self.commander.messages:
            text = (
                f"{self.commander.messages.popleft()}\t".encode()
            )  # the tab marks a text that is an event too
            for number, start in enumerate(range(0, len(text), TEXT_CHUNK)):
                self._codec.statustext_send(
                    mav.MAV_SEVERITY_CRITICAL, text[start : start + TEXT_CHUNK], 1, number
                )
        if now >= self._estimate_due:
            self._estimate_due += ESTIMATE_PERIOD_S
            local = frames.ned_from_enu(position - self.commander.estimator.origin)
            motion = frames.ned_from_enu(velocity)
            variance = self.commander.estimator.accuracy_m**2
            covariance = [variance if index in POSITION_VARIANCES else math.nan for index in range(21)]
            self._codec.local_position_ned_send(round(now * 1e3), *local, *motion)
            self._codec.odometry_send(
                round(now * 1e6), mav.MAV_FRAME_LOCAL_NED, mav.MAV_FRAME_LOCAL_NED,
                *local, frames.quaternion_ned_frd(attitude), *motion, math.nan, math.nan, math.nan,
                covariance, UNKNOWN_COVARIANCE,
                self.commander.estimator.resets, mav.MAV_ESTIMATOR_TYPE_AUTOPILOT,
            )  # fmt: skip

    def _send_status(self) -> None:
        status = self.commander.status
        flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mav.MAV_MODE_FLAG_SAFETY_ARMED * status.armed
        active = mav.MAV_STATE_CRITICAL if status.failsafe else mav.MAV_STATE_ACTIVE
        self._codec.heartbeat_send(
            mav.MAV_TYPE_QUADROTOR, mav.MAV_AUTOPILOT_PX4, flags, CUSTOM_MODES[self.commander.mode],
            active if status.armed else mav.MAV_STATE_STANDBY if status.can_arm else mav.MAV_STATE_UNINIT,
        )  # fmt: skip
        landed = mav.MAV_LANDED_STATE_ON_GROUND if self.commander.landed else mav.MAV_LANDED_STATE_IN_AIR
        self._codec.extended_sys_state_send(mav.MAV_VTOL_STATE_UNDEFINED, landed)
        state = mav.MAV_BATTERY_CHARGE_STATE_OK + self.commander.battery_warning
        self._codec.battery_status_send(
            0, mav.MAV_BATTERY_FUNCTION_ALL, mav.MAV_BATTERY_TYPE_LIPO, 2**15 - 1, [2**16 - 1] * 10,
            -1, -1, -1, round(100 * self.commander.battery), 0, state,
        )  # fmt: skip

    def _take_setpoint(self, message: Any) -> None:
        names = ("x", "y", "z", "vx", "vy", "vz", "afx", "afy", "afz")  # in the order of the mask's bits
        values = [
            math.nan if message.type_mask >> i & 1 else getattr(message, n) for i, n in enumerate(names)
        ]
        setpoint = frames.enu_from_ned(np.reshape(values, (3, 3)))
        setpoint[0] += self.commander.estimator.origin
        yaw = math.nan if message.type_mask & mav.POSITION_TARGET_TYPEMASK_YAW_IGNORE else message.yaw
        rate = (
            math.nan if message.type_mask & mav.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE else message.yaw_rate
        )
        yaw, rate = (value if math.isfinite(value) else math.nan for value in (yaw, rate))
        self.commander.offer(setpoint, np.array([frames.swapped_yaw(yaw), -rate]))

    def _obey(self, message: Any) -> int:
        match message.command:
            case mav.MAV_CMD_COMPONENT_ARM_DISARM:
                done = self.commander.set_armed(message.param1 == 1)
            case mav.MAV_CMD_NAV_LAND:
                done = self.commander.set_mode("land")
            case mav.MAV_CMD_DO_SET_MODE:
                main, sub = (int(p) if math.isfinite(p) else 0 for p in (message.param2, message.param3))
                mode = MODES.get(main << 16 | sub << 24)
                done = mode is not None and self.commander.set_mode(mode)
            case mav.MAV_CMD_REQUEST_MESSAGE if message.param1 == mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
                major, minor, patch = self.commander.firmware
                self._codec.autopilot_version_send(
                    mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2, major << 24 | minor << 16 | patch << 8 | 0xFF,
                    0, 0, 0, *[[0] * 8] * 3, 0, 0, self._codec.srcSystem,
                )  # fmt: skip
                done = True
            case mav.MAV_CMD_REQUEST_MESSAGE if message.param1 == mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
                if reference := self.commander.estimator.reference:
                    self._codec.gps_global_origin_send(*scaled(reference))
                done = reference is not None
            case _:
                return mav.MAV_RESULT_UNSUPPORTED
        return mav.MAV_RESULT_ACCEPTED if done else mav.MAV_RESULT_TEMPORARILY_REJECTED

    def _serve_parameter(self, message: Any) -> None:
        name, parameters = message.param_id, self.commander.parameters
        whole = isinstance(parameters[name], int)
        layout, kind = ("<i", mav.MAV_PARAM_TYPE_INT32) if whole else ("<f", mav.MAV_PARAM_TYPE_REAL32)
        if message.get_type() == "PARAM_SET" and message.param_type == kind:
            (parameters[name],) = struct.unpack(layout, struct.pack("<f", message.param_value))
        (value,) = struct.unpack("<f", struct.pack(layout, parameters[name]))
        self._codec.param_value_send(
            name.encode(), value, kind, len(parameters), list(parameters).index(name)
        )
