"""The newest broadcast of each drone. The paper's plans promise no rest, so they have no `packed`."""

import math
from collections.abc import Sequence

from tlca_mpc.planning.centralized.news import supersedes
from tlca_mpc.planning.messages import LARGEST, Broadcast, Message, is_plausible
from tlca_mpc.planning.protocol.hold_conditions import FAULT_HOLD_S
from tlca_mpc.planning.protocol.peers import Peer
from tlca_mpc.text import format_names


class Neighbours:
    """What one planner has heard."""

    def __init__(self, name: str, roster: Sequence[str]) -> None:
        self.links: dict[str, Peer] = {}
        self._name, self._unheard = name, set(roster) - {name}
        self._left: dict[str, float] = {}  # by name, when each said so
        self._malformed, self._malformed_at = "", -math.inf

    @property
    def missing(self) -> str:
        """Empty once the whole roster has been heard."""
        return f"waiting to hear {format_names(sorted(self._unheard))}" if self._unheard else ""

    def fault(self, now: float) -> str:
        """What has been wrong with the latest messages, if anything."""
        return (
            f"{self._malformed} sends malformed messages" if now - self._malformed_at < FAULT_HOLD_S else ""
        )

    def receive(self, messages: Sequence[Message], now: float) -> None:
        """Keep what is new and makes sense."""
        for message in messages:
            if not isinstance(message, Broadcast) or (sender := message.sender) == self._name:
                continue
            link = self.links.get(sender)
            if not _is_sound(message):
                self._malformed, self._malformed_at = sender, now
                continue
            self._unheard.discard(sender)
            if link and not supersedes(message, link.latest):
                continue
            if sender in message.left:
                self.links.pop(sender, None)
                self._left[sender] = message.sent_at
            elif link:
                link.latest, link.heard_at = message, now
            elif message.sent_at > self._left.get(sender, -math.inf):
                self.links[sender] = Peer(message, heard_at=now)


def _is_sound(message: Broadcast) -> bool:
    limits, goal = message.limits, message.intent.far
    return (
        is_plausible(message.plan)
        and all(0 < value < LARGEST for value in (limits.r_min, limits.v_max, limits.u_max))
        and 0 <= limits.alpha < LARGEST
        and len(goal) == 3
        and math.hypot(*goal) < LARGEST
    )
