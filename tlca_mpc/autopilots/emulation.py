"""What a simulation in one process needs of an autopilot's emulator."""

from collections.abc import Sequence
from typing import Protocol

from tlca_mpc.autopilots.link import Link
from tlca_mpc.dynamics.airframe import Airframes
from tlca_mpc.world.types import Array


class Emulation(Protocol):
    """Emulated vehicles that begin disarmed on their pads, each with a link for its bridge."""

    airframes: Airframes
    links: Sequence[Link]

    @property
    def time(self) -> float:
        """The simulated time since the start, in s."""

    def advance(self, gusts: Array | float = 0.0) -> None:
        """Fly for one setpoint period. `gusts` is in m/s², and broadcasts to (drones, 3)."""

    def shift_estimates(self, shifts: Array) -> None:
        """Let the position estimates drift by that much in m, shape (drones, 3)."""
