"""Whether a vehicle's position estimate is good enough for the zones that were planned."""

import math

import numpy as np

from tlca_mpc.autopilots.link import Pose
from tlca_mpc.autopilots.odometry_filter import SILENCE_S, OdometryFilter
from tlca_mpc.autopilots.settings import BridgeSettings
from tlca_mpc.world.heading import wrapped, yaw_of
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# m. An accuracy this good passes whatever `position_error` is, as no estimator claims to be exact.
ALWAYS_GOOD_M = 0.1
REGAINED = 0.8  # share of the allowed error below which an estimate is good again; keeps it from chattering
HEADING_AGREES_RAD = 0.2  # with motion capture; a vehicle that is more wrong than this flies in circles


def allowed_error(position_error: float) -> float:
    """The worst accuracy, in m, with which a vehicle may fly in zones planned for that `position_error`."""
    return max(position_error, ALWAYS_GOOD_M)


class EstimateQuality:
    """Judges the accuracy that the autopilot claims, and the motion capture that the bridge passes on."""

    def __init__(self, settings: BridgeSettings, estimate: OdometryFilter) -> None:
        self._settings, self._estimate = settings, estimate
        self._allowed = allowed_error(settings.position_error)
        self._poor = False
        self._pose: Pose | None = None
        self._pose_at = -math.inf

    def see(self, pose: Pose, now: float) -> None:
        """Take a pose from motion capture, in the shared frame."""
        self._pose, self._pose_at = pose, now

    def update(self) -> None:
        """Judge the latest odometry."""
        accuracy = 0.0 if self._settings.trust_estimate else self._estimate.accuracy or 0.0
        self._poor = accuracy > self._allowed * (REGAINED if self._poor else 1)

    def trouble(self, now: float) -> Trouble:
        """Why the vehicle may neither take off nor fly on."""
        if self._settings.motion_capture and now - self._pose_at > SILENCE_S:
            return Trouble(
                "poor_estimate", "no pose comes from motion capture; check its topic and its markers"
            )
        if not self._poor:
            return NO_TROUBLE
        # Without the present figure, which would make each report a new trouble.
        text = (
            f"{self._settings.autopilot.name} does not know its position to within {self._allowed:g} m; wait "
            "for a better fix, or raise position_error_budget to the accuracy in its diagnostics"
        )
        return Trouble("poor_estimate", text)

    def preflight_trouble(self, now: float) -> Trouble:
        """As `trouble`, or that the autopilot ignores motion capture. The two compare only at rest."""
        state, yaw, pose = self._estimate.state, self._estimate.yaw, self._pose
        if (trouble := self.trouble(now)) or state is None or pose is None:
            return trouble
        turned = yaw is not None and abs(wrapped(yaw - float(yaw_of(pose.attitude)))) > HEADING_AGREES_RAD
        if turned or np.linalg.norm(state.position - pose.position_m) > self._allowed:
            text = (
                f"its estimated {'heading' if turned else 'position'} differs from motion "
                "capture's; load the parameters of `tlca doctor --motion-capture`, and restart it"
            )
            return Trouble("bad_estimate", text)
        return NO_TROUBLE
