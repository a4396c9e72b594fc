"""One drone's standing in the swarm: its view, whether it may plan, and when it must start over.

A drone that holds makes no new plan, and flies its committed one to rest.
"""

import math
from collections.abc import Sequence

from tlca_mpc.planning.protocol import handshake
from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.planning.protocol.commitment import Commitment
from tlca_mpc.planning.protocol.eviction import LOST_AFTER_S, Evictor, Voter
from tlca_mpc.planning.protocol.keep_out import KeepOut
from tlca_mpc.planning.protocol.peer_table import SILENT_S
from tlca_mpc.planning.view import Absence, View, is_same_planner
from tlca_mpc.text import format_names
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.plan import STEP_S
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# With no skew budgeted all share one simulated clock. In real time its ticks reach nodes a step apart.
TICK_SKEW_S = 1.5 * STEP_S
ROUNDING_S = 1e-5
# With a communication radius no roster says who is near, so a new drone first listens for this long, in s.
LISTEN_S = 0.25
# A drone that makes no plans restates its last one after this many steps, so that it notices dead peers.
HEARTBEAT_STEPS = 5
MOST_RESTATED = 60  # unacknowledged serials, beyond which a further one tells nothing
# After this many timeouts, a drone that cannot evict a peer takes the others' word that they have.
HOPELESS_TIMEOUTS = 2.5


def skew_budget(options: Options) -> float:
    """By how much two clocks may differ, in s."""
    return options.clock_skew or (TICK_SKEW_S if options.real_time else 0.0)


def _least_lag(options: Options) -> float:
    """The lag below which a message proves a skew, in s. None beats a simulated delay."""
    delay = options.delay
    if not options.real_time:  # A lockstep simulation delivers when a step begins.
        steps = delay / STEP_S
        delay = STEP_S * (
            math.floor(steps + 1e-6) + 1 if options.jitter > ROUNDING_S else math.ceil(steps - 1e-6)
        )
    return delay - skew_budget(options) - ROUNDING_S


