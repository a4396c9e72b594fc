"""A drone's limits, and the zone law that follows from them."""

from dataclasses import dataclass, replace
from typing import TypeVar

from tlca_mpc.world.types import Array

Speed = TypeVar("Speed", float, Array)


@dataclass(frozen=True)
class Limits:
    """The size and agility of one drone. The defaults are the paper's.

    Args:
        r_min: The zone's radius at rest, in m.
        alpha: The share of the braking distance that the zone grows by.
        v_max: The greatest speed, as a Euclidean norm, in m/s.
        u_max: The greatest acceleration, as a Euclidean norm, in m/s².
        downwash: The factor by which height differences between drones are divided. 1 keeps zones round.
    """

    r_min: float = 1.0
    alpha: float = 0.5
    v_max: float = 2.5
    u_max: float = 3.0
    downwash: float = 1.0

    @property
    def growth(self) -> float:
        """Radius gained per squared speed, `alpha / (2 u_max)`, in s²/m."""
        return self.alpha / (2 * self.u_max)

    @property
    def r_static(self) -> float:
        """Zone radius at full speed, in m."""
        return self.radius(self.v_max)

    def radius(self, speed: Speed) -> Speed:
        """The zone law: `r_min + alpha |v|² / (2 u_max)`.

        Args:
            speed: A speed or an array of speeds, in m/s.

        Returns:
            The zone's radius in m, in the shape of `speed`.
        """
        return self.r_min + self.growth * speed**2

    def static(self) -> "Limits":
        """The same drone with its zone fixed at the radius for full speed."""
        return replace(self, r_min=self.r_static, alpha=0.0)

    def widened(self, margin: float) -> "Limits":
        """The same drone with `margin` metres added to its zone."""
        return replace(self, r_min=self.r_min + margin)
