"""A drone's limits, and the zone law that follows from them."""

from dataclasses import dataclass, replace
from typing import TypeVar

from tlca_mpc.world.types import Array

Speed = TypeVar("Speed", float, Array)


@dataclass(frozen=True)
class Limits:
    """The size and agility of one drone. The defaults are the paper's."""

    r_min: float = 1.0  # m, zone radius at rest
    alpha: float = 0.5  # share of the braking distance that the zone grows by
    v_max: float = 2.5  # m/s, Euclidean norm
    u_max: float = 3.0  # m/s², Euclidean norm
    downwash: float = 1.0  # height differences between drones are divided by this

    @property
    def growth(self) -> float:
        """Radius gained per squared speed, `alpha / (2 u_max)`, in s²/m."""
        return self.alpha / (2 * self.u_max)

    @property
    def r_static(self) -> float:
        """Zone radius at full speed, in m."""
        return self.radius(self.v_max)

    def radius(self, speed: Speed) -> Speed:
        """Zone radius `r_min + alpha |v|² / (2 u_max)`, in m."""
        return self.r_min + self.growth * speed**2

    def static(self) -> "Limits":
        """The same drone with its zone fixed at the radius for full speed."""
        return replace(self, r_min=self.r_static, alpha=0.0)

    def widened(self, margin: float) -> "Limits":
        """The same drone with `margin` metres added to its zone."""
        return replace(self, r_min=self.r_min + margin)
