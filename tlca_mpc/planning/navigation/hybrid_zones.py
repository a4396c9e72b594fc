"""Hybrid zones: when a drone should give up its static radius, and when it may take it back."""

import math
from collections.abc import Iterable

from tlca_mpc.planning.native.grid_search import SearchGrid
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.types import Point

# The gap between the two clearances, and the wait, keep the zone from chattering.
CROWDED_RADII = 0.3  # with less clearance round its static zone, in radii at rest, a drone is in a crowd
OPEN_RADII = 0.8  # with more than this it is in open air
OPEN_FOR_S = 1.0  # once that has lasted this long


class Crowding:
    """Decides whether a drone is in open air, where it may fly with its static zone."""

    def __init__(self, zone: Limits) -> None:
        self.is_open = False
        self._zone = zone
        self._open_for = OPEN_FOR_S

    def update(self, points: Iterable[Point], grid: SearchGrid, peers: Iterable[Peer]) -> None:
        """Judge by the least clearance of `points` from peers, walls and obstacles. Call it once a step."""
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
