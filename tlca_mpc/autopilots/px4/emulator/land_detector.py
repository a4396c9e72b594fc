"""PX4's land detector for a multicopter."""

import math

TRIGGER_S = 1.0  # LNDMC_TRIG_TIME, for its three stages together
DESCENT_M_S = 0.275  # the least commanded speed that counts as a descent: 1.1 times LNDMC_Z_VEL_MAX


class LandDetector:
    """Takes a vehicle to have landed once it has stood on the ground for a while, told to descend."""

    def __init__(self) -> None:
        self.landed = True
        self._contact_since = math.inf

    def update(self, touching: bool, commanded_climb_m_s: float, armed: bool, now: float) -> None:
        """Note one period. A position setpoint below the ground is no descent: only the velocity counts."""
        contact = touching and commanded_climb_m_s <= -DESCENT_M_S
        self._contact_since = min(self._contact_since, now) if contact else math.inf
        self.landed = not armed or (touching and (self.landed or now - self._contact_since >= TRIGGER_S))
