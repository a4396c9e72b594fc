"""The protocol's reasons to hold: an unfinished handshake, being listed as lost, and clocks that differ.

A drone that holds makes no new plan, and flies its committed one to rest.
"""

from collections.abc import Sequence

from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.text import format_names
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# With no skew budgeted all share one simulated clock, whose ticks reach the nodes up to a step apart.
TICK_SKEW_S = 1.5 * STEP_S
# With a communication radius no roster says who is near, so a new drone first listens for this long, in s.
LISTEN_S = 0.25


class HoldConditions:
    """Judges whether what a drone has heard of its peers is good enough to plan on."""

    def __init__(self, roster: Sequence[str], options: Options) -> None:
        self.handshake_done = False  # every drone that might be near has acknowledged this one
        self._roster, self._options = roster, options
        self._listening_since: float | None = None

    def reason(self, table: AcknowledgingTable, now: float) -> Trouble:
        """Why the drone must hold; empty if it may plan."""
        if not self.handshake_done and (waiting := self._handshake(table, now)):
            return waiting
        return NO_TROUBLE if table.is_routine() else self._disagreement(table)

    def _disagreement(self, table: AcknowledgingTable) -> Trouble:
        budget = self._options.clock_skew or TICK_SKEW_S
        for sender, peer in table.peers.items():
            message = peer.latest
            if table.name in message.lost:
                return Trouble("listed_as_lost", f"{sender} has given it up and must hear from it first")
            # No message arrives before it is sent, so a negative lag in either direction proves a skew.
            if min(table.lags[sender], message.lags.get(table.name, 0.0)) < -budget:
                return Trouble(
                    "clock_skew", f"its clock and that of {sender} differ by more than {budget:g} s"
                )
        return NO_TROUBLE

    def _handshake(self, table: AcknowledgingTable, now: float) -> Trouble:
        """Wait to be acknowledged by the roster, and by every drone that a peer has heard."""
        peers = table.peers
        expected = set(peers)
        if self._options.comm_radius is None:
            reports = [peer.latest for peer in peers.values()]
            gone = set(table.left).union(*(report.left for report in reports))
            expected.update(set(self._roster) - gone, *(report.heard for report in reports))
            expected -= {table.name, *table.left}
        else:
            if self._listening_since is None:
                self._listening_since = now
            if now - self._listening_since < LISTEN_S + self._options.delay + self._options.jitter:
                return Trouble("waiting_for_peers", "listening for neighbours")
        if missing := sorted(name for name in expected if name not in peers or not peers[name].has_heard_us):
            return Trouble("waiting_for_peers", f"waiting to be heard by {format_names(missing)}")
        self.handshake_done = True
        return NO_TROUBLE
