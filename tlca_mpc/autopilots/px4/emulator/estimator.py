"""What PX4's estimator knows of one vehicle: its local frame, its accuracy, and its place on the globe."""

import math

import numpy as np

from tlca_mpc.world.geodetic import ANY_SITE, GeodeticPoint
from tlca_mpc.world.types import Array

ACCURACY_M = 0.02  # one standard deviation on each axis, as with an RTK fix
DEAD_RECKONING_S = 5.0  # EKF2_NOAID_TOUT: for so long PX4 calls an unaided position valid
FEED_TIMEOUT_S = 0.4  # without a pose for this long, it stops fusing motion capture
DRIFT_M_S2 = np.array([0.06, 0.08, 0.0])  # an unaided estimate runs away as with a tilt error of 0.6°


class Estimator:
    """An estimate that is exact until a fault is injected.

    With GNSS its local frame begins on the pad. With motion capture, for `site=None`, it is the shared
    frame, and has no place on the globe until it is given one.
    """

    def __init__(self, pad: Array, site: GeodeticPoint | None = ANY_SITE) -> None:
        self.origin: Array = pad.copy() if site else np.zeros(3)  # (3,), m: true position less estimate
        self.reference = site.moved(pad) if site else None  # where it takes its local origin to be
        self.resets = 0
        self.aided = True  # whether GNSS or motion capture reaches it
        self.aided_accuracy_m = ACCURACY_M
        self._unaided_s = 0.0
        self._unfed_s: float | None = None  # since the last pose; None while none has come by its link
        self._drift: Array = np.zeros(3)

    @property
    def valid(self) -> bool:
        """Whether PX4 still flies by its position. Its odometry does not tell."""
        return self._unaided_s < DEAD_RECKONING_S

    @property
    def accuracy_m(self) -> float:
        """The standard deviation that it reports on each axis."""
        return math.hypot(self.aided_accuracy_m, float(np.linalg.norm(self._drift)))

    def jump(self, jump_enu_m: Array) -> None:
        """Reset the estimate by that much, shape (3,)."""
        self.origin, self.resets = self.origin - jump_enu_m, (self.resets + 1) % 256

    def set_reference(self, reference: GeodeticPoint) -> None:
        """Obey SET_GPS_GLOBAL_ORIGIN. If it has a place on the globe it keeps that, so its frame jumps."""
        if self.reference:
            self.jump(reference.offset_of(self.reference))
        self.reference = reference

    def feed(self, origin: Array | None) -> None:
        """Note a pose from motion capture. `origin` is where it puts the local frame, if that can be told."""
        self._unfed_s = 0.0
        if origin is not None:
            self.origin, self._drift = origin, np.zeros(3)

    def advance(self, period: float) -> None:
        """Drift while it is unaided, and jump back once it is aided again."""
        self._unfed_s = None if self._unfed_s is None else self._unfed_s + period
        if not self.aided or (self._unfed_s or 0.0) > FEED_TIMEOUT_S:
            self._unaided_s += period
            step = DRIFT_M_S2 * self._unaided_s * period
            self.origin, self._drift = self.origin - step, self._drift + step
        elif self._unaided_s:
            self.jump(-self._drift)
            self._unaided_s, self._drift = 0.0, np.zeros(3)
