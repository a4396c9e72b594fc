from types import SimpleNamespace

import pytest
from scenes import scene

from tlca_mpc.sim.network import Inbox
from tlca_mpc.sim.runner import LocalSwarm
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


def test_a_budgeted_delay_is_planned_for_like_a_simulated_one_and_delays_nothing():
    def first_broadcast(**options):
        swarm = LocalSwarm(scene(((2, 2, 2), (10, 2, 2))), Options(**options))
        swarm.step()
        swarm.drones[0].begin(1, 0.1)
        (message,) = swarm.drones[0].respond(0.1)
        return len(message.plan.states), message.claim

    clean, slow = first_broadcast(), first_broadcast(delay=0.2, jitter=0.1)
    assert first_broadcast(delay_budget=0.3) == pytest.approx(slow)
    assert first_broadcast(delay=0.3, delay_budget=0) == clean
    assert slow[0] == clean[0] + 3
    assert slow[1] > clean[1] + 1
    inbox, message = Inbox("b", Options(delay_budget=0.3)), object()
    inbox.put([message], 0.0)
    assert inbox.take(0.0) == [message]
