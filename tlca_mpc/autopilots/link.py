"""What the bridge and an autopilot say to each other, whichever protocol carries it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Literal, Protocol

from tlca_mpc.errors import InputError
from tlca_mpc.world.types import Array

Mode = Literal["offboard", "hold", "land", "return", "position", "other"]


@dataclass(frozen=True, eq=False)
class Odometry:
    """The autopilot's estimate in its own local frame."""

    time_s: float  # on the autopilot's clock
    position_ned_m: Array
    velocity_ned_m_s: Array
    quaternion_ned_frd: Array
    resets: int  # changes whenever the estimate jumps


@dataclass(frozen=True)
class VehicleStatus:
    """The autopilot's heartbeat."""

    armed: bool
    mode: Mode
    failsafe: bool
    can_arm: bool  # its own pre-flight checks pass


@dataclass(frozen=True)
class Acknowledgement:
    """The answer to a command."""

    command: int  # MAV_CMD
    result: int  # MAV_RESULT


@dataclass(frozen=True)
class Parameter:
    """The value of one of the autopilot's parameters."""

    name: str
    value: float


@dataclass(frozen=True, eq=False)
class Setpoint:
    """Where to be, with feed-forward. The heading is left to the autopilot."""

    position_ned_m: Array
    velocity_ned_m_s: Array
    acceleration_ned_m_s2: Array
    engaged: bool  # the vehicle is in Offboard; otherwise this only proves that the bridge is alive


class Command(Enum):
    """A MAV_CMD and its first parameters. Both protocols use the same numbers."""

    OFFBOARD = (176, (1.0, 6.0))
    ARM = (400, (1.0,))
    DISARM = (400, (0.0,))
    LAND = (21, ())

    @property
    def number(self) -> int:
        """The MAV_CMD."""
        return self.value[0]

    @property
    def parameters(self) -> list[float]:
        """All seven. For a landing NaN means here, with this heading."""
        given = list(self.value[1])
        return given + [float("nan") if self is Command.LAND else 0.0] * (7 - len(given))


@dataclass(frozen=True)
class ParameterRequest:
    """Asks for a `Parameter`."""

    name: str


Report = Odometry | VehicleStatus | Acknowledgement | Parameter
Request = Setpoint | Command | ParameterRequest


class Link(Protocol):
    """A lossy connection to one autopilot. It never blocks, and a dead line shows only as silence."""

    def receive(self) -> list[Report]:
        """What has arrived since the last call."""

    def send(self, requests: Sequence[Request], now: float) -> None:
        """Pass requests on. Call it every period, even with none, so that the link can show signs of life."""

    def close(self) -> None:
        """Release the socket, port or topics."""


def check_system_id(system_id: int) -> None:
    """Raise InputError unless MAVLink allows it."""
    if not 1 <= system_id <= 255:
        raise InputError(f"System id {system_id} is not from 1 to 255. Give the vehicle's MAV_SYS_ID.")
