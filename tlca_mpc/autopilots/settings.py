"""What a bridge is told about its vehicle, and how launch arguments and ROS parameters spell it."""

import math
import re
from dataclasses import dataclass

from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.link import LinkKind
from tlca_mpc.errors import InputError
from tlca_mpc.world.geodetic import GeodeticPoint
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.names import ros_name
from tlca_mpc.world.shapes import Airspace
from tlca_mpc.world.stopping import NO_STOPPING, StoppingLaw
from tlca_mpc.world.types import Point

# Of the bridge's parameters and launch arguments that every autopilot has.
DESCRIPTIONS = {
    "autopilot": "the kind of autopilot that flies the vehicles; the same for all nodes of a swarm",
    "system_id": "the vehicle's system id on its link; by default the drone's place in the scenario, from 1",
    "pad": "X,Y,Z of the standing vehicle's centre; by default measured, or on the floor under its start",
    "origin": "X,Y,Z of the autopilot's local origin; by default it follows from the globe or from the pad",
    "motion_capture": "topic of the vehicle's PoseStamped in the shared frame; {name} stands for the drone's",
    "trust_estimate": "fly even if the autopilot claims less accuracy than zones allow for",
    "trust_link": "fly even if a zone may break when a link or a bridge fails",
}


@dataclass(frozen=True)
class BridgeSettings:
    """The settings of one vehicle's bridge. Points are in the shared frame, in m."""

    name: str
    autopilot: Autopilot
    limits: Limits  # without any margin
    pad: Point  # where the vehicle stands before its first flight
    hover_z: float  # m, the height at which its planner takes over
    margin: float  # m, what the planner adds to its zone for tracking error
    origin: Point | None = None  # of the autopilot's frame; if None, it follows from `site` or the pad
    braking: float | None = None  # m/s², the planner's option of that name
    link_suspects: str = LinkKind.suspects  # what to check if the autopilot is not heard
    simulated_clock: bool = False  # the bridge follows a simulator's /clock
    trust_link: bool = False  # take off even if a zone may break when the link or the bridge fails
    stopping: StoppingLaw = NO_STOPPING  # of the stopping room that the planner keeps
    site: GeodeticPoint | None = None  # where the shared frame's origin lies on the globe
    measure_pad_in: Airspace | None = None  # if set, its pad is wherever it stands below this airspace
    motion_capture: bool = False  # the bridge passes poses on to the autopilot
    position_error: float = 0.0  # m, the error of the estimate that the planner allows for
    trust_estimate: bool = False  # fly whatever accuracy the autopilot claims

    @property
    def placed_by_globe(self) -> bool:
        """Whether the autopilot's frame is placed by its global origin."""
        return self.origin is None and self.site is not None and self.autopilot.needs_global_position


def read_point(name: str, text: str) -> Point | None:
    """Parse the setting `name` from `X,Y,Z`. Empty text gives None."""
    if not text:
        return None
    try:
        x, y, z = map(finite_number, text.strip("[]() ").split(","))
    except ValueError:
        raise InputError(f"{name} is {text!r}, but it should be three numbers, such as 2,-3.5,0.") from None
    return x, y, z


def pose_topic(text: str, drone: str, autopilot: Autopilot) -> str:
    """The topic that the setting `motion_capture` names for this drone. Empty text gives none."""
    if text and not autopilot.takes_poses:
        raise InputError(
            f"The bridge passes no motion capture on to {autopilot.name}. Leave motion_capture out."
        )
    topic = text.replace("{name}", ros_name(drone))
    if text and not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", topic, re.ASCII):
        raise InputError(
            f"motion_capture is {text!r}, but it should be a topic, such as /mocap/{{name}}/pose."
        )
    return topic


def finite_number(text: str) -> float:
    """Like `float`, but infinity and NaN are a ValueError too."""
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number
