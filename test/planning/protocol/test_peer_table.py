"""Both kinds of peer table keep each drone's newest broadcast, in whatever order the messages come."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from monolith import hovering

from tlca_mpc.planning.messages import Broadcast
from tlca_mpc.planning.protocol.acknowledgements import AcknowledgingTable
from tlca_mpc.planning.protocol.history import History
from tlca_mpc.planning.protocol.peer_table import PeerTable
from tlca_mpc.planning.view import View

FIRST = hovering("b", (3, 6, 3), (7, 6, 3))
assert FIRST.check()
both_tables = pytest.mark.parametrize(
    "make",
    [lambda: PeerTable("a", Broadcast.check), lambda: AcknowledgingTable("a", History(FIRST.packed, 0))],
    ids=["plain", "acknowledging"],
)


def lives(*lengths):
    """The broadcasts of a drone that restarts after each of these many."""
    numbers = [(life, sequence) for life, length in enumerate(lengths) for sequence in range(1, length + 1)]
    return [
        replace(FIRST, instance=1000 * (life + 1), sequence=sequence, sent_at=step / 10)
        for step, (life, sequence) in enumerate(numbers)
    ]


@both_tables
@given(lengths=st.lists(st.integers(1, 4), min_size=1, max_size=3), data=st.data())
def test_the_newest_of_any_deliveries_stands(make, lengths, data):
    table, delivered = make(), data.draw(st.lists(st.sampled_from(lives(*lengths)), min_size=1))
    for message in delivered:
        table.receive([message], 2.0)
    assert table.peers["b"].latest is max(delivered, key=lambda message: message.sent_at)
    assert table.trouble(2.0) == ""


@both_tables
@given(order=st.permutations(range(4)))
def test_a_drone_that_left_stays_gone_until_it_speaks_again(make, order):
    table, (*before, last, back) = make(), lives(4, 1)
    messages = [*before, replace(last, view=View(absent=(last.absence("left"),)))]
    table.receive([messages[index] for index in order], 2.0)
    assert (table.peers, table.unheard("abc")) == ({}, ["c"])
    table.receive([back], 2.0)
    assert table.peers["b"].latest is back
