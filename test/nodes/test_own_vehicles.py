"""Two swarms with the same drone names, on the wall clock and on vehicles of examples/own_vehicle.py."""

import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from frames import level, stamped
from ros_processes import HAS_ROS, NO_ROS, ROOT

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from nav_msgs.msg import Odometry

from tlca_mpc.nodes.bringup.node_specs import NodeSpec
from tlca_mpc.nodes.core import conversions, topics
from tlca_mpc.nodes.core.frames import TFMessage
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.limits import Limits

pytestmark = pytest.mark.slow
SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [12, 10, 6]}
drones:
  - {name: d0, start: [3, 4, 3], goal: [9, 4, 3]}
  - {name: d1, start: [9, 4, 3], goal: [3, 4, 3]}
"""
STARTS = {"d0": np.array([3.0, 4, 3]), "d1": np.array([9.0, 4, 3])}
ORIGINS = {"d0": np.zeros(3), "d1": np.array([0, -2.2, 0])}  # of each vehicle's odometry, in `map`


class Fleet:
    """One swarm's vehicles and planners, and the true states as rows of time, position and speed."""

    def __init__(self, domain, swarm, scenario):
        self.swarm, self.truth = swarm, defaultdict(list)
        self.link = domain.node.create_publisher(TFMessage, topics.TF_STATIC, topics.latched(1))
        for name, start in STARTS.items():
            place = ["--ros-args", "-r", f"__ns:=/{swarm}/{name}"]
            frame = ["-p", f"frame:={swarm}/d1/odom"] * (name == "d1")
            vehicle = [sys.executable, ROOT / "examples/own_vehicle.py", *map(str, start - ORIGINS[name])]
            given = {"scenario": str(scenario), "drone": name, "swarm_namespace": swarm}
            planner = NodeSpec("drone", "", given | {"margin": 0.15, "lead_steps": 2})
            for command in (
                vehicle + place + frame,
                planner.command() + place + planner.parameter_arguments(),
            ):
                domain.processes.append(subprocess.Popen(command, env=domain.environment))
            domain.node.create_subscription(
                Odometry, f"/{swarm}/{name}/odom", lambda message, name=name: self.note(name, message), 1000
            )

    def note(self, name, message):
        state = conversions.state_from_ros(message)
        self.truth[name].append([state.time, *state.position + ORIGINS[name], np.linalg.norm(state.velocity)])

    def publish_transform(self):
        self.link.publish(
            TFMessage(transforms=[stamped("map", f"{self.swarm}/d1/odom", level(*ORIGINS["d1"]))])
        )

    def rests_at(self, places):
        ends = [self.truth[name][-1] for name in STARTS if self.truth[name]]
        return (
            len(ends) == 2
            and np.linalg.norm(np.array(ends)[:, 1:] - np.c_[places, [0, 0]], axis=1).max() < 0.1
        )

    def least_margin(self):
        first, second = (np.array(self.truth[name]) for name in STARTS)
        second = np.column_stack([np.interp(first[:, 0], second[:, 0], column) for column in second.T])
        radius = np.vectorize(Limits().radius)
        distances = np.linalg.norm(first[:, 1:4] - second[:, 1:4], axis=1)
        return (distances - radius(first[:, 4]) - radius(second[:, 4])).min()


def test_with_its_transform_a_swarm_arrives_and_without_it_the_other_holds(tmp_path):
    (scenario := tmp_path / "swap.yaml").write_text(SCENARIO)
    starts = list(STARTS.values())
    with live_domain() as domain:
        watching = {"scenario": str(scenario), "swarm_namespace": "blue", "out": str(tmp_path / "out")}
        spec = NodeSpec("monitor", "", watching)
        command = [*spec.command(), "--ros-args", *spec.parameter_arguments()]
        domain.processes.append(monitor := subprocess.Popen(command, env=domain.environment))
        red, blue = (Fleet(domain, swarm, scenario) for swarm in ("red", "blue"))
        red.publish_transform()
        domain.until(lambda: red.rests_at(starts[::-1]))
        domain.until_said("blue/d1", "'blue/d1/odom'")
        domain.until_said("blue/d0", "waiting to be heard by d1")
        assert all(np.ptp(np.array(rows)[:, 1:], axis=0).max() < 1e-6 for rows in blue.truth.values())
        domain.until_said("blue/d1 (monitor)", "'blue/d1/odom'")
        blue.publish_transform()
        domain.until(lambda: blue.rests_at(starts[::-1]))
        assert domain.end(monitor) == 0
    recorded = load_flight(tmp_path / "out")
    np.testing.assert_allclose(recorded.positions[-1], starts[::-1], atol=0.3)
    assert audit(recorded).margins["drones"].closest.margin_m == pytest.approx(blue.least_margin(), abs=0.1)
    assert all(recorded.plans)
    print(f"least margins: {red.least_margin():.3f} m and {blue.least_margin():.3f} m")
    assert 0 < red.least_margin() < 1.5
    assert 0 < blue.least_margin() < 1.5
