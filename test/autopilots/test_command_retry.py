import pytest

from tlca_mpc.autopilots.command_retry import ATTEMPTS, CommandRetry
from tlca_mpc.autopilots.link import Command
from tlca_mpc.autopilots.px4.commands import acknowledgement


@pytest.mark.parametrize(
    ("answer", "sends", "failure"),
    [
        (acknowledgement(176, 0), ATTEMPTS, "did not answer"),
        (acknowledgement(400, 0), 1, "did not carry it out"),
        (acknowledgement(400, 1), ATTEMPTS, "rejected for now"),
        (acknowledgement(400, 2), 1, "denied"),
        (acknowledgement(400, 5), 1, "did not carry it out"),
        (acknowledgement(400, 99), 1, "'99'"),
    ],
)
def test_a_command_without_effect_is_repeated_only_while_that_can_help(answer, sends, failure):
    attempt, sent = CommandRetry(Command.ARM, "PX4"), 0
    for tick in range(500):
        sent += attempt.due(tick / 50)
        attempt.hear(answer)
    assert sent == sends
    assert attempt.failure.code == "command_failed"
    assert failure in attempt.failure
