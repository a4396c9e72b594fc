"""Hybrid zones: when a drone should give up its static radius, and when it may take it back."""

import math
from collections.abc import Iterable

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Point

# Room round the static zone, in radii at rest, below which it is crowded and above which it is open air.
# The gap between the two, and the wait, keep the zone from chattering.
CROWDED_RADII, OPEN_RADII = 0.3, 0.8
OPEN_FOR_S = 1.0


class Crowding:
    """Whether one drone is in open air."""

    def __init__(self, zone: Limits) -> None:
        self.is_open = False
        self._zone = zone
        self._open_for = OPEN_FOR_S

    def update(self, points: Iterable[Point], grid: SearchGrid, peers: Iterable[Peer]) -> None:
        """Judge the room round `points`, once a step."""
        zone = self._zone
        others = [(peer.latest.plan.states[-1, :3].tolist(), peer.latest.limits.r_static) for peer in peers]
        room = min(
            min(
                [
                    grid.clearance(point) + zone.r_min,
                    *(math.dist(point, rest) - radius for rest, radius in others),
                ]
            )
            for point in points
        )
        radii = (room - zone.r_static) / zone.r_min
        self._open_for = self._open_for + STEP_S if radii > OPEN_RADII else 0.0
        self.is_open = radii > CROWDED_RADII and (self.is_open or self._open_for >= OPEN_FOR_S)
