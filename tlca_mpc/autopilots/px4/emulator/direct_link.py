"""A bridge's link to an emulated PX4 in the same process, without MAVLink and without sockets."""

import math
from collections.abc import Sequence

import numpy as np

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
)
from tlca_mpc.autopilots.px4.commands import FIRMWARE, MAV_COMMANDS, acknowledgement, release
from tlca_mpc.autopilots.px4.emulator.fleet import Px4Fleet
from tlca_mpc.autopilots.px4.setpoints import leading_yaw

STATUS_PERIOD_S = 1.0  # as MAVLink's heartbeat, the slower of PX4's two links


class DirectLink:
    """A `Link` to the vehicle with that index. While `cut` is set, nothing passes in either direction."""

    def __init__(self, fleet: Px4Fleet, index: int) -> None:
        self.cut = False
        self._fleet, self._index, self._commander = fleet, index, fleet.commanders[index]
        self._answers: list[Report] = []
        self._status_due = 0.0

    def receive(self) -> list[Report]:
        bodies, index, now = self._fleet.airframes, self._index, self._fleet.time
        reports, self._answers, estimator = self._answers, [], self._commander.estimator
        position, velocity = bodies.positions[index] - estimator.origin, bodies.velocities[index].copy()
        attitude, variances = bodies.attitudes[index].copy(), [estimator.accuracy_m**2] * 3
        reports.append(Odometry(now, position, velocity, estimator.resets, attitude, variances))
        while self._commander.messages:
            reports.append(Notice(self._commander.messages.popleft()))
        if now >= self._status_due:
            self._status_due = now + STATUS_PERIOD_S
            reports += [
                self._commander.status,
                Battery(self._commander.battery, self._commander.battery_warning > 0),
            ]
        return [] if self.cut else reports

    def send(self, requests: Sequence[Request], now: float) -> None:
        commander = self._commander
        for request in () if self.cut else requests:
            match request:
                case Setpoint():
                    self._offer(request)
                    self._answers.append(Receipt(now))
                case Command():
                    result = 0 if self._obey(request) else 1
                    self._answers.append(acknowledgement(MAV_COMMANDS[request].number, result))
                case ParameterRequest(name) if name in commander.parameters:
                    self._answers.append(Parameter(name, commander.parameters[name]))
                case ParameterRequest(name) if name == FIRMWARE:
                    self._answers.append(Parameter(name, release(*commander.firmware[:2])))
                case OriginRequest() if commander.estimator.reference:
                    self._answers.append(GlobalOrigin(commander.estimator.reference))
                case GlobalOrigin(place):
                    commander.estimator.set_reference(place)
                case Pose():
                    commander.see(request.position_m)

    def close(self) -> None:
        """There is nothing to release."""

    def _offer(self, setpoint: Setpoint) -> None:
        position = setpoint.position_m + self._commander.estimator.origin
        yaw = math.nan if setpoint.yaw_rad is None else leading_yaw(setpoint.yaw_rad, setpoint.yaw_rate_rad_s)
        motion = np.array([position, setpoint.velocity_m_s, setpoint.acceleration_m_s2])
        self._commander.offer(motion, np.array([yaw, math.nan]))

    def _obey(self, command: Command) -> bool:
        if command in (Command.ARM, Command.DISARM):
            return self._commander.set_armed(command is Command.ARM)
        return self._commander.set_mode("offboard" if command is Command.ENGAGE else "land")
