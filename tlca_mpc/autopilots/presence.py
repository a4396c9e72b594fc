"""What a bridge tells the rest of the swarm about its vehicle, and the orders that it takes."""

from dataclasses import dataclass, replace
from typing import Literal

from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import Sighting
from tlca_mpc.world.trouble import Trouble
from tlca_mpc.world.types import Array

BRIDGE_SILENT_S = 0.3  # three missed presences; about as long as an autopilot flies on without setpoints
BRIDGE_NOT_HEARD = Trouble("bridge_silent", "its bridge is not heard")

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
    "landing",  # the autopilot does the last part of the descent, and disarms
    "failsafe",  # the autopilot has taken over; only the order to land is passed on
    "pilot",  # somebody else has taken over; nothing is ever sent again
]
ON_GROUND: tuple[Phase, ...] = ("connecting", "grounded")
# The phases in which a vehicle keeps to its planner's plans.
ALOFT: tuple[Phase, ...] = ("hovering", "flying", "holding")
# The phases in which a planner takes its vehicle to be where it is measured, and not at the hover point.
MEASURED: tuple[Phase, ...] = (*ALOFT, "failsafe", "pilot")


@dataclass(frozen=True, eq=False)
class Presence:
    """A bridge's report on its vehicle, sent once a control step."""

    name: str
    phase: Phase
    trouble: Trouble  # why it holds or may not take off; empty when all is well
    column: Array  # (2, 3), m: the ground below it, and the point that it hovers at or will climb to
    limits: Limits  # with the margin included
    stray: Sighting | None  # set while it is off its plan; the other planners must see it as an intruder
    fallback: Sighting | None = None  # where its zone stays if this is the last that is heard of its bridge
    yaw: float = 0.0  # rad, as the autopilot measures it; 0 if it is unknown
    battery: float | None = None  # the share of the charge that is left, from 0 to 1; None if it is unknown
    battery_low: bool = False  # the autopilot warns of its battery; it stays set until the vehicle has landed
    accuracy: float | None = None  # m, the bound on the estimate's error that the autopilot claims
    notice: str = ""  # the autopilot's own latest warning, while that is recent
    hover: Array | None = None  # (3,), m: where its planner rests while the vehicle is in or below its column


def with_silent_bridge(last: Presence) -> Presence:
    """The presence of a vehicle whose bridge fell silent after `last`: astray in its fallback volume."""
    return replace(last, trouble=Trouble("bridge_silent", "its bridge is silent"), stray=last.fallback)
