"""Which of two broadcasts of one drone counts."""

from tlca_mpc.planning.messages import Broadcast


def supersedes(message: Broadcast, known: Broadcast) -> bool:
    """Whether `message` is the newer. A restarted drone counts its messages from the beginning."""
    if message.instance == known.instance:
        return message.sequence > known.sequence
    return message.sent_at > known.sent_at
