"""Orders to a swarm with real bridges and the stand-in for PX4, over real DDS and UDP."""

import math
from contextlib import ExitStack

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from nav_msgs.msg import Odometry
from px4_field import on_free_ports

from tlca_mpc import Options, Swarm, load_scenario, msg
from tlca_mpc.autopilots.px4.addresses import sitl_link
from tlca_mpc.autopilots.px4.emulator.mavlink_server import StandIn
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig
from tlca_mpc.nodes.bringup.px4_specs import emulator_node
from tlca_mpc.nodes.bringup.vehicle_specs import vehicle_nodes
from tlca_mpc.nodes.core import conversions, topics

pytestmark = pytest.mark.slow

SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [9, 8, 5]}
defaults: {r_min: 0.4}
drones:
  - {name: low, start: [3, 4, 0.8], goal: [3, 4, 0.8]}
  - {name: high, start: [5, 4, 2.1], goal: [5, 4, 2.1]}
"""
NAMES = ("low", "high")


def free_port_offset():
    def probe(offset, _stack):
        StandIn(np.zeros((2, 3)), offset).close()
        return offset

    return on_free_ports(ExitStack(), probe)


def test_stacked_drones_move_apart_to_land_and_a_dead_bridge_is_spoken_for(tmp_path):
    source, offset = tmp_path / "pair.yaml", free_port_offset()
    source.write_text(SCENARIO)
    options = vehicle_options(load_scenario(source), Options(), trust_link=False)
    specs = [emulator_node(str(source), options, offset)]
    for index, name in enumerate(NAMES):
        link = {"link": sitl_link(index, False, offset)}
        specs += vehicle_nodes(str(source), options, LaunchConfig(standby=True), name, link)
    truth, strays = {}, {}
    with live_domain() as domain:
        _, bridge, *_ = [domain.start(spec.kind, **spec.parameters) for spec in specs]
        domain.start(
            "ground_station", scenario=str(source), use_sim_time=True, order_timeout=float(PATIENCE_S)
        )
        for name in NAMES:
            domain.node.create_subscription(
                Odometry,
                f"/{name}/ground_truth",
                lambda m, name=name: truth.update({name: conversions.state_from_ros(m).position}),
                1,
            )
        domain.node.create_subscription(
            msg.Presence, topics.STRAYS, lambda m: strays.update({m.name: m}), topics.latched(100)
        )
        with Swarm(PATIENCE_S) as swarm:
            assert "Take off first" in swarm.go_to({"low": (3, 3, 1)}).message
            assert "take off instead" in swarm.resume().message
            for name in NAMES:
                domain.until_said(f"{name} (bridge)", "ok")
            assert (outcome := swarm.take_off()), outcome
            assert "Land it first" in swarm.leave("low").message
            assert (outcome := swarm.go_to({"high": (3, 4, 2.1)})), outcome
            assert (outcome := swarm.land()), outcome
            truth.clear()
            domain.until(lambda: len(truth) == 2)
            assert [truth[name][2] for name in NAMES] == pytest.approx([0, 0], abs=0.05)
            assert math.dist(*truth.values()) > 0.8

            assert (outcome := swarm.take_off()), outcome
            domain.until(lambda: not strays["low"].astray)
            domain.processes.remove(bridge)
            bridge.kill()
            bridge.wait()
            domain.until_said("low", "its bridge is not heard")
            domain.until(lambda: strays["low"].trouble_code == "bridge_silent")
            assert math.dist(strays["low"].stray_state[:3], truth["low"]) < strays["low"].stray_radius