class Membership:
    """Applies the rules of docs/concepts/membership.md to one drone's peer table."""

    def __init__(
        self, name: str, roster: Sequence[str], commitment: Commitment, zone: Limits, options: Options
    ) -> None:
        self.table = AcknowledgingTable(
            name, commitment.history, _least_lag(options), options.comm_radius is None
        )
        self.keep_out = KeepOut(self.table, commitment, zone)
        self.view, self.ready = View(), False
        self.hold = NO_TROUBLE  # why it may make no plan at all
        self.confinement = NO_TROUBLE  # why it may only dodge
        self.has_left = False  # it then only keeps its view up to date, for its goodbye
        self.must_rest = False  # it starts over as soon as its plan has ended
        self._commitment, self._options = commitment, options
        self._roster = roster if options.comm_radius is None else None
        self._voter, self._evictor = Voter(self.table), Evictor(self.table, commitment)
        self._evictor.note_view(self.view)
        self._listening_since: float | None = None
        self._changes, self._step, self._is_calm = -1, 0, False

    @property
    def trouble(self) -> Trouble:
        """Names the peers that it goes on without, if there are any."""
        if not self.view.absent or not (names := self.view.names("evicted")):
            return NO_TROUBLE
        return Trouble("peer_lost", f"it has given up waiting for {format_names(names)}")

    @property
    def is_out_of_date(self) -> bool:
        """Whether the view may lack something that has been heard."""
        return self.table.changes != self._changes

    def update(self, step: int, now: float) -> bool:
        """Apply the rules to what has been heard. Returns False if nothing can have changed."""
        table, history = self.table, self._commitment.history
        is_old = (step - history.step_of(history.oldest)) * STEP_S > LOST_AFTER_S
        is_current = not self.is_out_of_date and (step == self._step or (self._is_calm and not is_old))
        if is_current and not self._is_heartbeat_due(step):
            return False
        self._step = step
        self._expire_overheard(now)
        # A record that was refused, because that drone was still heard, may hold now.
        for message in [peer.latest for peer in table.peers.values() if peer.latest.view.absent]:
            table.take_departures(message, now)
        self.confinement = self.confinement or self._eviction()
        if self.ready and not self.confinement and not self.has_left:
            self._evictor.update(step)
        else:
            self._evictor.requests = {}
        self.must_rest = not self.has_left and self._must_start_over(step)
        if self.must_rest and step >= self._commitment.plan.last_step:
            table.start_over()
            self.ready = self.must_rest = False
            self.confinement, self._evictor.requests = NO_TROUBLE, {}
        self.hold = self._hold(now)
        self._voter.update()
        self.keep_out.update(step)
        self._publish(step)
        self._changes = table.changes
        unsettled = table.partings or table.overheard or self._evictor.requests
        self._is_calm = self.ready and not (unsettled or self.hold or self.confinement or self.must_rest)
        return True

    def oldest_claim(self) -> int:
        """The oldest serial whose claim holds. An evicted drone is never released from one."""
        return self._commitment.history.oldest if self.confinement else self.table.oldest_relied_on()

    def unanswered(self, step: int) -> Trouble:
        """Names the peers that owe an acknowledgement, and what would release the drone."""
        waits = {name: self._evictor.waited(name, step) for name in self.table.peers}
        longest = min(max(waits.values(), default=0.0), 1.0)
        names = format_names(sorted(name for name, waited in waits.items() if waited >= longest))
        return Trouble(
            "unacknowledged", f"no answer from {names}, and no majority to go on without. {_remedy(names)}"
        )

    def _hold(self, now: float) -> Trouble:
        """Why it may make no plan. This ends the handshake, if it can."""
        table = self.table
        if not self.ready and (waiting := self._handshake(now)):
            return self._skew_trouble() or waiting
        if trouble := self._skew_trouble():
            return trouble
        self.ready = True
        if not self.confinement:  # Its records must not come to cover drones that flew after its eviction.
            handshake.adopt_records(table, now)
        if self._roster is not None and (names := format_names(handshake.strangers(table))):
            return Trouble("waiting_for_peers", f"waiting to hear {names}, whom a peer hears")
        if self.must_rest and not self.confinement:
            return Trouble(
                "waiting_for_peers", "coming to rest, to take over the others' record of a lost peer"
            )
        return self.confinement if self.must_rest else NO_TROUBLE

    def _handshake(self, now: float) -> Trouble:
        if self._options.comm_radius is not None:
            if self._listening_since is None:
                self._listening_since = now
            if (
                now - self._listening_since
                < LISTEN_S + self._options.budgeted_delay + self._options.budgeted_outage
            ):
                return Trouble("waiting_for_peers", "listening for neighbours")
        if self.confinement:
            return self.confinement
        known = self._evicted()
        if names := format_names(handshake.missing_at_start(self.table, self._roster, now)):
            return Trouble("waiting_for_peers", f"waiting to be heard by {names}")
        handshake.adopt_records(self.table, now)
        if adopted := self._evicted() - known:
            # Those drones may have evicted this instance. The next shows their records in its every message.
            self.table.start_over()
            names = format_names(sorted({name for name, _ in adopted}))
            return Trouble("waiting_for_peers", f"telling its peers that it starts without {names}")
        if names := format_names(self.keep_out.intruded()):
            return Trouble("blocked_by_lost_peer", f"it rests where {names} may be. {_remedy(names)}")
        return NO_TROUBLE

    def _evicted(self) -> set[tuple[str, int]]:
        return {key for key, absence in self.table.absent.items() if absence.kind == "evicted"}

    def _skewed_peers(self) -> list[str]:
        """No message arrives before it is sent, so a negative lag in either direction proves a skew."""
        table = self.table
        ahead = table.skewed()
        return [
            name
            for name, peer in table.peers.items()
            if name in ahead or (peer.has_heard_us and table.name in peer.latest.view.skewed)
        ]

    def _skew_trouble(self) -> Trouble:
        """A peer that is not ready hovers, so its clock does not matter to a drone that most agree with."""
        peers, skew = self.table.peers, self._skewed_peers()
        is_odd = 2 * len(skew) > len(peers) and not any(peer.latest.view.ready for peer in peers.values())
        if self.ready or not is_odd:
            skew = [name for name in skew if peers[name].latest.view.ready]
        if not skew:
            return NO_TROUBLE
        budget = skew_budget(self._options)
        return Trouble(
            "clock_skew", f"its clock and that of {format_names(skew)} differ by more than {budget:g} s"
        )

    def _eviction(self) -> Trouble:
        """Names a peer that has this instance on record as evicted or gone."""
        for peer in (*self.table.peers.values(), *self.table.overheard.values()):
            if peer.latest.view.has_ended(self.table.instance):
                return Trouble(
                    "listed_as_lost", f"{peer.latest.sender} has given it up and must hear from it first"
                )
        return NO_TROUBLE

    def _must_start_over(self, step: int) -> bool:
        """Whether a new handshake would help. Until then, an evicted drone can dodge in its claim."""
        table = self.table
        waits = {name: self._evictor.waited(name, step) for name in table.peers}
        answers = [
            peer.latest.view for name, peer in table.peers.items() if peer.has_heard_us and waits[name] < 1
        ]
        if self.confinement:
            peers = (*table.peers.values(), *table.overheard.values())
            records = (each for peer in peers for each in peer.latest.view.absent)
            return bool(answers or not waits) or any(
                each.instance == table.instance and each.is_heard for each in records
            )
        if not self.ready:
            return False
        ready = [name for name, peer in table.peers.items() if peer.latest.view.ready]
        if 2 * len(set(self._skewed_peers()).intersection(ready)) > len(ready):
            return True
        hopeless = {
            (name, table.peers[name].latest.instance) for name in waits if waits[name] > HOPELESS_TIMEOUTS
        }
        return bool(hopeless) and any(
            hopeless <= {(each.name, each.instance) for each in view.absent if each.kind == "evicted"}
            for view in answers
        )

    def _expire_overheard(self, now: float) -> None:
        table = self.table
        for key, peer in list(table.overheard.items()):
            if key not in table.absent or now - peer.heard_at > SILENT_S:
                del table.overheard[key]
                if key in table.absent:
                    table.record(table.absent[key]._replace(is_heard=False))

    def _is_voter(self, absence: Absence) -> bool:
        """Whether a peer still hears that evicted drone. The two of them can then outvote this one."""
        heard = (peer.latest.view.instances.get(absence.name, -1) for peer in self.table.peers.values())
        return absence.kind == "evicted" and any(is_same_planner(each, absence.instance) for each in heard)

    def _is_heartbeat_due(self, step: int) -> bool:
        history = self._commitment.history
        is_quiet = step - history.step_of(history.newest) >= HEARTBEAT_STEPS
        return is_quiet and history.newest - history.oldest < MOST_RESTATED

    def _publish(self, step: int) -> None:
        """Make the view. A new one gets a new serial, so that acknowledgements tell who has seen it."""
        table, history = self.table, self._commitment.history
        records = [
            x._replace(is_voter=self._is_voter(x)) for x in table.absent.values() if x.kind != "waiting"
        ]
        view = View(
            ready=self.ready,
            instances={name: peer.latest.instance for name, peer in table.peers.items()},
            lost=tuple(self._evictor.requests),
            votes=self._voter.votes,
            absent=(*records, *handshake.unheard_newcomers(table)),
            skewed=table.skewed(),
        )
        is_request = any(serial > history.newest for _, serial in self._evictor.requests.values())
        if view != self.view or is_request:
            self._commitment.restate(step)
            self._evictor.note_view(view)
            self.view = view
        elif self._is_heartbeat_due(step):
            self._commitment.restate(step)


def _remedy(names: str) -> str:
    return f"Restore the link, or forget {names} once out of the airspace"
