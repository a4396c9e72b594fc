"""What a bridge is told about its vehicle, and how launch arguments and ROS parameters spell it."""

import math
from dataclasses import dataclass

from tlca_mpc.autopilots.interface import Autopilot
from tlca_mpc.autopilots.link import LinkKind
from tlca_mpc.errors import InputError
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.stopping import NO_STOPPING, StoppingLaw
from tlca_mpc.world.types import Point

# Of the bridge's parameters and launch arguments that every autopilot has.
DESCRIPTIONS = {
    "autopilot": "the kind of autopilot that flies the vehicles; the same for all nodes of a swarm",
    "system_id": "the vehicle's system id on its link; by default the drone's place in the scenario, from 1",
    "pad": "X,Y,Z where the vehicle stands; by default on the airspace's floor under its start",
    "origin": "X,Y,Z of the autopilot's local origin; by default it follows from the estimate on the pad",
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
    origin: Point | None = None  # of the autopilot's frame; if None, it follows from the estimate on the pad
    braking: float | None = None  # m/s², the planner's option of that name
    link_suspects: str = LinkKind.suspects  # what to check if the autopilot is not heard
    simulated_clock: bool = False  # the bridge follows a simulator's /clock
    trust_link: bool = False  # take off even if a zone may break when the link or the bridge fails
    stopping: StoppingLaw = NO_STOPPING  # of the stopping room that the planner keeps


def read_point(name: str, text: str) -> Point | None:
    """Parse the setting `name` from `X,Y,Z`. Empty text gives None."""
    if not text:
        return None
    try:
        x, y, z = map(finite_number, text.strip("[]() ").split(","))
    except ValueError:
        raise InputError(f"{name} is {text!r}, but it should be three numbers, such as 2,-3.5,0.") from None
    return x, y, z


def finite_number(text: str) -> float:
    """Like `float`, but infinity and NaN are a ValueError too."""
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number
