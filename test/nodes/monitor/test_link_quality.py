import pytest

from tlca_mpc.nodes.monitor.link_quality import WINDOW, Sender, pairs


def test_two_lags_part_travel_time_from_skew():
    """Messages take 0.02 s, and the clock of a is 0.1 s ahead. Nobody has heard c."""
    senders = {"a": Sender(), "b": Sender()}
    senders["a"].note(1, 1, {"b": 0.12, "c": 0.5}, (), 0)
    senders["b"].note(2, 1, {"a": -0.08}, (), 0)
    (pair,) = pairs("a", senders)
    assert (pair.peer, pair.lag_s, pair.skew_s) == ("b", pytest.approx(0.02), pytest.approx(0.1))


def test_order_repeats_and_restarts_are_no_loss():
    sender = Sender()
    for instance, sequence in [(1, 900), (2, 1), (2, 3), (2, 2), (2, 2)]:
        sender.note(instance, sequence, {}, (), 0)
    assert sender.loss == 0
    for sequence in range(4, 4 * WINDOW + 4, 4):
        sender.note(2, sequence, {}, (), 0)
    assert sender.loss == pytest.approx(0.75, abs=0.01)
