"""What a simulation needs of the vehicles that it flies."""

from collections.abc import Sequence
from typing import Protocol

from tlca_mpc.world.heading import YawPlan
from tlca_mpc.world.plan import Plan
from tlca_mpc.world.types import Array


class Vehicles(Protocol):
    """The dynamics and the controllers of a whole swarm."""

    period: float  # s between two samples of the true state; it divides the control step
    lead_steps: int  # how many control steps before their start plans must be known
    positions: Array  # (drones, 3), m
    velocities: Array  # (drones, 3), m/s
    attitudes: Array  # (drones, 3, 3), from body to world

    def turn(self, drone: int, plan: YawPlan) -> None:
        """Let the vehicle with that index follow this yaw from now on. Until then it faces along x."""

    def advance(self, plans: Sequence[Plan], time: float, estimate_errors: Array, gusts: Array) -> None:
        """Fly from `time` for one period. Errors (m) and gusts (m/s²) have shape (drones, 3)."""
