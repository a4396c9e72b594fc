"""All that the bridge has heard from its autopilot, and what is wrong with it."""

import math

import numpy as np

from tlca_mpc.autopilots.link import Odometry, Parameter, VehicleStatus
from tlca_mpc.autopilots.odometry_filter import OdometryFilter
from tlca_mpc.autopilots.px4.profile import Settings, parameter_faults, stopping_faults
from tlca_mpc.world.types import Array

STATUS_SILENCE_S = 3.0  # three heartbeats
STANDING_M_S = 0.3  # above the noise of an estimate at rest
PAD_TOLERANCE_M = 0.3  # how far from its pad a vehicle may stand


class VehicleState:
    """The latest status, parameters and estimate."""

    def __init__(self, settings: Settings) -> None:
        self.status: VehicleStatus | None = None
        self.parameters = dict(settings.parameters)
        self.estimate = OdometryFilter(
            np.array(settings.origin or (0, 0, 0), dtype=float), settings.simulated_clock
        )
        self._settings = settings
        self._pad = np.array(settings.pad, dtype=float)
        self._status_at = -math.inf

    def hear(self, report: Odometry | VehicleStatus | Parameter, now: float) -> None:
        """Take a report that arrived at `now`."""
        if isinstance(report, Odometry):
            self.estimate.update(report, now)
        elif isinstance(report, VehicleStatus):
            self.status, self._status_at = report, now
        else:
            self.parameters[report.name] = report.value

    def survey(self) -> None:
        """On the ground: place PX4's origin, however its estimate has drifted or jumped."""
        self.estimate.shifted = np.zeros(3)
        if self._settings.origin is not None:
            self.estimate.origin = np.array(self._settings.origin, dtype=float)
        elif state := self.estimate.state:
            self.estimate.origin = self.estimate.origin + self._pad - state.position

    def stand_here(self) -> None:
        """After a landing: this is its pad now."""
        if state := self.estimate.state:
            self._pad = state.position

    def faults(self, hover: Array, now: float) -> list[str]:
        """Why it may not take off and climb to `hover`."""
        if self.status is None or now - self._status_at > STATUS_SILENCE_S:
            return ["PX4 is not heard; check the link, the system id and, over DDS, the release of px4_msgs"]
        faults = parameter_faults(self.parameters) or stopping_faults(self._settings, self.parameters)
        if self.status.armed:
            faults.append("it is armed already; land and disarm it")
        elif not self.status.can_arm:
            faults.append("PX4's own pre-flight checks fail; see its messages")
        state = self.estimate.state
        if state is None or not self.estimate.fresh(now):
            return [*faults, "PX4 sends no valid position referred to north; check its estimator"]
        if np.linalg.norm(state.velocity) > STANDING_M_S:
            faults.append("its estimate moves; let it stand until the estimator has settled")
        pad = np.array([*hover[:2], self._settings.pad[2]])
        if np.linalg.norm(state.position - pad) > PAD_TOLERANCE_M:
            faults.append(
                f"it reports standing at {_text(state.position)}, not at {_text(pad)}; "
                "put it on its pad or correct its origin, and restart the bridge"
            )
        if hover[2] <= pad[2]:
            faults.append(f"its hover height {hover[2]:g} m is not above its pad; raise it")
        return faults

    @property
    def displaced(self) -> bool:
        """Whether estimator resets have moved its frame by more than its margin."""
        return bool(np.linalg.norm(self.estimate.shifted) > self._settings.margin)

    def trouble(self, now: float) -> str:
        """In flight: why it must hold, if it must."""
        if not self.estimate.fresh(now) or now - self._status_at > STATUS_SILENCE_S:
            return "PX4 is not heard"
        if self.displaced:
            return (
                "its position estimate jumped by more than its margin; land, or check it and order it to fly"
            )
        return ""


def _text(point: Array) -> str:
    return "({:.2f}, {:.2f}, {:.2f})".format(*point)
