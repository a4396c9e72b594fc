"""The emulator's commander: PX4's modes, arming and parameters for one vehicle, without I/O."""

import math
from collections import deque

import numpy as np

from tlca_mpc.autopilots.link import VehicleStatus
from tlca_mpc.autopilots.px4.commands import Mode
from tlca_mpc.autopilots.px4.emulator.controller import NO_YAW
from tlca_mpc.autopilots.px4.emulator.defaults import DEFAULT_PARAMETERS, FIRMWARE
from tlca_mpc.autopilots.px4.emulator.estimator import Estimator
from tlca_mpc.autopilots.px4.emulator.failsafe import Failsafe
from tlca_mpc.autopilots.px4.emulator.land_detector import LandDetector
from tlca_mpc.autopilots.px4.emulator.navigator import Navigator
from tlca_mpc.world.types import Array

CHECK_PERIOD_S = 0.1  # PX4 runs its checks at 10 Hz, so it notices lost setpoints up to this much late
LANDS_IN_PLACE_SINCE = (1, 16)  # without a global position, older releases may land at their local origin
MOST_MESSAGES = 8  # that wait to be sent; PX4 drops the oldest too
_PREVENT_ARMING: tuple[Mode, ...] = ("land", "return", "descend")


class Commander:
    """Chooses the controller's setpoint. It works in the shared frame; its estimator has the origin."""

    def __init__(
        self, pad: Array, parameters: dict[str, int | float], estimator: Estimator | None = None
    ) -> None:
        self.parameters = DEFAULT_PARAMETERS | parameters
        self.estimator = estimator or Estimator(pad)
        self.firmware = FIRMWARE
        self.mode: Mode = "hold"  # the one that it flies in, which a failsafe may have chosen
        self.armed = self.failsafe = self.powered = False
        self.battery = 1.0  # the share of the charge that is left
        self.conditions: set[str] = set()  # injected causes of a failsafe, of `failsafe.ACTIONS`
        self.messages: deque[str] = deque(maxlen=MOST_MESSAGES)  # warnings for the operator, not yet sent
        self._intended: Mode = "hold"
        self._after_disarming: Mode = "hold"
        self._failsafe, self._land_detector = Failsafe(self.parameters), LandDetector()
        self._position = self._home = pad
        self._velocity: Array = np.zeros(3)
        self._navigator: Navigator | None = None
        self._offered: Array = np.full((3, 3), np.nan)
        self._offered_yaw = NO_YAW
        self._now = self._idle_since = self._check_due = 0.0
        self._offered_at = -math.inf
        self._flown_since = math.inf
        self._offboard_lost = True

    @property
    def landed(self) -> bool:
        """What its land detector says."""
        return self._land_detector.landed

    @property
    def status(self) -> VehicleStatus:
        """What its heartbeat reports. Whether it can arm depends on the mode that it is in."""
        return VehicleStatus(
            self.armed, self.mode, self.failsafe, not self.armed and not self._arming_problem
        )

    @property
    def battery_warning(self) -> int:
        """0 for none, 1 for low, 2 for critical and 3 for an emergency."""
        return sum(self.battery < self.parameters[f"BAT_{level}_THR"] for level in ("LOW", "CRIT", "EMERGEN"))

    @property
    def yaw(self) -> Array:
        """The yaw and the yaw rate to fly, shape (2,). Its own modes do not turn the vehicle."""
        return self._offered_yaw if self.mode == "offboard" else NO_YAW

    def offer(self, setpoint: Array, yaw: Array = NO_YAW) -> None:
        """Take an offboard setpoint, shape (3, 3), and its yaw and yaw rate. NaN is not controlled."""
        self._offered, self._offered_yaw, self._offered_at = setpoint, yaw, self._now
        if self._offboard_lost:
            self._check()

    def see(self, position_local: Array) -> None:
        """Take a position from motion capture. In flight it is too old to place the frame by."""
        self.estimator.feed(self._position - position_local if self.landed else None)

    def set_mode(self, mode: Mode) -> bool:
        """Change the flight mode. Returns whether PX4 would accept that; disarmed, it accepts any."""
        if self.armed and not self._can_run(mode):
            return False
        self._intended = mode
        if mode not in _PREVENT_ARMING:
            self._after_disarming = mode
        self._failsafe.clear()
        self._check()
        return True

    def set_armed(self, armed: bool) -> bool:
        """Arm or disarm. Returns whether PX4 would accept that."""
        if armed == self.armed:
            return True
        if problem := self._arming_problem if armed else "" if self.landed else "not landed":
            self.messages.append(f"{'Arming' if armed else 'Disarming'} denied: {problem}")
            return False
        self._switch_arming(armed)
        return True

    def steer(self, position: Array, velocity: Array, grounded: bool, now: float, period: float) -> Array:
        """The position, velocity and acceleration to fly for the next `period` (s), shape (3, 3)."""
        self._position, self._velocity, self._now = position, velocity, now
        self.estimator.advance(period)
        if now >= self._check_due - period / 2:
            self._check_due = now + CHECK_PERIOD_S
            self._check()
        setpoint = self._offered if self.mode == "offboard" else self._navigate(period)
        self._land_detector.update(grounded, setpoint[1, 2], self.armed, now)
        if (free := np.isnan(setpoint)).any():
            setpoint = np.where(free, [position, np.where(free[0], velocity, 0), np.zeros(3)], setpoint)
        self._switch_motors(setpoint)
        return setpoint

    def _can_run(self, mode: Mode) -> bool:
        if mode == "offboard":
            return not self._offboard_lost
        on_globe = self.estimator.reference is not None or mode not in ("hold", "return")
        return mode == "descend" or (self.estimator.valid and on_globe)

    @property
    def _arming_problem(self) -> str:
        if self.mode in _PREVENT_ARMING:
            return "mode not suitable for arming"
        if not self._can_run(self.mode):
            return "no offboard signal" if self.mode == "offboard" else "no valid global position"
        return "low battery" if self.battery_warning >= 2 else ""

    def _check(self) -> None:
        """Run the health checks and the failsafe, and enter the mode that follows from them."""
        stale = self._now - self._offered_at >= self.parameters["COM_OF_LOSS_T"]
        self._offboard_lost = stale or not self.estimator.valid
        action = None
        if self.armed:
            action = self._failsafe.select(
                self._active_conditions(), self._intended, self._can_run, self._now
            )
        if action and not self.failsafe:
            self.messages.append("Failsafe activated")
        if action == "fall":
            self._switch_arming(False)
            return
        self.failsafe = action is not None
        if (action or self._intended) != self.mode:
            self.mode, self._navigator = action or self._intended, None

    def _active_conditions(self) -> set[str]:
        measured = {
            "battery critical": self.battery_warning >= 2,
            "flight time exceeded": 0 < self.parameters["COM_FLT_TIME_MAX"] < self._now - self._flown_since,
        }
        return self.conditions | {name for name, active in measured.items() if active}

    def _switch_arming(self, armed: bool) -> None:
        self.armed, self.powered, self._flown_since = armed, False, math.inf
        self._home, self._idle_since = self._position, self._now
        if not armed:
            self._intended, self._failsafe = self._after_disarming, Failsafe(self.parameters)
        self._check()

    def _navigate(self, period: float) -> Array:
        if self.landed:
            self._navigator = None
            return np.array([self._position, np.zeros(3), np.zeros(3)])
        if self._navigator is None:
            self._navigator = Navigator(
                self.mode, self._position, self._velocity, self._home, self.parameters
            )
            if self.mode == "land" and self.estimator.reference is None:
                in_place = self.firmware >= LANDS_IN_PLACE_SINCE
                self._navigator.target = self._position if in_place else self.estimator.origin
        return self._navigator.advance(period)

    def _switch_motors(self, setpoint: Array) -> None:
        idle_s, flown = self._now - self._idle_since, self._flown_since < math.inf
        wants_up = setpoint[0, 2] > self._position[2] or setpoint[1, 2] > 0
        spooled = flown or idle_s >= self.parameters["COM_SPOOLUP_TIME"]
        self.powered = self.armed and (not self.landed or (spooled and bool(wants_up)))
        if not self.landed:
            self._flown_since, self._idle_since = min(self._flown_since, self._now), self._now
        elif self.armed and 0 < self.parameters["COM_DISARM_LAND" if flown else "COM_DISARM_PRFLT"] <= idle_s:
            self._switch_arming(False)
