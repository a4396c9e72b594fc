"""All that the bridge has heard from its autopilot, and what is wrong with it."""

import math
from dataclasses import replace

import numpy as np

from tlca_mpc.autopilots.estimate_quality import EstimateQuality
from tlca_mpc.autopilots.health import Health
from tlca_mpc.autopilots.interface import Control
from tlca_mpc.autopilots.link import (
    Battery,
    Command,
    GlobalOrigin,
    Notice,
    Odometry,
    Parameter,
    Receipt,
    Report,
    VehicleStatus,
)
from tlca_mpc.autopilots.odometry_filter import SILENCE_S, OdometryFilter
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.autopilots.shared_frame import SharedFrame
from tlca_mpc.world.plan import Sighting
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble
from tlca_mpc.world.types import Array

STATUS_SILENCE_S = 3.0  # three heartbeats at 1 Hz
STANDING_M_S = 0.3  # above the noise of an estimate at rest


class VehicleState:
    """The autopilot's latest status, parameters and estimate."""

    def __init__(self, settings: BridgeSettings) -> None:
        self.status: VehicleStatus | None = None
        self.parameters: dict[str, float] = {}
        absolute = settings.origin is not None or settings.placed_by_globe
        origin = np.array(settings.origin or (0, 0, 0), dtype=float)
        self.estimate = OdometryFilter(origin, settings.simulated_clock, absolute)
        self.frame, self.quality = (
            SharedFrame(settings, self.estimate),
            EstimateQuality(settings, self.estimate),
        )
        self.health = Health(settings.autopilot.name)
        self._settings, self._autopilot = settings, settings.autopilot
        self._status_at = -math.inf
        self._received_at: float | None = None  # None on a link without receipts

    def hear(self, report: Report, now: float) -> Array | None:
        """Take a report that arrived at `now`. Returns the jump that it makes in the shared frame, if any."""
        match report:
            case Odometry():
                jump = self.estimate.update(report, now)
                self.quality.update()
                return jump
            case VehicleStatus():
                self.status, self._status_at = report, now
            case Parameter():
                self.parameters[report.name] = report.value
            case Receipt() if report.sent_at <= now:  # a later one answers another program on the same line
                self._received_at = max(report.sent_at, self._received_at or -math.inf)
            case GlobalOrigin():
                self.frame.hear(report)
            case Battery() | Notice():
                self.health.hear(report, bool(self.status and self.status.armed), now)
        return None

    def heard(self, now: float) -> bool:
        """Whether the autopilot's status still arrives."""
        return now - self._status_at <= STATUS_SILENCE_S

    def standing(self, now: float) -> bool:
        """Whether a fresh estimate shows the vehicle at rest."""
        state = self.estimate.state
        return bool(state and self.estimate.fresh(now) and np.linalg.norm(state.velocity) <= STANDING_M_S)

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
        # Without the bridge's poses the autopilot loses its position, and descends.
        lands = stopping.lands or settings.motion_capture
        stopping = replace(stopping, loss_s=stopping.loss_s + unnoticed_s, lands=lands)
        limits = settings.limits.widened(settings.margin)
        return stopping.fallback_volume(settings.name, limits, state, feed_forward, self.frame.ground_z)

    def trouble(self, now: float) -> Trouble:
        """In flight: why the vehicle must hold, if it must."""
        if not self.estimate.fresh(now) or not self.heard(now):
            return Trouble("autopilot_silent", f"{self._autopilot.name} is not heard")
        if self.displaced:
            return Trouble(
                "estimate_jumped",
                "its position estimate jumped by more than its margin; land, or check it and order it to fly",
            )
        return self.quality.trouble(now)

    def preflight_troubles(self, hover: Array, now: float) -> list[Trouble]:
        """Why the vehicle may not take off and climb to the point `hover`."""
        name = self._autopilot.name
        if self.status is None or not self.heard(now):
            return [Trouble("autopilot_silent", f"{name} is not heard; check {self._settings.link_suspects}")]
        problems = self._autopilot.parameter_problems(self.parameters)
        problems += self._autopilot.limit_problems(self.parameters, self._settings.limits)
        troubles = [Trouble("unsafe_parameters", text) for text in problems] or self._stopping_troubles()
        if self.status.armed:
            troubles.append(Trouble("already_armed", "it is armed already; land and disarm it"))
        of_position = self._position_troubles(hover, now)
        if not self.status.armed and self._autopilot.refuses_to_arm(self.status):
            text = self.status.problem or f"{name}'s own pre-flight checks fail; see its messages"
            # Where the link names no cause, a missing position is the likeliest, so that comes first.
            refusal = self.health.explained(Trouble("cannot_arm", text), now)
            of_position.insert(0 if self.status.problem else len(of_position), refusal)
        battery = NO_TROUBLE if self.status.problem else self.health.battery_trouble
        return [each for each in (*troubles, *of_position, battery) if each]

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
        state, name = self.estimate.state, self._autopilot.name
        if state is None or now - self.estimate.heard_at > SILENCE_S:
            text = f"{name} sends no valid position referred to north; check its estimator"
        elif not self.estimate.fresh(now):
            text = (
                f"{name}'s position comes late; use a faster link, or in a simulator set use_sim_time:=true"
            )
        elif not self.standing(now):
            text = "its estimate moves; let it stand until the estimator has settled"
        else:
            return [self.quality.preflight_trouble(now), *self.frame.troubles(state.position, hover)]
        return [Trouble("bad_estimate", text)]
