"""What a bridge tells the rest of the swarm about its vehicle, and the orders that it takes."""

from dataclasses import dataclass, replace
from typing import Literal

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Sighting
from tlca_mpc.world.types import Array

Order = Literal["take_off", "fly", "hold", "land"]
Phase = Literal[
    "connecting",  # nothing heard yet
    "grounded",  # disarmed; ready unless it names a trouble
    "arming",
    "climbing",
    "hovering",  # at rest at the end of its plan, awaiting an order
    "flying",
    "holding",  # its plan is flown to rest, on an order or for the trouble that it names
    "descending",
    "landing",  # PX4 does the last half metre, and disarms
    "failsafe",  # PX4 has taken over; only the order to land is passed on
    "pilot",  # somebody else has taken over; nothing is ever sent again
]


@dataclass(frozen=True, eq=False)
class Presence:
    """One vehicle at one moment."""

    name: str
    phase: Phase
    trouble: str  # why it holds or may not take off; empty when all is well
    column: Array  # (2, 3): the ground below it, and the point that it hovers at or will climb to
    limits: Limits  # with the margin included
    stray: Sighting | None  # set while it is off its plan; the other planners must see it as an intruder
    fallback: Sighting | None = None  # where its zone stays if this is the last that is heard of its bridge


def orphaned(last: Presence) -> Presence:
    """What is left to say of a vehicle whose bridge has fallen silent."""
    return replace(last, trouble="its bridge is silent", stray=last.fallback)
