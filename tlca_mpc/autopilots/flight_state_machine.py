"""The phases of one vehicle's flight, from the ground and back, on any autopilot. No I/O and no clock."""

import math
from collections.abc import Sequence

import numpy as np

from tlca_mpc.autopilots.command_retry import CommandRetry
from tlca_mpc.autopilots.link import Acknowledgement, Command, ParameterRequest, Pose, Report, Request
from tlca_mpc.autopilots.orders import ORDER_PHASES, OrderRefusedError
from tlca_mpc.autopilots.plan_tracker import PlanTracker
from tlca_mpc.autopilots.presence import ALOFT, MEASURED, ON_GROUND, Order, Phase, Presence
from tlca_mpc.autopilots.setpoint_stream import SetpointStream
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.autopilots.vehicle_state import VehicleState
from tlca_mpc.world.heading import YawPlan
from tlca_mpc.world.plan import STEP_S, Plan, Sighting, State
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

PARAMETER_PERIOD_S = 1.0  # on the ground parameters are read this often, so that a change is seen

_STEERED = ("climbing", *ALOFT, "descending")  # the phases in which the bridge's setpoints fly the vehicle


class FlightStateMachine:
    """Turns orders, plans and the autopilot's reports into setpoints and commands.

    Call `tick` once a setpoint period. Each control step, pass `planner_state` and `hold_reason` to the
    drone's planner, and its plan to `follow`.
    """

    def __init__(self, settings: BridgeSettings) -> None:
        self.phase: Phase = "connecting"
        self.vehicle = VehicleState(settings)
        self.stray: Sighting | None = None  # what the other drones must avoid while it is off its plan
        self._settings, self._autopilot = settings, settings.autopilot
        self._limits = settings.limits.widened(settings.margin)
        self._tracker = PlanTracker(
            np.array([*settings.pad[:2], settings.hover_z], dtype=float), settings.margin
        )
        self._stream = SetpointStream(settings.autopilot, self.vehicle)
        self._column = self._tracker.end  # the top of the column in use
        self._cleared = False  # whether the order to fly stands
        self._trouble = Trouble("autopilot_silent", "not started")
        self._failure = NO_TROUBLE  # why the last take-off or landing failed
        self._retry: CommandRetry | None = None
        self._ordered_at = self._asked_at = self._now = -math.inf
        self._pose: Pose | None = None  # from motion capture, not yet sent

    @property
    def hold_reason(self) -> Trouble | None:
        """Why the planner must hold, or None if it may plan."""
        return None if self.phase == "flying" else self._trouble or Trouble("not_flying", self.phase)

    def planner_state(self, now: float) -> State:
        """The state to plan from. On the ground and in its column, that is rest at the hover point."""
        return self._state_aloft or State(now, self._tracker.end, np.zeros(3))

    @property
    def measured_state(self) -> State | None:
        """The autopilot's estimate in the shared frame, in any phase. None until there is one."""
        return self.vehicle.estimate.state if self.vehicle.frame.placed else None

    @property
    def presence(self) -> Presence:
        """What the planner, the ground station and the other drones are told of the vehicle."""
        top = self.stray.state.position if self.stray else self._tracker.end
        column = np.array([[*top[:2], self.vehicle.frame.ground_z], top])
        trouble = Trouble.combine([self._trouble, self._failure])
        fallback = self._fallback_volume(STEP_S)  # the bridge may die just before its next presence
        estimate, health = self.vehicle.estimate, self.vehicle.health
        notice = health.notice(self._now) or self._autopilot.firmware_warning(self.vehicle.parameters)
        return Presence(
            self._settings.name, self.phase, trouble, column, self._limits, self.stray, fallback,
            estimate.yaw or 0.0, health.battery, health.battery_low, estimate.accuracy, notice,
            hover=None if self.phase in MEASURED else self._tracker.end,
        )  # fmt: skip

    def follow(self, plan: Plan, now: float) -> None:
        """Take the planner's plan, each step, whether it is new or not."""
        self._tracker.extend(plan, self._state_aloft, now)

    def turn(self, plan: YawPlan) -> None:
        """Take the planner's newest yaw plan. It is flown while the vehicle is aloft, not in its column."""
        self._stream.yaw_plan = plan

    def see(self, pose: Pose, now: float) -> None:
        """Take a pose from motion capture, in the shared frame. The next tick sends it, in any phase."""
        self.vehicle.quality.see(pose, now)
        self._pose = Pose(pose.position_m - self.vehicle.estimate.origin, pose.attitude)

    def order(self, order: Order, now: float) -> None:
        """Obey an order, or raise OrderRefusedError. Repeating an order does no harm."""
        if order not in ORDER_PHASES:
            text = f"There is no order {order!r}. Choose from {', '.join(ORDER_PHASES)}."
            raise OrderRefusedError(Trouble("unknown_order", text))
        if self.phase in ORDER_PHASES[order].idle:
            if self.phase == "grounded":
                self._failure = NO_TROUBLE  # the operator has seen it, and may try again
            return
        if refusal := self._refusal(order, now):
            text = f"{self._settings.name} refuses the order {order}: {refusal}."
            raise OrderRefusedError(Trouble(refusal.code, text))
        self._cleared, self._failure, self._ordered_at = order == "fly", NO_TROUBLE, now
        if order == "take_off":
            self.phase, self._trouble, self._retry = "arming", NO_TROUBLE, None
            self._column = self._tracker.end
            self._stream.begin()
        elif order == "land":
            self._begin_landing()
        elif order == "fly":
            self.vehicle.estimate.shifted = np.zeros(3)
        if self.phase in ALOFT:
            self._tick_steered(now)

    def tick(self, reports: Sequence[Report], now: float) -> list[Request]:
        """Take what the link has received, and return what it must send."""
        self._now = now
        for report in reports:
            self._hear(report, now)
        poses, self._pose = [self._pose] if self._pose else [], None
        return [
            *(self._tick_on_ground(now) if self.phase in ON_GROUND else self._tick_in_flight(now)),
            *poses,
        ]

    def _hear(self, report: Report, now: float) -> None:
        if isinstance(report, Acknowledgement):
            if self._retry:
                self._retry.hear(report)
            return
        jump = self.vehicle.hear(report, now)
        # Within its margin the vehicle flies back onto its plan. Beyond it, its planner must start over.
        if jump is not None and self.phase in ALOFT and np.linalg.norm(jump) > self._settings.margin:
            self._tracker.shift(jump)
        self._notice_takeover()

    def _tick_in_flight(self, now: float) -> list[Request]:
        self._notice_interruption(now)
        if self.phase == "arming":
            self._tick_arming(now)
        elif self.phase in _STEERED:
            self._tick_steered(now)
        self.stray = self._stray_volume(now)
        return self._due_setpoint(now) + self._due_command(now)

    @property
    def _state_aloft(self) -> State | None:
        return self.vehicle.estimate.state if self.phase in MEASURED else None

    def _refusal(self, order: Order, now: float) -> Trouble:
        if self.phase not in (obeyed := ORDER_PHASES[order].obeyed):
            return Trouble("wrong_phase", f"its phase is {self.phase}, not {' or '.join(obeyed)}")
        if order == "land" and self.phase == "holding" and not self._tracker.at_rest(now):
            return Trouble("wrong_phase", "it has not come to rest yet")
        return self._preflight_trouble(now) if order == "take_off" else NO_TROUBLE

    def _preflight_trouble(self, now: float) -> Trouble:
        of_vehicle = self.vehicle.preflight_troubles(self._tracker.end, now)
        return Trouble.combine(of_vehicle + self._tracker.preflight_troubles(now))

    def _tick_on_ground(self, now: float) -> list[Request]:
        vehicle, frame = self.vehicle, self.vehicle.frame
        if not vehicle.heard(now):
            frame.forget()
        frame.place()
        if self._settings.measure_pad_in and (state := self.measured_state) and vehicle.standing(now):
            frame.move_pad_here()
            self._tracker.move_hover(state.position[:2])
        self.phase = "grounded" if self.vehicle.status else "connecting"
        self._trouble = self._preflight_trouble(now)
        # Disarming is the one command that may be left over from a take-off that was called off.
        requests = self._due_command(now)
        if vehicle.heard(now) and now - self._asked_at >= PARAMETER_PERIOD_S:
            self._asked_at = now
            requests += [*map(ParameterRequest, self._autopilot.parameter_names), *frame.requests()]
        return requests

    def _tick_arming(self, now: float) -> None:
        command = self.vehicle.next_arming_command
        if command is None:
            self.phase, self._retry = "climbing", None
        elif now - self._ordered_at >= self._autopilot.prestream_s and command not in self._arming_sent:
            self._begin_command(command)

    @property
    def _arming_sent(self) -> Sequence[Command]:
        """While arming: the arming order up to and including the command that is being sent."""
        order = self._autopilot.arming_order
        return order[: order.index(self._retry.command) + 1] if self._retry else ()

    def _tick_steered(self, now: float) -> None:
        estimate = self.vehicle.estimate
        state = estimate.state
        assert state
        self._trouble = self.vehicle.trouble(now)
        if self.phase == "descending":
            if (
                estimate.fresh(now)
                and state.position[2] <= self.vehicle.frame.ground_z + self._autopilot.handover_m
            ):
                self._hand_over_landing()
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
            self._trouble = self._trouble or self._tracker.planner_silence(now)

    def _notice_interruption(self, now: float) -> None:
        """End the setpoints after a gap. They would call the autopilot out of its failsafe."""
        if self.phase in _STEERED and self._stream.interrupted(now):
            text = f"its link to {self._autopilot.name} was interrupted, which starts the failsafe; land it"
            self._give_up_control("failsafe", Trouble("failsafe", text))

    def _notice_takeover(self) -> None:
        """Give up control if the status shows a pilot, a failsafe, or the end of the flight."""
        status, control = self.vehicle.status, self.vehicle.control
        if status is None or self.phase in (*ON_GROUND, "pilot"):
            return
        if self.phase == "arming":
            if (undone := self.vehicle.next_arming_command) in self._arming_sent[:-1]:
                self._leave_to_pilot(
                    "it was disarmed" if undone is Command.ARM else f"somebody chose the mode {status.mode}"
                )
        elif not status.armed:
            self._notice_disarming()
        elif self.phase == "landing" and control == "landing":
            self._retry = None
        elif control == "bridge" and (self.phase in (*_STEERED, "failsafe") or self._retry):
            pass
        elif not status.failsafe or control == "pilot":
            self._leave_to_pilot(f"somebody chose the mode {status.mode}")
        elif self.phase != "landing" or not self._retry:
            text = f"{self._autopilot.name} is in its failsafe, in the mode {status.mode}"
            self._give_up_control("failsafe", Trouble("failsafe", text))

    def _notice_disarming(self) -> None:
        if self.phase not in ("descending", "landing", "failsafe"):
            self._leave_to_pilot("it was disarmed in flight")
            return
        self._give_up_control("grounded", NO_TROUBLE)
        self.vehicle.frame.move_pad_here()
        self.stray = None

    def _leave_to_pilot(self, cause: str) -> None:
        self._give_up_control("pilot", Trouble("taken_over", f"{cause}; restart the bridge to fly"))

    def _give_up_control(self, phase: Phase, trouble: Trouble) -> None:
        self.phase, self._trouble, self._retry, self._cleared = phase, trouble, None, False
        self._stream.ended = True

    def _begin_landing(self) -> None:
        if self.phase == "arming":
            self._call_off_take_off(NO_TROUBLE)
        elif self.phase == "failsafe":
            self._hand_over_landing()
        else:
            self.phase, self._column = "descending", self._tracker.end

    def _hand_over_landing(self) -> None:
        self.phase = "landing"
        self._begin_command(Command.LAND)

    def _call_off_take_off(self, failure: Trouble) -> None:
        """Go back to the phase grounded. Disarm if the command to arm may have got through."""
        may_be_armed = Command.ARM in self._arming_sent
        self.phase, self._failure, self._retry = "grounded", failure, None
        if may_be_armed:
            self._begin_command(Command.DISARM)

    def _begin_command(self, command: Command) -> None:
        self._retry = CommandRetry(command, self._autopilot.name)

    def _fallback_volume(self, unnoticed_s: float = 0.0) -> Sighting | None:
        if self.phase in ON_GROUND:
            return None
        return self.vehicle.fallback_volume(self._stream.feed_forward, unnoticed_s)

    def _stray_volume(self, now: float) -> Sighting | None:
        state = self.vehicle.estimate.state
        if state is None or self.phase in ("grounded", "arming"):
            return None
        if not self.vehicle.estimate.fresh(now):
            # The setpoints may have got through for as long as they were sent.
            timeout_s = self._stream.timeout_s
            return self._fallback_volume(timeout_s if timeout_s < math.inf else 0.0)
        doubt = (self.vehicle.estimate.accuracy or 0.0) if self.vehicle.quality.trouble(now) else 0.0
        if self.phase in ALOFT and not self._tracker.trouble and not doubt:
            return None
        radius = self._limits.radius(float(np.linalg.norm(state.velocity))) + doubt
        return Sighting(self._settings.name, radius, state)

    def _due_setpoint(self, now: float) -> list[Request]:
        if not self.vehicle.status or not self.vehicle.estimate.state or self._stream.ended:
            return []
        if self.phase == "landing" and self.vehicle.control != "bridge":
            return []
        if self.phase in ALOFT:
            return [self._stream.along(self._tracker.plan, now)]
        goal_z = self._column[2] if self.phase == "climbing" else -math.inf
        return [self._stream.in_column(self._column[:2], goal_z, now)]

    def _due_command(self, now: float) -> list[Request]:
        retry = self._retry
        if retry is None:
            return []
        if not retry.failure:
            return [retry.command] if retry.due(now) else []
        if self.phase == "arming":
            self._call_off_take_off(self.vehicle.health.explained(retry.failure, now))
        elif self.phase == "landing":
            self._failure = retry.failure
            self._begin_command(Command.LAND)
        else:
            self._retry = None
        return []
