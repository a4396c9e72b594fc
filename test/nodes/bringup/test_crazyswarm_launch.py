"""What `swarm.launch.py` plans for the backend crazyswarm2."""

import pytest
import yaml
from ros_processes import HAS_ROS, NO_ROS

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from crazyswarm_server import fleet_file

from tlca_mpc.errors import InputError
from tlca_mpc.nodes.bringup.crazyswarm_launch import crazyswarm_backend
from tlca_mpc.nodes.bringup.launch_plan import plan_launch
from tlca_mpc.nodes.bringup.px4_launch import px4_backend
from tlca_mpc.nodes.bringup.swarm_launch import swarm_file
from tlca_mpc.world.scenario_file import load_scenario

ROOM = """
version: 1
airspace: {min: [-4, -4, 0], max: [4, 4, 3]}
defaults: {r_min: 0.15, v_max: %g, u_max: 2}
drones: [{name: cf1, start: [1, 0, 1.5], goal: [-2, 0, 1]}]
"""


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The results go there by default.

    def make(topics=None, v_max=None, **arguments):
        (fleet := tmp_path / "crazyflies.yaml").write_text(
            yaml.safe_dump(fleet_file({"cf1": [1, 0, 0]}, **topics or {}))
        )
        passed = {"backend": "crazyswarm2", "crazyflies_yaml_file": str(fleet)}
        if v_max:
            (room := tmp_path / "room.yaml").write_text(ROOM % v_max)
            passed["scenario"] = str(room)
        planned = plan_launch(swarm_file([px4_backend(), crazyswarm_backend()]), passed | arguments)
        return {node.kind: node.parameters for node in planned.nodes}, "\n".join(planned.notices)

    return make


def test_with_the_fleet_alone_the_swarm_stands_by_in_zones_for_a_lost_link(plan):
    nodes, notices = plan()
    assert set(nodes) == {"ground_station", "monitor", "px4_bridge", "drone"}
    assert (nodes["drone"]["standby"], nodes["px4_bridge"]["link"]) == (True, "server://cf1")
    assert nodes["drone"]["braking"] < 0.2
    assert "from (0, -1, 0) to (2, 1, 2)" in notices
    assert "flights are slow" in notices


def test_a_scenario_gives_the_goals_and_sim_time_means_the_simulator(plan):
    nodes, notices = plan(v_max=1, use_sim_time="true", trust_link="true", server_namespace="lab")
    assert not nodes["drone"].keys() & {"standby", "braking"}
    assert load_scenario(nodes["drone"]["scenario"]).drones[0].goal == (-2, 0, 1)
    assert nodes["px4_bridge"]["link"] == "simulator://lab/cf1"
    assert "Warning" not in notices


def test_limits_beyond_the_measured_ones_are_lowered_with_a_warning(plan):
    assert "lowers v_max from 2 to 1" in plan(v_max=2)[1]
    assert "lowers" not in plan(v_max=1)[1]


def test_a_server_that_logs_odom_needs_a_namespace_between_it_and_the_swarm(plan):
    topics = {"odom": 20, "status": 1}
    with pytest.raises(InputError, match=r"logs odom of cf1.*swarm_namespace"):
        plan(topics)
    assert plan(topics, swarm_namespace="/tlca")[0]["px4_bridge"]["link"] == "server://cf1"


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"crazyflies_yaml_file": ""}, "Add crazyflies_yaml_file"),
        ({"crazyflies_yaml_file": "absent.yaml"}, "cannot read absent.yaml"),
        ({"backend": "sim"}, "Add backend:=crazyswarm2"),
        ({"scenario": "head_on"}, "has no Crazyflie"),
        ({"server_namespace": "a b"}, "server_namespace"),
        ({"stand_in": "true"}, "PX4 emulator"),
    ],
)
def test_a_bad_argument_is_named(plan, arguments, text):
    with pytest.raises(InputError, match=text):
        plan(**arguments)
