"""The executor, on a real node that hears its own publisher."""

import pytest
from ros_processes import HAS_ROS, NO_ROS, wait_until

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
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


def test_a_truncated_message_does_not_hide_the_next_one(echo):
    echo.send(serialize_message(String(data="x" * 100))[:20], String(data="next"))
    echo.executor.wait(0)
    assert echo.words == ["next"]
