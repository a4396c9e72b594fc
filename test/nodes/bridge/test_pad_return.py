"""One of two emulated PX4s lands and takes off again through the client, and the monitor records it all."""

from contextlib import ExitStack, closing

import numpy as np
import pytest
from px4_field import on_free_ports
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from px4_nodes import start_all

from tlca_mpc import Swarm
from tlca_mpc.autopilots.px4.emulator.mavlink_server import StandIn
from tlca_mpc.nodes.bringup.launch_plan import plan_launch
from tlca_mpc.nodes.bringup.px4_launch import px4_backend
from tlca_mpc.nodes.bringup.swarm_launch import swarm_file
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.report.verdict import verdict
from tlca_mpc.world.flight import Place

pytestmark = pytest.mark.slow

PAIR = """
version: 1
airspace: {min: [0, 0, 0], max: [10, 10, 5]}
defaults: {r_min: 0.4}
drones:
  - {name: a, start: [4, 5, 0.9], goal: [4, 5, 0.9]}
  - {name: b, start: [6, 5, 0.9], goal: [6, 5, 0.9]}
"""


def free_offset():
    def try_ports(offset, stack):
        stack.enter_context(closing(StandIn(np.zeros((2, 3)), offset)))
        return offset

    with ExitStack() as trial:
        return on_free_ports(trial, try_ports)


def test_a_drone_lands_and_takes_off_while_another_flies_and_the_record_passes(tmp_path):
    (source := tmp_path / "pair.yaml").write_text(PAIR)
    passed = {"scenario": str(source), "backend": "px4_mavlink", "stand_in": "true", "standby": "true"}
    passed |= {"out": str(tmp_path / "out"), "port_offset": str(free_offset())}
    nodes = plan_launch(swarm_file([px4_backend()]), passed).nodes
    with live_domain() as ros:
        processes = dict(zip((node.kind for node in nodes), start_all(ros, nodes), strict=True))
        for name in "ab":  # A flight that begins before the monitor has found its drones is not whole.
            ros.until(lambda name=name: any(x.message == "ok" for x in ros.said[f"{name} (monitor)"]))
        with Swarm(PATIENCE_S) as swarm:
            ros.until(swarm.take_off)
            trip = swarm.send("b", (6, 5, 0.9), [(2, 5, 0.7), (6, 5, 0.7)] * 20)
            assert str(swarm.return_to_pad("a")) == "a has landed on its pad."
            assert trip.outcome is None
            assert "Take off first" in str(swarm.go_to({"a": (4, 5, 2)}))
            assert swarm.stop()
            assert "a may not move" in str(swarm.take_off("a"))
            assert (resumed := swarm.resume()), resumed
            trip = swarm.send("b", (7, 5, 0.9))
            assert str(swarm.take_off("a")) == "a is in the air, and takes goals."
            assert swarm.go_to({"a": (4, 5, 1.3)})
            assert swarm.wait(trip)
        assert ros.end(processes["monitor"]) == 0
    flight = load_flight(tmp_path / "out")
    assert audit(flight).passed, verdict(flight, audit(flight))
    places = flight.places[flight.places[:, 0] != Place.UNKNOWN, 0]
    assert places[np.diff(places, prepend=-1) != 0].tolist() == [2, 1, 0, 1, 2, 1, 0]
    assert np.abs(flight.positions[flight.places == Place.GROUND][:, 2]).max() < 0.05
    assert 0 < flight.tracking_errors.max() < 0.15
    assert np.abs(flight.attitudes[..., 1:3]).max() > 0.01
