"""The monitor and a drone's node on the wall clock. The test plays both vehicles, and the second drone."""

import itertools
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS, ROOT

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from diagnostic_msgs.msg import DiagnosticStatus
from live_swarm import live_domain
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

from tlca_mpc import msg
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.emergency_stop import StopPublisher
from tlca_mpc.nodes.core.packet_topic import framed
from tlca_mpc.planning.view import View
from tlca_mpc.radio.header import Channel, UnreadableError
from tlca_mpc.radio.packets import Codec
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.plan import State

pytestmark = pytest.mark.slow

SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [12, 8, 6]}
drones:
  - {name: real, start: [3, 4, 3], goal: [3, 4, 3]}
  - {name: fake, start: [9, 4, 3], goal: [9, 4, 3]}
"""
HOMES = {"real": (3.0, 4, 3), "fake": (9.0, 4, 3)}


class Field:
    def __init__(self, domain):
        self.domain, node = domain, domain.node
        self.places, self.age, self.due = dict(HOMES), 0.0, 0.0
        self.odometry = {name: node.create_publisher(Odometry, f"/{name}/odom", 1) for name in HOMES}
        self.radio = node.create_publisher(msg.Packet, topics.PACKETS, topics.best_effort())
        self.codec = Codec(Channel("", False, HOMES), "fake")
        self.stops = StopPublisher(node, domain.executor)
        self.forge = None  # makes more broadcasts out of the real drone's
        self.damage = bytes  # is done to their packets
        node.create_subscription(msg.Packet, topics.PACKETS, self.overhear, topics.best_effort(1))
        self.instance = None
        domain.chores.append(self.measure)

    def measure(self):
        if (now := time.time()) >= self.due:
            self.due = now + 0.03
            for name, place in self.places.items():
                state = State(now - self.age, np.array(place), np.zeros(3))
                self.odometry[name].publish(conversions.state_to_ros(state, name))

    def overhear(self, packet):
        with suppress(UnreadableError):  # Its own damaged packets come back.
            message = self.codec.read(bytes(packet.data))
            self.instance = self.instance or message.instance
            if self.forge and message.instance == self.instance:
                changes = {"instance": 7, "view": View()} | self.forge(message)
                self.radio.publish(framed(self.damage(self.codec.write(replace(message, **changes)))))

    def calm(self):
        """Undo every fault, and lift stops until the drone plans again."""
        self.places, self.age, self.forge, self.damage = dict(HOMES), 0.0, None, bytes
        said = self.domain.said["real"]
        said.clear()

        def is_free():
            if self.stops.in_force:
                self.stops.lift(self.stops.in_force)
            return any(entry.level == DiagnosticStatus.OK for entry in said)

        self.domain.until(is_free)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    scenario = tmp_path_factory.mktemp("monitor") / "pair.yaml"
    scenario.write_text(SCENARIO)
    with live_domain() as domain:
        domain.start("drone", scenario=str(scenario), drone="real", roster=["real"])
        # A loaded machine must not count as a fault.
        domain.start("monitor", scenario=str(scenario), auto_stop=True, stale_after=600.0)
        yield Field(domain)


@pytest.fixture
def field(started):
    started.calm()
    return started


def figures(entry):
    return {each.key: float(each.value) for each in entry.values if each.key != "trouble_code"}


def code(entry):
    return next(each.value for each in entry.values if each.key == "trouble_code")


def test_it_imports_no_planning_code():
    code = "import sys, tlca_mpc.nodes.monitor.node; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "tlca_mpc.nodes.monitor.clearance" in loaded
    assert "tlca_mpc.planning" not in loaded


def test_it_stops_the_swarm_when_a_margin_goes_bad(field):
    field.domain.until(
        lambda: any(figures(x).get("margin_drones_m") == 4 for x in field.domain.said["real (monitor)"])
    )
    field.places["fake"] = (4.5, 4, 3)
    entry = field.domain.until_said("real (monitor)", "its margin to fake is -0.50 m")
    assert (entry.level, figures(entry)["margin_walls_m"]) == (DiagnosticStatus.ERROR, 2)
    assert code(entry) == "low_margin"
    assert code(field.domain.until_said("real", "by the monitor (real: its margin to fake is")) == "stopped"


def test_it_stops_the_swarm_on_request(field):
    client = field.domain.node.create_client(Trigger, "/swarm/monitor/stop")
    field.domain.until(client.service_is_ready)
    reply = client.call_async(Trigger.Request())
    field.domain.until_said("real", "stopped: by the monitor, on request")
    field.domain.until(reply.done)
    assert reply.result().success


def test_stale_odometry_holds_the_drone(field):
    field.age = 2.0
    assert code(field.domain.until_said("real", "its odometry is stale")) == "stale_odometry"


def test_it_stops_the_swarm_for_stale_odometry(field):
    field.age = 1000.0
    field.domain.until_said("fake (monitor)", "its last odometry is 100")
    field.domain.until_said("real", "its last odometry is 100")


def test_a_second_node_with_its_name_holds_the_drone(field):
    field.forge = lambda _message: {}
    field.domain.until_said("real", "two nodes are called real")


def test_a_malformed_message_holds_the_drone(field):
    field.forge = lambda _message: {"sender": "stranger", "limits": Limits(r_min=float("nan"))}
    field.domain.until_said("real", "stranger sends malformed messages")


def test_an_unreadable_message_holds_the_drone_too(field):
    field.forge = lambda _message: {"sender": "stranger"}
    field.damage = lambda packet: packet[:-1]
    field.domain.until_said("real", "stranger sends malformed messages: its checksum is wrong")


def test_it_measures_loss_and_skew_and_stops_for_the_skew(field):
    """The fake drone's clock is 30 s ahead, and every other one of its broadcasts is lost."""
    sequences = itertools.count(2, 2)
    field.forge = lambda message: {
        "sender": "fake",
        "sequence": next(sequences),
        "sent_at": message.sent_at + 30,
        "view": View(instances={"real": message.instance}),
        "heard": {"real": message.serial},
        "lags": {"real": 30.0},
    }
    entry = field.domain.until_said("fake (monitor)", "% of its broadcasts are lost; its clock is")
    assert code(entry) == "clock_skew"
    assert 0.3 < figures(entry)["loss"] < 0.9
    assert figures(entry)["skew_s"] == pytest.approx(30, abs=1)
    field.domain.until_said("real", "by the monitor (real: its clock is -")
