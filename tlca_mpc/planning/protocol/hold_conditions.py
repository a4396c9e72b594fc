"""The reasons for which a drone must not make a new plan. It then flies its committed one to rest."""

import math
from collections.abc import Sequence

from tlca_mpc.planning.protocol.peers import Peers
from tlca_mpc.text import format_names
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S

# s that a fault holds the drone after it was last seen.
FAULT_HOLD_S = 1.0
# s after which the estimate of its own state is too old to plan on.
STALE_S = 0.5
# With no skew budgeted all share one simulated clock, whose ticks reach the nodes up to a step apart.
TICK_SKEW_S = 1.5 * STEP_S
# With a communication radius no roster says who is near, so a new drone first listens for this long, in s.
LISTEN_S = 0.25


def staleness(observed_at: float, now: float) -> str:
    """Empty if an estimate of the own state is of about the present."""
    if -STALE_S <= now - observed_at <= STALE_S:
        return ""
    return "its odometry is stale" if observed_at < now else "its odometry is stamped in the future"


class HoldConditions:
    """Judges whether what a drone has heard is good enough to plan on."""

    def __init__(self, name: str, roster: Sequence[str], options: Options) -> None:
        self.order: str | None = None  # an operator's reason to hold
        self.established = False  # every drone that might be near has acknowledged this one
        self._name, self._roster, self._options = name, roster, options
        self._fault, self._fault_until = "", -math.inf
        self._listening_since: float | None = None

    def report(self, fault: str, now: float) -> None:
        """Hold for a while because of `fault`."""
        self._fault, self._fault_until = fault, now + FAULT_HOLD_S

    def reason(self, peers: Peers, observed_at: float, now: float) -> str:
        """Why the drone must hold; empty if it may plan."""
        if self.order is not None:
            return self.order or "ordered to hold"
        if now < self._fault_until:
            return self._fault
        if stale := staleness(observed_at, now):
            return stale
        if not self.established and (missing := self._introductions(peers, now)):
            return missing
        return "" if peers.is_routine() else self._objection(peers)

    def _objection(self, peers: Peers) -> str:
        name, lags = self._name, peers.lags
        budget = -(self._options.clock_skew or TICK_SKEW_S)
        for sender, link in peers.links.items():
            message = link.latest
            if message.lost and name in message.lost:
                return f"{sender} has given it up and must hear from it first"
            # No message arrives before it is sent, so a negative lag in either direction proves a skew.
            if lags[sender] < budget or message.lags.get(name, 0.0) < budget:
                return f"its clock and that of {sender} differ by more than {-budget:g} s"
        return ""

    def _introductions(self, peers: Peers, now: float) -> str:
        links = peers.links
        expected = set(links)
        if self._options.comm_radius is None:
            reports = [link.latest for link in links.values()]
            gone = set(peers.left).union(*(report.left for report in reports))
            expected.update(set(self._roster) - gone, *(report.heard for report in reports))
            expected -= {self._name, *peers.left}
        else:
            if self._listening_since is None:
                self._listening_since = now
            if now - self._listening_since < LISTEN_S + self._options.delay + self._options.jitter:
                return "listening for neighbours"
        missing = sorted(name for name in expected if name not in links or not links[name].acknowledged)
        self.established = not missing
        return f"waiting to be heard by {format_names(missing)}" if missing else ""
