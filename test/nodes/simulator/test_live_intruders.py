"""Intruders that other programs report: how they are tracked, dodged and audited."""

import math
from dataclasses import replace

import numpy as np
import pytest
from frames import any_transform, level, stamped
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S
from synthetic_flights import glide

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

import rclpy
from live_swarm import live_domain
from nav_msgs.msg import Odometry

from tlca_mpc import Swarm
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.executor import DrainingExecutor
from tlca_mpc.nodes.core.frames import Frames, TFMessage
from tlca_mpc.nodes.core.intruder_tracker import IntruderTracker
from tlca_mpc.recording.intruder_log import IntruderLog
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight, write_outputs
from tlca_mpc.world.plan import Sighting, State

pytestmark = pytest.mark.slow
NOW = 100.0


def sighting(name, place, time=NOW, velocity=(0, 0, 0), frame="map"):
    message = conversions.state_to_ros(State(time, np.array(place), np.array(velocity)), name)
    message.header.frame_id = frame
    return message


@pytest.fixture(scope="module")
def domain():
    with live_domain() as domain:
        yield domain


class Listener:
    """A tracker on a node of its own, whose clock stands at NOW."""

    def __init__(self, domain):
        self.domain, self.warnings = domain, []
        self.node = rclpy.create_node("listener", context=domain.node.context)
        self.executor = DrainingExecutor(self.node, self.warnings.append, 0.01)
        self.tracker = IntruderTracker(self.executor, Frames(self.executor, lambda: NOW), {})
        self.publisher = self.node.create_publisher(Odometry, topics.INTRUDERS, 100)
        domain.until(self.publisher.get_subscription_count)

    def hear(self, messages, until=lambda seen: seen):
        for message in messages:
            self.publisher.publish(message)
        return self.domain.until(
            lambda: self.executor.wait(0.01) or (until(x := self.tracker.sightings(NOW)) and x)
        )

    def topics(self):
        return {each.topic_name for each in self.node.subscriptions} & {"/tf", "/tf_static"}


@pytest.fixture
def listener(domain):
    listener = Listener(domain)
    yield listener
    listener.node.destroy_node()


@pytest.mark.parametrize(
    ("stamp", "time", "warns"), [(0, NOW, False), (99, 99, False), (3, NOW, True), (1.8e9, NOW, True)]
)
def test_a_stamp_of_zero_or_of_another_clock_counts_as_the_arrival(listener, stamp, time, warns):
    (seen,) = listener.hear([sighting("kite", (1, 2, 3), stamp)])
    assert seen.state.time == time
    assert ["'kite' on /swarm/intruders" in text for text in listener.warnings] == [True] * warns
    assert listener.tracker.sightings(time + 5.1) == []
    assert listener.topics() == set()


def test_intruders_without_names_are_told_apart_by_their_places(listener):
    rounds = [(time, y) for time in (99.0, 99.5, 100.0) for y in (0, 3)]
    messages = [sighting("", (2 * time, y, 0), time, (2, 0, 0)) for time, y in rounds]
    seen = listener.hear(messages, lambda seen: sum(each.state.time == NOW for each in seen) == 2)
    assert [each.state.position.tolist() for each in seen] == [[200, 0, 0], [200, 3, 0]]


def test_one_sighting_in_a_static_frame_is_placed(listener):
    random = np.random.default_rng(0)
    mast, (place, velocity) = any_transform(random), random.uniform(-3, 3, (2, 3))
    static = listener.node.create_publisher(TFMessage, "/tf_static", topics.latched(1))
    static.publish(TFMessage(transforms=[stamped("map", "mast", mast)]))
    message = sighting("kite", place, NOW, velocity, "mast")
    (seen,) = listener.hear([message], lambda seen: seen and math.dist(seen[0].state.position, place) > 1)
    assert seen.state.position == pytest.approx(mast.rotation @ place + mast.translation)
    assert seen.state.velocity == pytest.approx(mast.rotation @ velocity)
    assert listener.warnings == []


def test_an_unknown_frame_is_taken_for_map_with_a_warning_and_a_moving_one_adds_its_velocity(listener):
    message = sighting("kite", (1, 0, 0), 99.5, (1, 0, 0), "camera")
    (seen,) = listener.hear([message], lambda _: listener.warnings)
    assert seen.state.position == pytest.approx((1, 0, 0))
    assert "'camera'" in listener.warnings[0]
    dynamic = listener.node.create_publisher(TFMessage, "/tf", 10)
    listener.domain.until(dynamic.get_subscription_count)
    poses = [
        stamped("map", "camera", level(2 * (time - 99), yaw=math.pi / 2), time) for time in (99.0, 100.0)
    ]
    dynamic.publish(TFMessage(transforms=poses))
    (seen,) = listener.hear([], lambda seen: seen[0].state.position[1])
    assert [*seen.state.position, *seen.state.velocity] == pytest.approx([1, 1, 0, 2, 1, 0])


@pytest.mark.parametrize(("present", "safe"), [(range(40, 60), False), ([*range(5), *range(95, 101)], True)])
def test_the_audit_judges_an_intruder_only_while_it_is_there(tmp_path, present, safe):
    flight, log = glide([[0, 0, 0]], [[10, 0, 0]]), IntruderLog()
    kite = Sighting("kite\n", 0.5, State(0.0, np.array([5.0, 0, 0]), np.zeros(3)))
    for row, time in enumerate(flight.times.tolist()):
        log.note([kite] * (row in present), time)
    write_outputs(replace(flight, live_intruders=log.intruders()), tmp_path)
    findings = audit(load_flight(tmp_path))
    assert findings.safe == safe
    assert findings.margins["intruders"].closest.margin_m == pytest.approx(3.4 if safe else -1.69, abs=0.1)


def test_a_drone_dodges_what_ros2_topic_pub_sends_and_the_results_show_it(domain, tmp_path):
    (scenario := tmp_path / "solo.yaml").write_text(
        "{version: 1, airspace: {min: [0, 0, 0], max: [14, 12, 8]},"
        " drones: [{name: a, start: [3, 6, 4], goal: [3, 6, 4]}]}"
    )
    simulator = domain.stand_by(scenario, ["a"], tmp_path / "out")
    publisher = domain.node.create_publisher(Odometry, topics.INTRUDERS, topics.best_effort())
    with Swarm(PATIENCE_S) as swarm:
        assert swarm.take_off()
        trip = swarm.send("a", (11, 6, 4))
        while not swarm.listen(0.1, lambda: trip.outcome is not None):
            publisher.publish(sighting("", (7, 6, 4), 0.0, frame=""))
    assert domain.end(simulator) == 0
    closest = audit(load_flight(tmp_path / "out")).margins["intruders"].closest
    assert 0 < closest.margin_m < 2.5
    assert closest.other in (tmp_path / "out/report.html").read_text()
