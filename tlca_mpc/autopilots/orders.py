"""The orders that a bridge takes, and the phases in which it takes them."""

from typing import NamedTuple

from tlca_mpc.autopilots.presence import Order, Phase
from tlca_mpc.errors import InputError
from tlca_mpc.world.trouble import Trouble


class OrderPhases(NamedTuple):
    """The phases in which an order changes nothing, and those in which it is obeyed. Others refuse it."""

    idle: tuple[Phase, ...]
    obeyed: tuple[Phase, ...]


ORDER_PHASES: dict[Order, OrderPhases] = {
    "take_off": OrderPhases(("arming", "climbing"), ("connecting", "grounded")),
    "fly": OrderPhases(("flying",), ("hovering", "holding")),
    "hold": OrderPhases(("grounded", "climbing", "hovering"), ("flying", "holding")),
    "land": OrderPhases(
        ("grounded", "descending", "landing"), ("arming", "climbing", "hovering", "holding", "failsafe")
    ),
}


class OrderRefusedError(InputError):
    """A bridge has refused an order, for the reason `trouble`."""

    def __init__(self, trouble: Trouble) -> None:
        super().__init__(trouble)
        self.trouble = trouble
