"""Planners, bridges, the ground station and the PX4 emulator as processes, over real DDS and real UDP."""

from contextlib import ExitStack, closing
from itertools import combinations

import numpy as np
import pytest
from px4_field import on_free_ports
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from nav_msgs.msg import Odometry
from px4_nodes import caller, start_all
from std_srvs.srv import SetBool, Trigger

from tlca_mpc import msg
from tlca_mpc.autopilots.px4.addresses import sitl_link
from tlca_mpc.autopilots.px4.emulator.mavlink_server import StandIn
from tlca_mpc.autopilots.vehicle_options import vehicle_options
from tlca_mpc.nodes.bringup.node_specs import LaunchConfig, ground_nodes
from tlca_mpc.nodes.bringup.px4_specs import emulator_node
from tlca_mpc.nodes.bringup.vehicle_specs import vehicle_nodes
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.world.limits import Limits
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario_file import load_scenario

pytestmark = pytest.mark.slow

# b and c end above one another, so one of them has to move aside to land.
TRIO = """
version: 1
airspace: {min: [-10, -10, 0], max: [10, 10, 7]}
drones:
  - {name: a, start: [6, 0, 2], goal: [-6, 0, 2]}
  - {name: b, start: [-4, 4, 2], goal: [7, -6, 1.5]}
  - {name: c, start: [-4, -4, 2], goal: [7, -6, 4.2], heading: -2.5}
"""


class Trio:
    def __init__(self, ros, folder):
        source = folder / "trio.yaml"
        source.write_text(TRIO)
        self.ros, self.scenario, config = (
            ros,
            load_scenario(source),
            LaunchConfig(ground_station=True, monitor=True),
        )
        options = vehicle_options(self.scenario, Options(), trust_link=False)

        def try_ports(offset, stack):
            stack.enter_context(closing(StandIn(np.zeros((3, 3)), offset)))
            return offset

        with ExitStack() as trial:
            offset = on_free_ports(trial, try_ports)
        nodes = [emulator_node(str(source), options, offset), *ground_nodes(str(source), options, config)]
        self.tracks, self.strays = {name: [] for name in "abc"}, {}
        for index, (name, track) in enumerate(self.tracks.items()):
            nodes += vehicle_nodes(
                str(source), options, config, name, {"link": sitl_link(index, False, offset)}
            )
            ros.executor.subscribe(
                Odometry,
                f"/{name}/ground_truth",
                lambda message, track=track: track.append(conversions.state_from_ros(message)),
                topics.reliable(1000),
            )
            ros.executor.subscribe(msg.Presence, f"/{name}/presence", self.note, topics.best_effort())
        ros.executor.subscribe(
            msg.Presence, topics.STRAYS, lambda m: self.strays.update({m.name: m}), topics.latched()
        )
        self.presences = {}
        start_all(ros, nodes)

    def note(self, presence):
        self.presences[presence.name] = presence

    def all_are(self, phase):
        return [(each.phase, each.trouble) for each in self.presences.values()] == [(phase, "")] * 3

    def order(self, name):
        reply = caller(self.ros, Trigger, f"/swarm/{name}")()
        assert reply.success, reply.message

    def speed(self, name):
        return np.linalg.norm(self.tracks[name][-1].velocity)

    def arrived(self, name):
        goal = self.scenario.drones["abc".index(name)].goal
        return np.linalg.norm(self.tracks[name][-1].position - goal) < 0.1

    def least_margin(self):
        margins = []
        for one, other in combinations(self.tracks.values(), 2):
            by_time = {state.time: state for state in other}
            for pair in ((state, by_time[state.time]) for state in one if state.time in by_time):
                radii = sum(Limits().radius(np.linalg.norm(state.velocity)) for state in pair)
                margins.append(np.linalg.norm(pair[0].position - pair[1].position) - radii)
        return min(margins)


def margins_watched(ros):
    return [{x.key for x in entry.values if x.key.startswith("margin")} for entry in ros.said["a (monitor)"]]


def test_three_drones_take_off_cross_and_land_although_a_link_is_cut(tmp_path):
    with live_domain() as ros:
        trio = Trio(ros, tmp_path)
        cut_link = caller(ros, SetBool, "/a/cut_link")
        ros.until(lambda: trio.all_are("grounded") and all(trio.tracks.values()))
        assert [track[-1].position[2] for track in trio.tracks.values()] == [0, 0, 0]
        odometry = []
        ros.executor.subscribe(Odometry, "/a/odom", odometry.append, topics.best_effort())
        ros.until(lambda: odometry)
        assert conversions.state_from_ros(odometry[-1]).position == pytest.approx([6, 0, 0], abs=0.01)
        assert (*trio.presences["a"].hover, trio.presences["a"].battery) == (6, 0, 2, 1)
        ros.until(lambda: any("margin_drones_m" in keys for keys in margins_watched(ros)))
        assert set().union(*margins_watched(ros)) == {"margin_drones_m"}, "the floor is no wall on the pad"
        trio.order("take_off")
        ros.until(lambda: trio.speed("a") > 0.7)
        cut_link(data=True)
        ros.until(lambda: trio.arrived("b") and trio.arrived("c"))
        assert [trio.presences[name].yaw for name in "bc"] == pytest.approx([0, -2.5], abs=0.2)
        assert (trio.presences["a"].trouble_code, trio.presences["a"].hold_code) == ("failsafe",) * 2
        entry = ros.until_said("a (bridge)", "its link to PX4 was interrupted")
        assert {each.key: each.value for each in entry.values}["trouble_code"] == "failsafe"
        assert trio.strays["a"].astray
        assert trio.speed("a") < 0.2
        assert trio.tracks["a"][-1].position[2] > 1
        cut_link(data=False)
        ros.until(lambda: trio.presences["a"].phase == "failsafe")
        trio.order("land")
        ros.until(lambda: all(track[-1].position[2] == 0 for track in trio.tracks.values()))
        assert trio.least_margin() >= 0
