import pytest

from tlca_mpc.autopilots.command_retry import ATTEMPTS, CommandRetry
from tlca_mpc.autopilots.link import Acknowledgement, Command


@pytest.mark.parametrize(
    ("answer", "sends", "failure"),
    [
        (Acknowledgement(176, 0), ATTEMPTS, "did not answer"),
        (Acknowledgement(400, 0), 1, "did not carry it out"),
        (Acknowledgement(400, 1), ATTEMPTS, "rejected for now"),
        (Acknowledgement(400, 2), 1, "denied"),
    ],
)
def test_a_command_without_effect_is_repeated_only_while_that_can_help(answer, sends, failure):
    attempt, sent = CommandRetry(Command.ARM), 0
    for tick in range(500):
        sent += attempt.due(tick / 50)
        attempt.hear(answer)
    assert sent == sends
    assert failure in attempt.failure
