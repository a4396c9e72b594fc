"""The newest broadcast of each peer. Every planner and coordinator, safe or the paper's, keeps this table."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tlca_mpc.planning.messages import Broadcast, Message
from tlca_mpc.planning.view import GONE, Absence, is_same_planner, new_instance
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# How long a malformed message or a duplicate name counts as a trouble after it was last seen, in s.
BAD_MESSAGE_S = 1.0
# When one of two nodes with the same name has been silent for this long, in s, the other has the name.
DUPLICATE_NAME_S = 1.0
EARLIER_INSTANCES = 4  # of each name that are remembered, for peers that have missed the later ones
SILENT_S = 1.5  # after this long without a broadcast, in s, a drone counts as silent


@dataclass(slots=True, eq=False)
class Peer:
    """What a planner knows of one other drone."""

    latest: Broadcast
    since: float = 0.0  # s, when its present instance sent the first message that arrived
    heard_at: float = 0.0  # s, when `latest` arrived
    former_instance: int | None = None
    has_heard_us: bool = False  # its newest message acknowledges our present instance


class PeerTable:
    """Puts broadcasts in order, and notices restarts, departures, duplicate names and malformed messages.

    `is_sound` tells whether a broadcast can be planned on. The last sound one of each peer stands.
    """

    def __init__(self, name: str, is_sound: Callable[[Broadcast], bool]) -> None:
        self.name, self.instance = name, new_instance()  # of the planner that owns the table
        self.peers: dict[str, Peer] = {}
        self.absent: dict[tuple[str, int], Absence] = {}  # by name and instance
        self.ended: set[tuple[str, int]] = set()  # instances that will never be peers again
        self.instances_met = 0
        self.changes = 0  # rises whenever the peers, their views or the records change
        self.own_instances = [self.instance]  # the present one first
        self._earlier: dict[str, list[int]] = {}  # the instances that each name has had, as far as known
        self._last_word: dict[str, float] = {}  # s, when each drone that is no peer sent its last message
        self._is_sound = is_sound
        self._trouble, self._trouble_until = NO_TROUBLE, -math.inf

    def receive(self, messages: Iterable[Message], now: float) -> None:
        """Keep the broadcasts that are new. They may come in any order, with gaps and repeats."""
        for message in messages:
            if isinstance(message, Broadcast):
                self._admit(message, now)

    def drop(self, name: str) -> None:
        """Take a peer out of the table. It may be heard again."""
        self.changes += self.peers.pop(name, None) is not None

    def record(self, absence: Absence) -> None:
        """Keep a record. Unless it is only waiting, that instance is never a peer again."""
        key, peer = (absence.name, absence.instance), self.peers.get(absence.name)
        self.changes += self.absent.get(key) != absence
        self.absent[key] = absence
        if absence.kind != "waiting":
            self.ended.add(key)
            if peer and peer.latest.instance == absence.instance:
                self._last_word[absence.name] = min(peer.latest.sent_at, peer.heard_at)
                self._retire(peer, absence)
                # A drone that was cut off may know this one only by an earlier instance.
                for instance in set(self._earlier.get(absence.name, ())) - {absence.instance}:
                    self.record(absence._replace(instance=instance))

    def adopt(self, absence: Absence, now: float) -> None:
        """Keep a peer's record. No message that is already under way may then undo an eviction."""
        self.record(absence._replace(is_heard=False))
        if absence.kind == "evicted" and absence.name not in self.peers:
            self._last_word[absence.name] = now

    def forget(self, name: str, now: float) -> Trouble:
        """Take the operator's word that a drone is gone. Returns the reason if the drone is still heard."""
        if name == self.name or self._is_heard(name, now):
            return Trouble("refused_input", f"{name} is still heard, so it cannot be forgotten")
        instances = [instance for other, instance in self.absent if other == name]
        instances += [self.peers[name].latest.instance] if name in self.peers else []
        for instance in instances or [0]:
            self.record(Absence(name, instance, "forgotten"))
        return NO_TROUBLE

    def take_departures(self, message: Broadcast, now: float) -> None:
        """Keep a message's records of drones that are gone."""
        for absence in message.view.absent:
            if absence.kind in GONE and self._is_news(absence, now):
                self.record(absence)

    def is_over(self, key: tuple[str, int]) -> bool:
        """Whether that instance is this drone's own, is gone, or has a successor."""
        if key in self.absent:
            return self.absent[key].kind in GONE
        return key[0] == self.name or key in self.ended or key[1] in self._earlier.get(key[0], ())

    def is_stranger(self, key: tuple[str, int]) -> bool:
        """Whether that instance may be flying without this table knowing where."""
        peer = self.peers.get(key[0])
        return not ((peer and peer.latest.instance == key[1]) or key in self.ended or self.is_over(key))

    def unheard(self, roster: Iterable[str]) -> list[str]:
        """The sorted names of the other drones of the roster that are neither in the table nor gone."""
        gone = (absence.name for absence in self.absent.values() if absence.kind in GONE)
        return sorted(set(roster).difference(self.peers, gone, [self.name]))

    def report(self, trouble: Trouble, now: float) -> None:
        """Note a bad message, which `trouble` then returns for a while."""
        self._trouble, self._trouble_until = trouble, now + BAD_MESSAGE_S

    def trouble(self, now: float) -> Trouble:
        """What has lately been wrong with the messages, if anything."""
        return self._trouble if now < self._trouble_until else NO_TROUBLE

    def _admit(self, message: Broadcast, now: float) -> Peer | None:
        """If this is a peer's newest broadcast, keep it and return that peer, which may be a new one."""
        sender, peer = message.sender, self.peers.get(message.sender)
        if sender == self.name:
            if message.instance not in self.own_instances:
                self._report_duplicate(sender, now)
            return None
        is_known = peer is not None and message.instance == peer.latest.instance
        has_news = peer is None or not is_known or message.view is not peer.latest.view
        if not self._is_sound(message) or (has_news and not message.view.is_well_formed()):
            self.report(Trouble("malformed_message", f"{sender} sends malformed messages"), now)
            return None
        if (sender, message.instance) in self.ended:
            self._overhear(message, now)
            return None
        if not self._is_newest(message, peer, now):
            return None
        if peer is None or not is_known:
            peer = self._meet(message, peer, now)
        peer.latest, peer.heard_at = message, now
        if has_news:
            self._read_view(peer, now)
        return self.peers.get(sender)

    def _read_view(self, peer: Peer, now: float) -> None:
        """Take in a peer's new view: whether it hears us, and who is gone."""
        self.changes += 1
        message = peer.latest
        peer.has_heard_us = message.view.instances.get(self.name) == self.instance
        # A message that acknowledges us is a recent one, so the records of that name are out of date.
        if self.absent and (peer.has_heard_us or message.has_left):
            for name, instance in [key for key in self.absent if key[0] == message.sender]:
                if self.absent.pop((name, instance)).kind != "waiting":
                    self._note_earlier(name, instance)
        self.take_departures(message, now)

    def _note_earlier(self, name: str, instance: int) -> None:
        others = [each for each in self._earlier.get(name, ()) if each != instance]
        self._earlier[name] = [*others, instance][-EARLIER_INSTANCES:]

    def _is_news(self, absence: Absence, now: float) -> bool:
        """Whether a peer's record of a drone that is gone adds to what is known."""
        key, peer = (absence.name, absence.instance), self.peers.get(absence.name)
        if absence.name == self.name or (peer and peer.latest.instance != absence.instance):
            return False
        if absence.kind == "forgotten" and self._is_heard(absence.name, now):
            return False
        if known := self.absent.get(key):
            return known.kind not in ("forgotten", absence.kind)
        return key not in self.ended

    def _is_heard(self, name: str, now: float) -> bool:
        return name in self.peers and now - self.peers[name].heard_at < SILENT_S

    def _retire(self, peer: Peer, absence: Absence) -> None:
        """Drop a peer whose instance has ended."""
        self.drop(absence.name)

    def _overhear(self, message: Broadcast, now: float) -> None:
        """Take a message of an instance that has ended. One that was forgotten is evidently not gone."""
        key = (message.sender, message.instance)
        if key in self.absent and self.absent[key].kind == "forgotten":
            self.ended.remove(key)
            del self.absent[key]

    def _is_newest(self, message: Broadcast, peer: Peer | None, now: float) -> bool:
        """A restarted drone counts its messages from 1 again, so between planners the time decides."""
        if peer is None:
            return message.sent_at > self._last_word.get(message.sender, -math.inf)
        if is_same_planner(message.instance, peer.latest.instance):
            return message.sequence > peer.latest.sequence
        if message.sent_at <= peer.since - 1e-9:
            return False
        if message.instance == peer.former_instance and now - peer.heard_at < DUPLICATE_NAME_S:
            self._report_duplicate(message.sender, now)
            return False
        return True

    def _report_duplicate(self, name: str, now: float) -> None:
        self.report(Trouble("duplicate_name", f"two nodes are called {name}"), now)

    def _meet(self, message: Broadcast, peer: Peer | None, now: float) -> Peer:
        """Take the first message of a new drone, or of a known `peer` that has restarted."""
        self.instances_met += 1
        if peer is None:
            peer = self.peers[message.sender] = Peer(message)
        else:
            peer.former_instance = peer.latest.instance
            self._note_earlier(message.sender, peer.former_instance)
        peer.since = min(message.sent_at, now)
        return peer
