"""What the bridge and an autopilot say to each other, whichever protocol carries it.

Vectors have shape (3,) and are east, north, up. Positions count from the autopilot's own local origin.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Literal, Protocol

from tlca_mpc.world.geodetic import GeodeticPoint
from tlca_mpc.world.types import Array


class Command(Enum):
    """What the bridge can tell an autopilot to do. Its status shows whether it has."""

    ENGAGE = auto()  # enter the mode in which it follows the bridge's setpoints
    ARM = auto()
    DISARM = auto()
    LAND = auto()  # land where it is, and then disarm


@dataclass(frozen=True, eq=False)
class Odometry:
    """The autopilot's estimate of the vehicle's state."""

    time_s: float  # on the autopilot's clock
    position_m: Array
    velocity_m_s: Array
    resets: int = 0  # changes whenever the estimate jumps
    attitude: Array | None = None  # (3, 3), turns forward, left, up into east, north, up; None if unknown
    variances_m2: Sequence[float] = ()  # of the position on each axis, if the autopilot tells them


@dataclass(frozen=True)
class VehicleStatus:
    """The autopilot's heartbeat."""

    armed: bool
    mode: str  # the autopilot's own name for its flight mode
    failsafe: bool
    can_arm: bool  # its own pre-flight checks pass
    problem: str = ""  # why they fail, with a remedy, if the link can tell


@dataclass(frozen=True)
class Acknowledgement:
    """The answer to a command. An autopilot need not send any."""

    commands: Collection[Command]  # more than one if the protocol's answer does not tell them apart
    result: Literal["accepted", "try_again", "refused"]
    text: str  # the autopilot's own word for the result


@dataclass(frozen=True)
class Parameter:
    """The value of one of the autopilot's parameters."""

    name: str
    value: float


@dataclass(frozen=True)
class Battery:
    """The state of one battery."""

    level: float | None  # the share of its charge that is left, from 0 to 1; None if it is unknown
    low: bool  # the autopilot warns of it
    index: int = 0


@dataclass(frozen=True)
class Notice:
    """A warning of the autopilot's own, for the operator."""

    text: str


@dataclass(frozen=True)
class GlobalOrigin:
    """Where the autopilot's local origin lies on the globe. As a request, it gives it that place."""

    place: GeodeticPoint


@dataclass(frozen=True)
class OriginRequest:
    """Asks the autopilot for its `GlobalOrigin`. One that has none does not answer."""


@dataclass(frozen=True, eq=False)
class Pose:
    """What motion capture sees of the vehicle, for the autopilot's estimator."""

    position_m: Array
    attitude: Array  # (3, 3), as in `Odometry`


@dataclass(frozen=True)
class Receipt:
    """Shows that the autopilot hears the bridge. A link whose status shows a failsafe at once needs none."""

    sent_at: float  # s on the bridge's clock: what was sent then has arrived


@dataclass(frozen=True, eq=False)
class Setpoint:
    """Where the vehicle should be, with feed-forward."""

    position_m: Array
    velocity_m_s: Array
    acceleration_m_s2: Array
    engaged: bool  # the autopilot follows setpoints; otherwise this only proves that the bridge is alive
    yaw_rad: float | None = None  # counter-clockwise from east; None leaves the heading to the autopilot
    yaw_rate_rad_s: float = 0.0  # feed-forward, if there is a yaw


@dataclass(frozen=True)
class ParameterRequest:
    """Asks the autopilot for a `Parameter`."""

    name: str


Report = Odometry | VehicleStatus | Acknowledgement | Parameter | Battery | Notice | GlobalOrigin | Receipt
Request = Setpoint | Command | ParameterRequest | OriginRequest | GlobalOrigin | Pose


class Link(Protocol):
    """A lossy connection to one autopilot. It never blocks, and a dead line shows only as silence."""

    def receive(self) -> list[Report]:
        """The reports that have arrived since the last call."""

    def send(self, requests: Sequence[Request], now: float) -> None:
        """Send the requests. It is called every period, even with none, so that it can send heartbeats."""

    def close(self) -> None:
        """Release the socket, port or topics."""


@dataclass(frozen=True)
class LinkKind:
    """What the bridge and `tlca doctor` must know of a link before it is open."""

    needs_ros: bool = False  # it runs over ROS topics
    suspects: str = "the link"  # what to check if nothing is heard; it follows the word "check"
    parameter_advice: str = ""  # if it cannot read the autopilot's parameters: how else to check them


class RosService(Protocol):
    """A client of a ROS service."""

    def ready(self) -> bool:
        """Whether a server offers the service."""

    def call(self, request: Any, on_reply: Callable[[Any], None] | None = None) -> None:
        """Send the request if the service is ready. Any reply comes between two calls to the link."""


class RosTopics(Protocol):
    """The topics and services of the ROS node that owns a link, so that the link needs no rclpy."""

    def subscribe(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        """Call `callback` with each message of the class `kind`, between two calls to the link."""

    def subscribe_transforms(self, callback: Callable[[Any], None]) -> None:
        """Likewise with each `geometry_msgs/TransformStamped` on `/tf`."""

    def publisher(self, kind: Any, topic: str, reliable: bool = False) -> Callable[[Any], None]:
        """A function that publishes a message of the class `kind`. A reliable subscriber needs `reliable`."""

    def service(self, kind: Any, name: str) -> RosService:
        """A client of the service of the class `kind`."""
