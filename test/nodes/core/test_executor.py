"""The executor, on a real node that hears its own publisher."""

import time

import pytest
from ros_processes import HAS_ROS, NO_ROS, wait_until

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import String

from tlca_mpc.nodes.core.conversions import MalformedError
from tlca_mpc.nodes.core.executor import DrainingExecutor


class Echo:
    """Publishes words, and keeps those that come back and the executor's warnings."""

    def __init__(self, node):
        self.words, self.warnings = [], []
        self.executor = DrainingExecutor(node, self.warnings.append)
        self.executor.subscribe(String, "/words", self._hear, QoSProfile(depth=100))
        self.publisher = node.create_publisher(String, "/words", 100)
        wait_until(self.publisher.get_subscription_count)

    def _hear(self, message):
        if message.data == "nonsense":
            raise MalformedError("it makes no sense")
        self.words.append(message.data)

    def send(self, *messages):
        for message in messages:
            self.publisher.publish(message)
        assert self.publisher.wait_for_all_acked()


@pytest.fixture
def echo():
    with live_domain() as domain:
        yield Echo(domain.node)


def test_one_wait_empties_a_queue_in_order(echo):
    words = [str(number) for number in range(50)]
    echo.send(*(String(data=word) for word in words))
    echo.executor.wait(0)
    assert (echo.words, echo.warnings) == (words, [])


def test_a_message_that_its_callback_refuses_is_dropped_with_a_warning(echo):
    echo.send(String(data="nonsense"), String(data="next"))
    echo.executor.wait(0)
    assert (echo.words, echo.warnings) == (["next"], ["dropped a message on /words: it makes no sense"])


def test_rclpys_executor_never_runs_the_callback_of_a_new_subscription(echo):
    echo.send(String(data="nonsense"))
    echo.executor.spin_services()
    echo.executor.wait(0)
    assert echo.warnings == ["dropped a message on /words: it makes no sense"]


def test_a_truncated_message_does_not_hide_the_next_one(echo):
    echo.send(serialize_message(String(data="x" * 100))[:20], String(data="next"))
    echo.executor.wait(0)
    assert echo.words == ["next"]


def test_a_quiet_topic_ends_no_wait_but_is_emptied_after_it(echo):
    echo.send(String(data="hush"))
    began = time.monotonic()
    echo.executor.wait(0.05, quiet=["/words"])
    assert (echo.words, time.monotonic() - began >= 0.04) == (["hush"], True)


def test_a_mailbox_keeps_its_messages_until_they_are_asked_for(echo):
    mailbox = echo.executor.mailbox(String, "/words", QoSProfile(depth=100))
    wait_until(lambda: echo.publisher.get_subscription_count() == 2)
    before = time.time()
    echo.send(String(data="kept"))
    after = time.time()
    echo.executor.wait(0, mailbox)
    echo.executor.spin_services()
    ((serialized, arrived_at),) = mailbox.take()
    assert deserialize_message(serialized, String).data == "kept"
    assert before - 1e-3 <= arrived_at <= after + 1e-3
