"""Arming, flight modes and the touchdown for a Crazyflie, whose firmware has no modes. No I/O, no clock.

An armed Crazyflie follows any setpoint at once, and most arm by themselves when they are switched on. So it
counts as armed only on the bridge's command or while it flies, and gets no setpoint before it is engaged.
"""

import math
from dataclasses import dataclass, replace
from enum import IntFlag
from typing import Literal

import numpy as np

from tlca_mpc.autopilots.crazyflie.height_trim import HeightTrim
from tlca_mpc.autopilots.link import Command, Odometry, Setpoint, VehicleStatus
from tlca_mpc.world.heading import yaw_of

HANDOVER_M = 0.2  # the height from which it touches down
SINK_M_S = 0.3  # gentle for its legs
# The setpoint sinks as far below the ground as it began above, since the ground's height is not exact.
SINK_S = 2 * HANDOVER_M / SINK_M_S
REPEAT_S = 0.25  # between two requests to stop the motors
LEAST_STOPPING_S = 0.6  # they are repeated this long at least: a setpoint that overtakes one undoes it

Mode = Literal["idle", "armed", "full_state", "landing", "stopping"]


class Supervisor(IntFlag):
    """The bits of the firmware's log variable `supervisor.info`."""

    CAN_BE_ARMED = 1
    IS_ARMED = 2
    AUTO_ARM = 4
    CAN_FLY = 8
    IS_FLYING = 16
    IS_TUMBLED = 32
    IS_LOCKED = 64
    IS_CRASHED = 128


_PROBLEMS = {
    Supervisor.IS_LOCKED: "it is locked after an emergency stop or a lost link; switch it off and on",
    Supervisor.IS_TUMBLED: "it has tumbled; stand it upright",
    Supervisor.IS_CRASHED: "it has crashed; switch it off and on",
}


@dataclass(frozen=True)
class Arming:
    """A call of the server's service `arm`."""

    arm: bool


class SetpointsStop:
    """A call of `notify_setpoints_stop`. With no high-level command in force, it stops the motors."""


Action = Setpoint | Arming | SetpointsStop


class Commander:
    """Turns the bridge's commands and setpoints into what the server must be sent."""

    def __init__(self) -> None:
        self.mode: Mode = "idle"
        self._flags = Supervisor(0)
        self._yaw = 0.0  # rad; a full state always has one
        self._touchdown = np.zeros(3)  # m, where the touchdown began
        self._trim = HeightTrim(0.0, 0.0)
        self._since = self._stopped_at = -math.inf

    def hear(self, flags: Supervisor) -> None:
        """Take the supervisor's latest bits."""
        self._flags = flags
        # After a crash it may arm itself again, and must then find no setpoints.
        if self.mode in ("full_state", "landing") and Supervisor.CAN_FLY not in flags:
            self.mode = "idle"

    def status(self, problem: str) -> VehicleStatus:
        """The status for the bridge. `problem` is a further reason not to take off, or empty."""
        problem = next((text for flag, text in _PROBLEMS.items() if flag in self._flags), problem)
        armed = self._active if self.mode in ("idle", "stopping") else Supervisor.CAN_FLY in self._flags
        can_arm = bool(self._flags & (Supervisor.CAN_BE_ARMED | Supervisor.CAN_FLY)) and not problem
        return VehicleStatus(armed, self.mode, failsafe=False, can_arm=can_arm, problem=problem)

    def command(self, command: Command, odometry: Odometry, now: float) -> list[Action]:
        """Obey a command, given the latest odometry."""
        if command is Command.ARM:
            self.mode = "armed"
            return self._arming(True)
        if command is Command.ENGAGE and self.mode == "armed" and Supervisor.CAN_FLY in self._flags:
            self.mode, self._trim = "full_state", HeightTrim(odometry.position_m[2], now)
            self._yaw = 0.0 if odometry.attitude is None else float(yaw_of(odometry.attitude))
        elif command is Command.LAND and self.mode == "full_state":
            self.mode, self._since, self._touchdown = "landing", now, odometry.position_m
        elif command is Command.DISARM and self.mode != "idle":
            self.mode, self._since = "stopping", now
        return []

    def follow(self, setpoint: Setpoint, odometry: Odometry | None, now: float) -> list[Action]:
        """Pass a setpoint on while engaged, trimmed for its sag. One without a yaw keeps the last heading."""
        if self.mode != "full_state" or not setpoint.engaged:
            return []
        if odometry:
            self._trim.update(setpoint, odometry, now)
        setpoint = replace(setpoint, position_m=setpoint.position_m + np.array([0, 0, self._trim.height]))
        if setpoint.yaw_rad is None:
            return [replace(setpoint, yaw_rad=self._yaw, yaw_rate_rad_s=0.0)]
        self._yaw = setpoint.yaw_rad
        return [setpoint]

    def tick(self, now: float) -> list[Action]:
        """Touch down and stop the motors. Call it once a setpoint period.

        The firmware's own landing is not used: the motors would stand between the end of the setpoints and
        that command, and a late setpoint would cancel it.
        """
        if self.mode == "landing":
            if (elapsed := now - self._since) < SINK_S:
                velocity = np.array([0, 0, -SINK_M_S])
                return [
                    Setpoint(self._touchdown + velocity * elapsed, velocity, np.zeros(3), True, self._yaw)
                ]
            self.mode, self._since = "stopping", now
        if self.mode != "stopping" or now - self._stopped_at < REPEAT_S:
            return []
        if now - self._since > LEAST_STOPPING_S and not self._active:
            self.mode = "idle"
            return []
        self._stopped_at = now
        return [SetpointsStop(), *self._arming(False)]

    @property
    def _active(self) -> bool:
        """Whether it flies, or somebody has armed it."""
        by_hand = Supervisor.IS_ARMED in self._flags and Supervisor.AUTO_ARM not in self._flags
        return by_hand or Supervisor.IS_FLYING in self._flags

    def _arming(self, arm: bool) -> list[Action]:
        return [] if Supervisor.AUTO_ARM in self._flags else [Arming(arm)]
