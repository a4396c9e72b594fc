from types import SimpleNamespace

import pytest

from tlca_mpc.sim.network import Inbox
from tlca_mpc.world.options import Options


def messages(count, sender="a"):
    return [SimpleNamespace(sender=sender, number=number) for number in range(count)]


def test_loss_is_per_message_and_receiver():
    heard = []
    for receiver in "bc":
        inbox = Inbox(receiver, Options(loss=0.2))
        inbox.put(messages(2000), 0)
        heard.append({message.number for message in inbox.take(0)})
    assert len(heard[0]) == pytest.approx(1600, abs=60)
    assert len(heard[0] & heard[1]) == pytest.approx(1280, abs=70)


def test_messages_arrive_between_the_delay_and_the_delay_plus_jitter_in_any_order():
    inbox = Inbox("b", Options(delay=0.3, jitter=0.2))
    inbox.put(messages(100), 1.0)
    assert inbox.take(1.299) == []
    early, late = inbox.take(1.4), inbox.take(1.5)
    numbers = [message.number for message in early + late]
    assert 30 < len(early) < 70
    assert numbers != sorted(numbers) == list(range(100))


def test_a_silenced_drone_is_not_heard_from_its_time_on():
    inbox = Inbox("b", Options(silence=(("a", 2.0),)), start_time=100)
    for now in (101.9, 102.0):
        inbox.put(messages(1) + messages(1, "c"), now)
    assert [message.sender for message in inbox.take(103)] == ["a", "c", "c"]
