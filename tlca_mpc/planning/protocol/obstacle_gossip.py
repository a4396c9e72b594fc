"""How planners bring each other up to date on the obstacles that were set in flight.

Each broadcast carries the version of its sender's table. A planner that hears another version for a while
sends its whole table, unless it has just heard an equal table from another planner.
"""

import random
from collections.abc import Iterable

from tlca_mpc.planning.messages import Message
from tlca_mpc.planning.protocol.peer_table import SILENT_S, Peer
from tlca_mpc.world.names import GROUND_STATION
from tlca_mpc.world.obstacle_changes import NO_OBSTACLES, ObstacleNews
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

# The steps that it waits before it sends are drawn from this range. A new change reaches all drones sooner,
# and the first to send spares the others.
WAIT_STEPS = (3, 8)
OUTDATED = Trouble("obstacles_outdated", "it waits to hear of a change of obstacles that its peers know")


class ObstacleGossip:
    """One planner's `table`, and when to send it."""

    def __init__(self, name: str, seed: int) -> None:
        self.table = NO_OBSTACLES
        self._name, self._random = name, random.Random(f"{seed} obstacles {name}")
        self._owes_reply = False  # it has heard a table that lacks something
        self._steps_left: int | None = None

    def receive(self, messages: Iterable[Message]) -> None:
        """Merge the tables among these messages."""
        for message in messages:
            if isinstance(message, ObstacleNews):
                self.table = self.table.merged(message.table)
                if message.table.version != self.table.version:
                    self._owes_reply = True
                elif message.sender != GROUND_STATION:  # It repeats itself to a drone that cannot hear it.
                    self._owes_reply, self._steps_left = False, None

    def begin(self, peers: Iterable[Peer], now: float) -> None:
        """Start a control step, and count down while a peer that is still heard has another version."""
        version = self.table.version
        differing = (peer for peer in peers if peer.latest.obstacles_version != version)
        if not self._owes_reply and all(now - peer.heard_at > SILENT_S for peer in differing):
            self._steps_left = None
        else:
            self._steps_left = (self._steps_left or self._random.randint(*WAIT_STEPS)) - 1

    def respond(self) -> list[Message]:
        """Its table, if that is due."""
        if self._steps_left != 0:
            return []
        self._steps_left, self._owes_reply = None, False
        return [ObstacleNews(self._name, self.table)]

    def trouble(self, peers: Iterable[Peer]) -> Trouble:
        """Says so if a peer may know of a change that this planner does not, which may be anywhere."""
        table, version = self.table, self.table.version
        versions = {peer.latest.obstacles_version for peer in peers} - {version}
        return OUTDATED if any(map(table.may_lack, versions)) else NO_TROUBLE
