"""The emulator's commander: PX4's modes, arming, failsafe and parameters for one vehicle, without I/O."""

import math

import numpy as np

from tlca_mpc.autopilots.link import VehicleStatus
from tlca_mpc.autopilots.px4.commands import Mode
from tlca_mpc.autopilots.px4.emulator.controller import ATTITUDE_P, NO_YAW, SPEED_DOWN, VELOCITY_D
from tlca_mpc.world.types import Array

# PX4's defaults. The type of each value is the type of the parameter.
DEFAULT_PARAMETERS: dict[str, int | float] = {
    "COM_OBL_RC_ACT": 0,
    "COM_OF_LOSS_T": 1.0,
    "COM_DISARM_LAND": 2.0,
    "COM_DISARM_PRFLT": 10.0,
    "COM_SPOOLUP_TIME": 1.0,
    "COM_LOW_BAT_ACT": 0,
    "GF_ACTION": 2,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
    "MPC_ACC_HOR": 3.0,
    "MPC_JERK_AUTO": 4.0,
    "MPC_LAND_SPEED": 0.7,
    "RTL_RETURN_ALT": 30.0,
    "SYS_HITL": 0,
    # These are only reported; setting them changes nothing.
    "MPC_ACC_UP_MAX": 4.0,
    "MPC_ACC_DOWN_MAX": 3.0,
    "MC_ROLL_P": float(ATTITUDE_P[0]),
    "MPC_XY_VEL_D_ACC": float(VELOCITY_D[0]),
    "MPC_Z_VEL_MAX_DN": SPEED_DOWN,
}
HOME_M = 0.5  # in the mode Return, a waypoint this near counts as reached


class Commander:
    """Chooses the controller's setpoint. It works in the shared frame; only its port knows the origin."""

    def __init__(self, pad: Array, parameters: dict[str, int | float]) -> None:
        self.parameters = DEFAULT_PARAMETERS | parameters
        self.mode: Mode = "hold"
        self.armed = self.failsafe = self.powered = False
        self.landed = True
        self._position = self._home = pad
        self._velocity: Array = np.zeros(3)
        self._own = np.array([pad, np.zeros(3), np.zeros(3)])  # the setpoint of its own modes
        self._offered: Array = np.full((3, 3), np.nan)
        self._offered_yaw = NO_YAW
        self._now = self._idle_since = 0.0
        self._offered_at = -math.inf
        self._flown = False

    @property
    def status(self) -> VehicleStatus:
        """What its heartbeat reports."""
        return VehicleStatus(self.armed, self.mode, self.failsafe, not self.armed)

    @property
    def yaw(self) -> Array:
        """The yaw and the yaw rate to fly, shape (2,). Its own modes do not turn the vehicle."""
        return self._offered_yaw if self.mode == "offboard" else NO_YAW

    def offer(self, setpoint: Array, yaw: Array = NO_YAW) -> None:
        """Take an offboard setpoint, shape (3, 3), and its yaw and yaw rate. NaN is not controlled."""
        self._offered, self._offered_yaw, self._offered_at = setpoint, yaw, self._now

    def set_mode(self, mode: Mode) -> bool:
        """Change the flight mode. Returns whether PX4 would accept that."""
        if mode == "offboard" and self._offboard_lost:
            return False
        if mode != self.mode:
            self._own = np.array([self._position, self._velocity, np.zeros(3)])
        self.mode, self.failsafe = mode, False
        return True

    def set_armed(self, armed: bool) -> bool:
        """Arm or disarm. Returns whether PX4 would accept that."""
        if armed == self.armed:
            return True
        unfit = self.mode in ("land", "return") or (self.mode == "offboard" and self._offboard_lost)
        if not self.landed or (armed and unfit):
            return False
        self.armed, self.failsafe, self.powered, self._flown = armed, False, False, False
        self._home, self._idle_since = self._position, self._now
        if not armed and self.mode in ("land", "return"):
            self.set_mode("hold")
        return True

    def steer(self, position: Array, velocity: Array, grounded: bool, now: float, period: float) -> Array:
        """The position, velocity and acceleration to fly for the next `period` (s), shape (3, 3)."""
        self._position, self._velocity, self._now, self.landed = position, velocity, now, grounded
        if self.armed and self.mode == "offboard" and self._offboard_lost:
            self._fail_safe()
        setpoint = self._offered if self.mode == "offboard" else self._navigate(period)
        free = np.isnan(setpoint)
        idle = np.array([position, np.where(free[0], velocity, 0), np.zeros(3)])
        setpoint = np.where(free, idle, setpoint)
        self._switch_motors(setpoint)
        return setpoint

    @property
    def _offboard_lost(self) -> bool:
        return self._now - self._offered_at > self.parameters["COM_OF_LOSS_T"]

    def _fail_safe(self) -> None:
        action = self.parameters["COM_OBL_RC_ACT"]
        if action in (6, 7):
            self.armed = False
        # There is no remote, so the manual modes fall back to the way home.
        self.set_mode("hold" if action >= 5 else "land" if action == 4 else "return")
        self.failsafe = True

    def _navigate(self, period: float) -> Array:
        position, velocity, acceleration = self._own
        wanted = self._wanted_velocity(position)
        gap = float(np.linalg.norm(wanted - velocity))
        # As hard as it may, but easing off in time to meet the wanted velocity.
        jerk = self.parameters["MPC_JERK_AUTO"]
        size = min(self.parameters["MPC_ACC_HOR"], math.sqrt(jerk * gap), gap / period)
        change = (wanted - velocity) * size / max(gap, 1e-9) - acceleration
        acceleration = acceleration + change / max(float(np.linalg.norm(change)) / (jerk * period), 1)
        self._own = np.array([position + velocity * period, velocity + acceleration * period, acceleration])
        if self.landed:
            self._own = np.array([self._position, np.zeros(3), np.zeros(3)])
        return self._own

    def _wanted_velocity(self, position: Array) -> Array:
        way = self._home - position
        if self.mode == "return" and np.linalg.norm(way[:2]) > HOME_M:
            way[2] += self.parameters["RTL_RETURN_ALT"]
            way = way * [0, 0, 1] if way[2] > HOME_M else way * [1, 1, 0]
            return way / max(float(np.linalg.norm(way)) / 2, 1)
        return np.array(
            [0, 0, -self.parameters["MPC_LAND_SPEED"] if self.mode in ("land", "return") else 0.0]
        )

    def _switch_motors(self, setpoint: Array) -> None:
        idle_s = self._now - self._idle_since
        wants_up = setpoint[0, 2] > self._position[2] or setpoint[1, 2] > 0
        spooled = self._flown or idle_s >= self.parameters["COM_SPOOLUP_TIME"]
        self.powered = self.armed and (not self.landed or (spooled and bool(wants_up)))
        if not self.landed:
            self._flown, self._idle_since = True, self._now
        elif idle_s >= self.parameters["COM_DISARM_LAND" if self._flown else "COM_DISARM_PRFLT"]:
            self.set_armed(False)
