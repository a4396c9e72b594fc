"""A command that is repeated until it takes effect."""

import math

from tlca_mpc.autopilots.link import Acknowledgement, Command

RETRY_S = 0.5
ATTEMPTS = 8  # at 1 Hz, the slowest status, this leaves time to see the effect
ACCEPTED, TEMPORARILY_REJECTED, IN_PROGRESS = 0, 1, 5
_RESULTS = {1: "rejected for now", 2: "denied", 3: "unsupported", 4: "failed", 6: "cancelled"}


class CommandRetry:
    """Its owner drops it when the status shows the effect: some releases publish no acknowledgements."""

    def __init__(self, command: Command) -> None:
        self.command = command
        self._sent = 0
        self._sent_at = -math.inf
        self._result: int | None = None

    def hear(self, acknowledgement: Acknowledgement) -> None:
        """Take an acknowledgement of any command."""
        if acknowledgement.command == self.command.number:
            self._result = acknowledgement.result

    def due(self, now: float) -> bool:
        """Whether to send it now. Once accepted it is not repeated, lest it undo what a pilot did since."""
        if now - self._sent_at < RETRY_S:
            return False
        self._sent, self._sent_at = self._sent + 1, now
        return self._sent <= ATTEMPTS and self._result in (None, TEMPORARILY_REJECTED)

    @property
    def failure(self) -> str:
        """Why it is hopeless; empty while it is not."""
        name = self.command.name.lower()
        if self._sent <= ATTEMPTS and self._result in (None, ACCEPTED, TEMPORARILY_REJECTED, IN_PROGRESS):
            return ""
        if self._result is None:
            return f"PX4 did not answer the command {name}; check the link and the system id"
        if self._result in (ACCEPTED, IN_PROGRESS):
            return f"PX4 accepted the command {name} but did not carry it out; see its messages"
        answer = _RESULTS.get(self._result, self._result)
        return f"PX4 answered the command {name} with '{answer}'; see its messages"
