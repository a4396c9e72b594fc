"""A bridge's settings as text, which is the same for launch arguments and ROS parameters."""

import math
from collections.abc import Mapping

from tlca_mpc.autopilots.px4.profile import SWARM_PARAMETERS, WANTED_PARAMETERS
from tlca_mpc.errors import InputError
from tlca_mpc.world.types import Point

BRIDGE_TEXTS = {
    "link": "udpin://HOST:PORT, udpout://HOST:PORT, serial://DEVICE:BAUD or dds://NAMESPACE",
    "system_id": "PX4's MAV_SYS_ID; by default the drone's place in the scenario, from 1",
    "pad": "X,Y,Z where the vehicle stands; by default on the airspace's floor under its start",
    "origin": "X,Y,Z of PX4's local origin; by default it follows from the estimate on the pad",
    "px4_parameters": "NAME=VALUE,... as set in PX4, which DDS cannot read; `recommended` stands for all",
    "trust_link": "fly even if a zone may break when a link or a bridge fails",
}


def read_point(name: str, text: str) -> Point | None:
    """`X,Y,Z`, or None for no text."""
    if not text:
        return None
    try:
        x, y, z = map(_number, text.strip("[]() ").split(","))
    except ValueError:
        raise InputError(f"{name} is {text!r}, but it should be three numbers, such as 2,-3.5,0.") from None
    return x, y, z


def read_parameters(text: str) -> Mapping[str, float]:
    """`NAME=VALUE,...`, where the entry `recommended` stands for the recommended value of each."""
    values: dict[str, float] = {}
    for entry in filter(None, map(str.strip, text.split(","))):
        name, _, value = entry.partition("=")
        if entry == "recommended":
            values = SWARM_PARAMETERS | values
        elif name not in WANTED_PARAMETERS:
            raise InputError(f"px4_parameters names {name!r}. Choose from: {', '.join(WANTED_PARAMETERS)}.")
        else:
            try:
                values[name] = _number(value)
            except ValueError:
                raise InputError(f"px4_parameters has {entry!r}. Write it like {name}=1.") from None
    return values


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number
