"""The offboard state machine of one vehicle. It has no I/O and no clock."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tlca_mpc.autopilots.command_retry import CommandRetry
from tlca_mpc.autopilots.frames import local_ned_from_shared_m, ned_from_enu
from tlca_mpc.autopilots.link import Acknowledgement, Command, ParameterRequest, Report, Request, Setpoint
from tlca_mpc.autopilots.plan_tracker import PlanTracker
from tlca_mpc.autopilots.presence import Order, Phase, Presence
from tlca_mpc.autopilots.px4.profile import WANTED_PARAMETERS, Settings, tuned
from tlca_mpc.autopilots.px4.setpoints import setpoints
from tlca_mpc.autopilots.stopping_model import StoppingModel
from tlca_mpc.autopilots.vehicle_state import VehicleState
from tlca_mpc.errors import InputError
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State
from tlca_mpc.world.types import Array

PRESTREAM_S = 1.2  # PX4 enters Offboard only after a second of setpoints
PARAMETER_PERIOD_S = 1.0  # on the ground they are read again and again, so that a change is seen
COLUMN_LEAD_M = 0.6  # of the setpoint over the vehicle, which makes 0.6 m/s with MPC_Z_P = 1
HEARD_S = 0.05  # while the odometry is no older, setpoints are taken to get through
HANDOVER_M = 0.5  # above the ground, where PX4's landing and its touchdown detection take over

_ON_PLAN = ("hovering", "flying", "holding")
_STEERED = ("climbing", *_ON_PLAN, "descending")
# For each order: the phases in which it changes nothing, and those in which it is obeyed.
_ORDERS: dict[Order, tuple[tuple[Phase, ...], tuple[Phase, ...]]] = {
    "take_off": (("arming", "climbing"), ("connecting", "grounded")),
    "fly": (("flying",), ("hovering", "holding")),
    "hold": (("grounded", "climbing", "hovering"), ("flying", "holding")),
    "land": (
        ("grounded", "descending", "landing"),
        ("arming", "climbing", "hovering", "holding", "failsafe"),
    ),
}


class FlightStateMachine:
    """Call `tick` every 0.02 s. Each control step, pass `planner_state` and `hold_reason` to the drone's
    planner, and its plan to `follow`."""

    def __init__(self, settings: Settings) -> None:
        self.phase: Phase = "connecting"
        self.vehicle = VehicleState(settings)
        self._settings = settings
        self._limits = settings.limits.widened(settings.margin)
        self._tracker = PlanTracker(
            np.array([*settings.pad[:2], settings.hover_z], dtype=float), settings.margin
        )
        self._column = self._tracker.end  # the top of the column in use
        self._cleared = False  # whether the order to fly stands
        self._trouble = "not started"
        self._refusal = ""  # why the last take-off or landing failed
        self._attempt: CommandRetry | None = None
        self._ordered_at = self._asked_at = -math.inf
        self.stray: Sighting | None = None
        self._push = np.zeros(3)  # the last feed-forward sent while the vehicle was heard

    @property
    def hold_reason(self) -> str | None:
        """For the planner's `hold`."""
        return None if self.phase == "flying" else self._trouble or self.phase

    def planner_state(self, now: float) -> State:
        """For the planner's `observe`. Below its hover point the vehicle is reported to be there."""
        return self._state_aloft or State(now, self._tracker.end, np.zeros(3))

    @property
    def presence(self) -> Presence:
        """For the marshal and the other drones."""
        top = self.stray.state.position if self.stray else self._tracker.end
        column = np.array([[*top[:2], self._settings.pad[2]], top])
        trouble = "; ".join(filter(None, [self._trouble, self._refusal]))
        fallback = self._runaway(STEP_S)  # the bridge may die just before its next presence
        return Presence(self._settings.name, self.phase, trouble, column, self._limits, self.stray, fallback)

    def follow(self, plan: Plan, now: float) -> None:
        """Take the planner's plan, each step, whether it is new or not."""
        self._tracker.extend(plan, self._state_aloft, now)

    def order(self, order: Order, now: float) -> None:
        """Obey, or raise InputError with the cause. Repeating an order does no harm."""
        if order not in _ORDERS:
            raise InputError(f"There is no order {order!r}. Choose from {', '.join(_ORDERS)}.")
        idle, obeyed = _ORDERS[order]
        if self.phase in idle:
            if self.phase == "grounded":
                self._refusal = ""  # the operator has seen it, and may try again
            return
        faults = [] if self.phase in obeyed else [f"its phase is {self.phase}, not {' or '.join(obeyed)}"]
        if order == "take_off" and not faults:
            faults = self._preflight(now)
        if order == "land" and self.phase == "holding" and not self._tracker.at_rest(now):
            faults = ["it has not come to rest yet"]
        if faults:
            raise InputError(f"{self._settings.name} refuses the order {order}: {'; '.join(faults)}.")
        self._cleared, self._refusal, self._ordered_at = order == "fly", "", now
        if order == "take_off":
            self.phase, self._trouble, self._column, self._attempt = "arming", "", self._tracker.end, None
        elif order == "land":
            self._begin_landing()
        elif order == "fly":
            self.vehicle.estimate.shifted = np.zeros(3)
        if self.phase in _ON_PLAN:
            self._watch(now)

    def tick(self, reports: Sequence[Report], now: float) -> list[Request]:
        """Take what the link has received, and return what it must send."""
        for report in reports:
            if not isinstance(report, Acknowledgement):
                self.vehicle.hear(report, now)
                self._notice_takeover()
            elif self._attempt:
                self._attempt.hear(report)
        if self.phase in ("connecting", "grounded"):
            return self._wait(now)
        if self.phase == "arming":
            self._arm(now)
        elif self.phase in _STEERED:
            self._watch(now)
        self.stray = self._sighting(now)
        return self._setpoint(now) + self._command(now)

    @property
    def _state_aloft(self) -> State | None:
        return self.vehicle.estimate.state if self.phase in (*_ON_PLAN, "failsafe", "pilot") else None

    def _preflight(self, now: float) -> list[str]:
        return self.vehicle.faults(self._tracker.end, now) + self._tracker.faults(now)

    def _wait(self, now: float) -> list[Request]:
        self.vehicle.survey()
        self.phase = "grounded" if self.vehicle.status else "connecting"
        self._trouble = "; ".join(self._preflight(now))
        # Disarming is the one command that may be left over from a take-off that was called off.
        requests = self._command(now)
        if self.vehicle.status and now - self._asked_at >= PARAMETER_PERIOD_S:
            self._asked_at = now
            requests += map(ParameterRequest, WANTED_PARAMETERS)
        return requests

    def _notice_takeover(self) -> None:
        status = self.vehicle.status
        if status is None or self.phase in ("connecting", "grounded", "pilot"):
            return
        if self.phase == "arming":
            if status.mode != "offboard" and self._attempt and self._attempt.command is Command.ARM:
                self._release("pilot", f"somebody chose the mode {status.mode}; restart the bridge to fly")
        elif not status.armed:
            self._touch_down()
        elif self.phase == "landing" and status.mode == "land":
            self._attempt = None
        elif status.mode == "offboard" and (self.phase in _STEERED or self._attempt):
            pass
        elif not status.failsafe or status.mode in ("position", "other"):
            self._release("pilot", f"somebody chose the mode {status.mode}; restart the bridge to fly")
        elif self.phase != "landing" or not self._attempt:
            self._release("failsafe", f"PX4 is in its failsafe, in the mode {status.mode}")

    def _release(self, phase: Phase, trouble: str) -> None:
        self.phase, self._trouble, self._attempt, self._cleared = phase, trouble, None, False

    def _touch_down(self) -> None:
        if self.phase not in ("descending", "landing", "failsafe"):
            self._release("pilot", "it was disarmed in flight; restart the bridge to fly")
            return
        self._release("grounded", "landed")
        self.vehicle.stand_here()
        self.stray = None

    def _arm(self, now: float) -> None:
        status = self.vehicle.status
        assert status
        if status.armed and status.mode == "offboard":
            self.phase, self._attempt = "climbing", None
        elif now - self._ordered_at >= PRESTREAM_S:
            command = Command.ARM if status.mode == "offboard" else Command.OFFBOARD
            if not self._attempt or self._attempt.command is not command:
                self._attempt = CommandRetry(command)

    def _begin_landing(self) -> None:
        if self.phase == "arming":
            self._call_off("")
        elif self.phase == "failsafe":
            self.phase, self._attempt = "landing", CommandRetry(Command.LAND)
        else:
            self.phase, self._column = "descending", self._tracker.end

    def _call_off(self, refusal: str) -> None:
        """The command to arm may have got through unseen."""
        arming = self._attempt is not None and self._attempt.command is Command.ARM
        self.phase, self._refusal = "grounded", refusal
        self._attempt = CommandRetry(Command.DISARM) if arming else None

    def _watch(self, now: float) -> None:
        estimate = self.vehicle.estimate
        state = estimate.state
        assert state
        self._trouble = self.vehicle.trouble(now)
        if self.phase == "descending":
            if estimate.fresh(now) and state.position[2] <= self._settings.pad[2] + HANDOVER_M:
                self.phase, self._attempt = "landing", CommandRetry(Command.LAND)
        elif self.phase == "climbing":
            if estimate.fresh(now) and self._tracker.settled(state):
                self.phase = "hovering"
        else:
            self._tracker.compare(state)
            # A jump of the estimate cancels the order to fly: somebody must judge whether the frame is sound.
            self._cleared &= not self.vehicle.displaced
            self._trouble = self._trouble or self._tracker.trouble
            if self._cleared and not self._trouble:
                self.phase = "flying"
            elif self._cleared or not self._tracker.at_rest(now) or self._tracker.trouble:
                self.phase = "holding"
            elif self.phase != "hovering":
                self.phase = "hovering" if self._tracker.settled(state) else "holding"
            self._trouble = self._trouble or self._tracker.staleness(now)

    def _runaway(self, unnoticed_s: float = 0.0) -> Sighting | None:
        state, parameters = self.vehicle.estimate.state, self.vehicle.parameters
        if state is None or self.phase in ("connecting", "grounded"):
            return None
        floor = self._settings.pad[2] if parameters["COM_OBL_RC_ACT"] == 4 else None
        stopping = StoppingModel.of(parameters)
        stopping = replace(stopping, loss_s=stopping.loss_s + unnoticed_s)
        return stopping.ball(self._settings.name, self._limits, state, self._push, floor)

    def _sighting(self, now: float) -> Sighting | None:
        state = self.vehicle.estimate.state
        if state is None or self.phase in ("grounded", "arming"):
            return None
        if not self.vehicle.estimate.fresh(now):
            return self._runaway()
        if self.phase in _ON_PLAN and not self._tracker.trouble:
            return None
        return Sighting(
            self._settings.name, self._limits.radius(float(np.linalg.norm(state.velocity))), state
        )

    def _setpoint(self, now: float) -> list[Request]:
        status, estimate = self.vehicle.status, self.vehicle.estimate
        state = estimate.state
        if not status or not state or self.phase in ("failsafe", "pilot"):
            return []
        if self.phase == "landing" and status.mode != "offboard":
            return []
        if self.phase in _ON_PLAN:
            response = tuned(self._settings.response, self.vehicle.parameters)
            wanted = setpoints([self._tracker.plan], now, response)[0]
        else:
            wanted = np.array([self._in_column(state), np.zeros(3), np.zeros(3)])
        if now - state.time < HEARD_S:
            self._push = wanted[2]
        position = local_ned_from_shared_m(wanted[0], estimate.origin)
        return [
            Setpoint(position, ned_from_enu(wanted[1]), ned_from_enu(wanted[2]), status.mode == "offboard")
        ]

    def _in_column(self, state: State) -> Array:
        """A point just ahead of the vehicle, since PX4 spools up and lifts off at a pace of its own."""
        goal = self._column[2] if self.phase == "climbing" else -math.inf
        height = state.position[2]
        return np.array([*self._column[:2], height + np.clip(goal - height, -COLUMN_LEAD_M, COLUMN_LEAD_M)])

    def _command(self, now: float) -> list[Request]:
        attempt = self._attempt
        if attempt is None:
            return []
        if not attempt.failure:
            return [attempt.command] if attempt.due(now) else []
        if self.phase == "arming":
            self._call_off(attempt.failure)
        elif self.phase == "landing":
            self._refusal, self._attempt = attempt.failure, CommandRetry(Command.LAND)
        else:
            self._attempt = None
        return []
