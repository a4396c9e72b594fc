"""Repeats a command to the autopilot until it takes effect or has failed."""

import math

from tlca_mpc.autopilots.link import Acknowledgement, Command
from tlca_mpc.world.trouble import NO_TROUBLE, Trouble

RETRY_S = 0.5  # between two attempts; well above a link's round trip
ATTEMPTS = 8  # at 1 Hz, the slowest status, this leaves time to see the effect


class CommandRetry:
    """The attempts at one command. Its owner drops it once the status shows the command's effect.

    Acknowledgements only explain a failure, since some autopilots send none.
    """

    def __init__(self, command: Command, autopilot_name: str) -> None:
        self.command = command
        self._autopilot_name = autopilot_name
        self._sent = 0
        self._sent_at = -math.inf
        self._answer: Acknowledgement | None = None

    def hear(self, acknowledgement: Acknowledgement) -> None:
        """Take an acknowledgement. Those of other commands are ignored."""
        if self.command in acknowledgement.commands:
            self._answer = acknowledgement

    def due(self, now: float) -> bool:
        """Whether to send it now. Once accepted it is not repeated, as it might undo what a pilot did."""
        if now - self._sent_at < RETRY_S:
            return False
        self._sent, self._sent_at = self._sent + 1, now
        return self._sent <= ATTEMPTS and (self._answer is None or self._answer.result == "try_again")

    @property
    def failure(self) -> Trouble:
        """Why the command has failed; empty while it may still take effect."""
        name, answer = self.command.name.lower(), self._answer
        if self._sent <= ATTEMPTS and (answer is None or answer.result != "refused"):
            return NO_TROUBLE
        if answer is None:
            text = f"did not answer the command {name}; check the link and the system id"
        elif answer.result == "accepted":
            text = f"accepted the command {name} but did not carry it out; see its messages"
        else:
            text = f"answered the command {name} with '{answer.text}'; see its messages"
        return Trouble("command_failed", f"{self._autopilot_name} {text}")
