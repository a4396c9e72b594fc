"""Tells when a drone flies by its weave, and whether the weaves bring the crowd on."""

import math
from collections.abc import Collection

from tlca_mpc.planning.native.layouts import MAX_SPACING
from tlca_mpc.planning.native.pairs import WORD
from tlca_mpc.planning.native.sketch import Weave
from tlca_mpc.planning.navigation.packing import Packing
from tlca_mpc.planning.planning_limits import PlanningLimits
from tlca_mpc.planning.protocol.peer_table import Peer
from tlca_mpc.world.plan import STEP_S

COUNT_STEPS = 10  # from one sum of the zones' volumes to the next, unless a peer comes or goes
SHORTEST_SPACING = 6  # steps; a weave takes about ten times as many to settle
KNOT_RADII = 1.5  # a drone at full speed flies at least this far between two knots
PROGRESS_SHARE = 0.03  # by which all trips together must get shorter to count as progress
PROGRESS_RADII = 0.2  # and by this much at least
NEW_TRIP_RADII = 2.0  # if they get this much longer, progress counts from there
STUCK_KNOTS = 14  # a crowd that makes no progress for the time of this many knots is stuck
TIGHT_STUCK_STEPS = 150  # or for this long in a tight room, since slow drones' weaves settle just as soon
HOME_RADII = 0.5  # a crowd whose trips together are shorter than this is home, and not stuck
FIRST_TURN_KNOTS = 28  # for the time of which sketches then take over in a tight room; most jams end in it
LONGEST_TURN_KNOTS = 224  # so that the weaves come back for later trips


class Crowd:
    """Owns one drone's weave, and says when to fly by it.

    `leads` are the steps ahead at which the MPC's near and far targets lie.
    """

    def __init__(self, packing: Packing, limits: PlanningLimits, leads: tuple[float, float]) -> None:
        self.is_packed = False
        self.is_flowing = False  # the weaves bring a packed crowd on, so a drone may wait long or turn back
        zone = self._zone = limits.zone
        self._packing = packing
        knot_s = max(KNOT_RADII * zone.r_min / limits.v_max, math.sqrt(zone.r_min / limits.u_max))
        # The MPC steers along a straight line, so a plan must not span more than two segments.
        spacing = max(SHORTEST_SPACING, round(knot_s / STEP_S), math.ceil(limits.horizon / 2))
        self.weave = Weave(min(spacing, MAX_SPACING), limits.u_max, zone.downwash, leads)
        self._counted, self._resumes_at, self._turn_knots = 0, 0, FIRST_TURN_KNOTS
        self._spacings = 0  # the sum of the peers' in the last step, if it counts
        self._to_go, self._least_to_go, self._progressed_at = 0.0, 0.0, 0

    def update(self, peers: Collection[Peer], packed_plans: bytes, step: int) -> None:
        """Set `is_packed` and `is_flowing`. Call it once a step, with the addresses of the peers' plans."""
        self.weave.crowd.peer_count = len(packed_plans) // WORD.size
        if len(peers) != self._counted:
            self._spacings = 0
        if len(peers) != self._counted or step % COUNT_STEPS == 0:
            self._counted = len(peers)
            self._packing.measure([self._zone, *(peer.latest.limits for peer in peers)])
        self.is_packed = self._packing.is_full and step >= self._resumes_at
        if not self.is_packed:
            self._progressed_at = step
        was_flowing, self.is_flowing = self.is_flowing, self.is_packed and self._makes_progress(step)
        if was_flowing and not self.is_flowing:
            self.weave.discard()  # All do so at once, and from where they are now they find another solution.
        if self.is_packed and self._packing.is_tight:
            # A sketch's knots lie closer than a weave's, so all see the first one hand over, and follow it.
            before, self._spacings = self._spacings, sum(peer.latest.intent.spacing for peer in peers)
            if self._spacings < before or (was_flowing and not self.is_flowing):
                self._hand_over(step)
        else:
            self._spacings = 0

    def _hand_over(self, step: int) -> None:
        """Leave a stuck crowd to the sketches and the jam search, each time for longer, until it is home."""
        if self.weave.crowd.to_go < HOME_RADII * self._zone.r_min:
            self._turn_knots = FIRST_TURN_KNOTS
            return
        self.is_packed = self.is_flowing = False
        self._resumes_at = step + self._turn_knots * self.weave.spacing
        self._turn_knots = min(2 * self._turn_knots, LONGEST_TURN_KNOTS)

    def _makes_progress(self, step: int) -> bool:
        """Whether all trips together have lately got shorter."""
        to_go, radius = self.weave.crowd.to_go, self._zone.r_min
        enough = max(PROGRESS_SHARE * to_go, PROGRESS_RADII * radius)
        # In a tight room a stuck crowd sways, so only a leap within one step means new trips.
        before, self._to_go = self._to_go if self._packing.is_tight else self._least_to_go, to_go
        if to_go - before >= NEW_TRIP_RADII * radius or self._least_to_go - to_go >= enough:
            self._least_to_go, self._progressed_at = to_go, step
        longest = TIGHT_STUCK_STEPS if self._packing.is_tight else math.inf
        return step - self._progressed_at < min(STUCK_KNOTS * self.weave.spacing, longest)
