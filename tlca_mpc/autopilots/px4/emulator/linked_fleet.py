"""The PX4 emulator as an `Emulation`."""

from collections.abc import Sequence

from tlca_mpc.autopilots.link import Link
from tlca_mpc.autopilots.px4.emulator.direct_link import DirectLink
from tlca_mpc.autopilots.px4.emulator.fleet import Px4Fleet
from tlca_mpc.world.types import Array


class LinkedFleet(Px4Fleet):
    """Vehicles with the recommended parameters, and a direct link to each."""

    def __init__(self, pads: Array) -> None:
        super().__init__(pads)
        self.links: Sequence[Link] = [DirectLink(self, index) for index in range(len(pads))]

    def shift_estimates(self, shifts: Array) -> None:
        """Let the position estimates drift by that much in m, shape (drones, 3)."""
        for commander, shift in zip(self.commanders, shifts, strict=True):
            commander.estimator.origin = commander.estimator.origin - shift
