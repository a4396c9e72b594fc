"""Tells whether the zones of a crowd pack the room that the walls and the obstacles leave them."""

import math
from collections.abc import Sequence

import numpy as np

from tlca_mpc.planning.native.obstacle_map import Solids
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.shapes import Airspace

PACKED_SHARE = 0.27  # of the room that zones at rest fill; in a thinner crowd sketches are faster
TIGHT_SHARE = 0.16  # the same in a tight room, where sketches wedge sooner
TIGHT_ZONES = 2.5  # a room is tight if fewer zones fit side by side along some axis, or if it has obstacles
FEWEST_DRONES = 8  # fewer that fill a room are a puzzle for the jam search
LEAST_FREE = 0.5  # so is a room whose obstacles leave a smaller share of the places for a zone
SAMPLES = 512  # places that are tried, which gives that share to about 0.02
# Points in the unit cube, shape (SAMPLES, 3). Steps by square roots of primes spread them evenly.
_SPREAD = np.outer(np.arange(1, SAMPLES + 1), np.sqrt([2, 3, 5])) % 1


class Packing:
    """How full and how tight an airspace is. Drones that know the same peers and `solids` agree on both."""

    def __init__(self, airspace: Airspace, solids: Solids) -> None:
        self.is_full = self.is_tight = False
        self._airspace, self._solids = airspace, solids
        self._volume, self._bounds = airspace.volume(), airspace.bounds()

    def measure(self, zones: Sequence[Limits]) -> None:
        """Set `is_full` for the zones of a whole crowd, and `is_tight` if they may fill the room."""
        share = sum(4 / 3 * math.pi * zone.r_min**3 * zone.downwash for zone in zones) / self._volume
        self.is_full = False
        if len(zones) < FEWEST_DRONES or share < LEAST_FREE * TIGHT_SHARE:
            return
        radius = sum(zone.r_min for zone in zones) / len(zones)
        low, high = self._bounds[0] + radius, self._bounds[1] - radius
        across = 1 + (high - low) / (1, 1, max(zone.downwash for zone in zones)) / (2 * radius)
        if math.hypot(*np.sort(across)[:2] - 1) < 1:
            return  # In a tube no two can pass each other, so there is nothing to weave.
        self.is_tight = bool(self._solids.layers or across.min() < TIGHT_ZONES)
        free = 1.0
        if self._solids.layers:
            places = low + _SPREAD * (high - low)
            fits = self._solids.distances(places[self._airspace.depth(places) >= radius]) >= radius
            free = fits.sum() / max(len(fits), 1)
        self.is_full = bool(
            free >= LEAST_FREE and share >= free * (TIGHT_SHARE if self.is_tight else PACKED_SHARE)
        )
