"""All that the bridge has heard from its autopilot, and what is wrong with it."""

import math
from dataclasses import replace

import numpy as np

from tlca_mpc.autopilots.interface import Control
from tlca_mpc.autopilots.link import Command, Odometry, Parameter, Receipt, VehicleStatus
from tlca_mpc.autopilots.odometry_filter import OdometryFilter
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.world.plan import Sighting
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

STATUS_SILENCE_S = 3.0  # three heartbeats at 1 Hz
STANDING_M_S = 0.3  # above the noise of an estimate at rest
PAD_TOLERANCE_M = 0.3  # how far from its pad a vehicle may stand; about what placing it by hand achieves


class VehicleState:
    """The autopilot's latest status, parameters and estimate."""

    def __init__(self, settings: BridgeSettings) -> None:
        self.status: VehicleStatus | None = None
        self.parameters: dict[str, float] = {}
        self.estimate = OdometryFilter(
            np.array(settings.origin or (0, 0, 0), dtype=float), settings.simulated_clock
        )
        self._settings, self._autopilot = settings, settings.autopilot
        self._pad = np.array(settings.pad, dtype=float)
        self._status_at = -math.inf
        self._received_at: float | None = None  # None on a link without receipts

    def hear(self, report: Odometry | VehicleStatus | Parameter | Receipt, now: float) -> None:
        """Take a report that arrived at `now`."""
        if isinstance(report, Odometry):
            self.estimate.update(report, now)
        elif isinstance(report, VehicleStatus):
            self.status, self._status_at = report, now
        elif isinstance(report, Receipt):
            if report.sent_at <= now:  # otherwise it answers another program on the same line
                self._received_at = max(report.sent_at, self._received_at or -math.inf)
        else:
            self.parameters[report.name] = report.value

    @property
    def control(self) -> Control | None:
        """Who steers the vehicle; None before the first status."""
        return self._autopilot.modes.get(self.status.mode, "pilot") if self.status else None

    @property
    def contact_at(self) -> float:
        """The latest time at which the link is known to have worked in both directions, in s."""
        return self.estimate.time if self._received_at is None else min(self.estimate.time, self._received_at)

    @property
    def next_arming_command(self) -> Command | None:
        """The first command of the arming order whose effect the status does not show."""
        done = {Command.ENGAGE: self.control == "bridge", Command.ARM: self.status and self.status.armed}
        return next((command for command in self._autopilot.arming_order if not done[command]), None)

    def place_origin(self) -> None:
        """On the ground: locate the autopilot's origin anew, however its estimate has drifted or jumped."""
        self.estimate.shifted = np.zeros(3)
        if self._settings.origin is not None:
            self.estimate.origin = np.array(self._settings.origin, dtype=float)
        elif state := self.estimate.state:
            self.estimate.origin = self.estimate.origin + self._pad - state.position

    def move_pad_here(self) -> None:
        """After a landing: take the vehicle's position as its pad."""
        if state := self.estimate.state:
            self._pad = state.position

    @property
    def displaced(self) -> bool:
        """Whether estimator resets have moved the vehicle's frame by more than its margin."""
        return bool(np.linalg.norm(self.estimate.shifted) > self._settings.margin)

    def fallback_volume(self, feed_forward: Array, unnoticed_s: float = 0.0) -> Sighting | None:
        """The sphere that holds the vehicle's zone if its setpoints end within `unnoticed_s`.

        `feed_forward` is the last setpoint's acceleration in m/s², shape (3,). None without an estimate.
        """
        settings, state = self._settings, self.estimate.state
        if state is None:
            return None
        stopping = self._autopilot.stopping(self.parameters)
        stopping = replace(stopping, loss_s=stopping.loss_s + unnoticed_s)
        limits = settings.limits.widened(settings.margin)
        return stopping.fallback_volume(settings.name, limits, state, feed_forward, settings.pad[2])

    def trouble(self, now: float) -> Trouble:
        """In flight: why the vehicle must hold, if it must."""
        if not self.estimate.fresh(now) or now - self._status_at > STATUS_SILENCE_S:
            return Trouble("autopilot_silent", f"{self._autopilot.name} is not heard")
        if self.displaced:
            return Trouble(
                "estimate_jumped",
                "its position estimate jumped by more than its margin; land, or check it and order it to fly",
            )
        return NO_TROUBLE

    def preflight_troubles(self, hover: Array, now: float) -> list[Trouble]:
        """Why the vehicle may not take off and climb to the point `hover`."""
        name = self._autopilot.name
        if self.status is None or now - self._status_at > STATUS_SILENCE_S:
            return [Trouble("autopilot_silent", f"{name} is not heard; check {self._settings.link_suspects}")]
        problems = self._autopilot.parameter_problems(self.parameters)
        troubles = [Trouble("unsafe_parameters", text) for text in problems] or self._stopping_troubles()
        if self.status.armed:
            troubles.append(Trouble("already_armed", "it is armed already; land and disarm it"))
        elif not (
            self.status.can_arm or (self.control == "bridge" and self._autopilot.arms_only_with_setpoints)
        ):
            text = self.status.problem or f"{name}'s own pre-flight checks fail; see its messages"
            troubles.append(Trouble("cannot_arm", text))
        return troubles + self._position_troubles(hover, now)

    def _stopping_troubles(self) -> list[Trouble]:
        """A trouble if the vehicle, left without setpoints, would not stop within its planned zone."""
        settings, stopping = self._settings, self._autopilot.stopping(self.parameters)
        needed = stopping.braking(settings.limits, settings.margin)
        planned = min(settings.braking or math.inf, 1 / (2 * settings.limits.growth or 1e-9))
        if settings.trust_link or planned <= needed:
            return []
        remedy = f"fly with braking:={needed:g} or less"
        if stopping.keeps_course and (settings.stopping.time_s or settings.braking is None):
            law = stopping.law(settings.limits)
            if settings.stopping.covers(law):
                return []
            remedy = f"fly with stopping_time:={law.time_s:g} stopping_lead:={law.lead_s:g} or more"
        remedies = ", ".join(filter(None, [remedy, stopping.advice]))
        text = (
            f"if its link failed, {self._autopilot.name} would not stop within its zone; {remedies}, "
            "or take the risk with trust_link:=true"
        )
        return [Trouble("zones_too_small", text)]

    def _position_troubles(self, hover: Array, now: float) -> list[Trouble]:
        state, troubles = self.estimate.state, []
        if state is None or not self.estimate.fresh(now):
            text = f"{self._autopilot.name} sends no valid position referred to north; check its estimator"
            return [Trouble("bad_estimate", text)]
        if np.linalg.norm(state.velocity) > STANDING_M_S:
            text = "its estimate moves; let it stand until the estimator has settled"
            troubles.append(Trouble("bad_estimate", text))
        pad = np.array([*hover[:2], self._settings.pad[2]])
        if np.linalg.norm(state.position - pad) > PAD_TOLERANCE_M:
            text = (
                f"it reports standing at {_text(state.position)}, not at {_text(pad)}; "
                "put it on its pad or correct its origin, and restart the bridge"
            )
            troubles.append(Trouble("wrong_pad", text))
        if hover[2] <= pad[2]:
            text = f"its hover height {hover[2]:g} m is not above its pad; raise it"
            troubles.append(Trouble("wrong_pad", text))
        return troubles


def _text(point: Array) -> str:
    return "({:.2f}, {:.2f}, {:.2f})".format(*point)
