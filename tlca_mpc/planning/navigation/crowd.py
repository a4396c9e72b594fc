"""Tells whether the zones pack the airspace, and whether the weaves then bring the crowd on."""

import math
from collections.abc import Collection

from tlca_mpc.planning.native.layouts import MAX_SPACING
from tlca_mpc.planning.native.pairs import WORD
from tlca_mpc.planning.native.sketch import Weave
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.shapes import Airspace

PACKED_SHARE = 0.27  # of the airspace that zones at rest fill; in a thinner crowd sketches are faster
FEWEST_PEERS = 7  # fewer drones that fill an airspace are a puzzle for the jam search
COUNT_STEPS = 10  # from one sum of the zones' volumes to the next, unless a peer comes or goes
SHORTEST_SPACING = 6  # steps; a weave takes about ten times as many to settle
KNOT_RADII = 1.5  # a drone at full speed flies at least this far between two knots
PROGRESS_SHARE = 0.03  # by which all trips together must get shorter to count as progress
PROGRESS_RADII = 0.2  # and by this much at least
NEW_TRIP_RADII = 2.0  # if they get this much longer, progress counts from there
STUCK_KNOTS = 14  # a crowd that makes no progress for the time of this many knots is stuck


class Crowd:
    """Owns one drone's weave, and says when to fly by it.

    `leads` are the steps ahead at which the MPC's near and far targets lie.
    """

    def __init__(self, airspace: Airspace, limits: PlanningLimits, leads: tuple[float, float]) -> None:
        self.is_packed = False
        self.is_flowing = False  # the weaves bring a packed crowd on, so a drone may wait long or turn back
        zone = self._zone = limits.zone
        self._room = PACKED_SHARE * airspace.volume()
        knot_s = max(KNOT_RADII * zone.r_min / limits.v_max, math.sqrt(zone.r_min / limits.u_max))
        # The MPC steers along a straight line, so a plan must not span more than two segments.
        spacing = max(SHORTEST_SPACING, round(knot_s / STEP_S), math.ceil(limits.horizon / 2))
        self.weave = Weave(min(spacing, MAX_SPACING), limits.u_max, zone.downwash, leads)
        self._is_full, self._counted = False, 0
        self._least_to_go, self._progressed_at = 0.0, 0

    def update(self, peers: Collection[Peer], packed_plans: bytes, step: int, has_obstacles: bool) -> None:
        """Set `is_packed` and `is_flowing`. Call it once a step, with the addresses of the peers' plans."""
        crowd = self.weave.crowd
        crowd.peer_count = len(packed_plans) // WORD.size
        if len(peers) != self._counted or step % COUNT_STEPS == 0:
            self._counted = len(peers)
            filled = sum((_volume(peer.latest.limits) for peer in peers), _volume(self._zone))
            self._is_full = len(peers) >= FEWEST_PEERS and filled >= self._room
        self.is_packed = self._is_full and not has_obstacles
        was_flowing, self.is_flowing = self.is_flowing, self.is_packed and self._makes_progress(step)
        if was_flowing and not self.is_flowing:
            self.weave.discard()  # All do so at once, and from where they are now they find another solution.

    def _makes_progress(self, step: int) -> bool:
        """Whether all trips together have lately got shorter."""
        to_go, radius = self.weave.crowd.to_go, self._zone.r_min
        enough = max(PROGRESS_SHARE * to_go, PROGRESS_RADII * radius)
        if not -NEW_TRIP_RADII * radius < self._least_to_go - to_go < enough:
            self._least_to_go, self._progressed_at = to_go, step
        return step - self._progressed_at < STUCK_KNOTS * self.weave.spacing


def _volume(zone: Limits) -> float:
    """The room in m³ that a zone at rest takes from others."""
    return 4 / 3 * math.pi * zone.r_min**3 * zone.downwash
