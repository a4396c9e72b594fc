"""Obstacles that are set and removed over real DDS, while nodes come and go."""

import math

import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from visualization_msgs.msg import Marker, MarkerArray

from tlca_mpc import InputError, Swarm, msg, srv
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.obstacle_topic import obstacle_keys, obstacle_to_ros
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight
from tlca_mpc.world.obstacle_changes import NamedObstacle

SCENARIO = """
version: 1
airspace: {min: [0, 0, 0], max: [14, 8, 4]}
drones:
  - {name: near, start: [4, 4, 2], goal: [4, 4, 2]}
  - {name: late, start: [12, 4, 2], goal: [12, 4, 2]}
"""
NAME = 'Kran "Süd"'
CRANE = {"shape": "cylinder", "center": (3.5, 4), "radius": 0.5, "z": (0, 4)}


@pytest.mark.parametrize(
    "keys",
    [
        CRANE,
        {"shape": "box", "min": (0, 0, 0), "max": (1, 0, 2)},
        {"shape": "sphere", "center": (0, 0, 0), "radius": 2},
    ],
)
def test_a_shape_survives_its_message(keys):
    change = NamedObstacle.read(NAME, keys)
    assert NamedObstacle.read(NAME, obstacle_keys(obstacle_to_ros(change.obstacle))) == change


def check_refusals(domain, swarm):
    client = domain.node.create_client(srv.SetObstacle, topics.SET_OBSTACLE)
    domain.until(client.service_is_ready)
    for name, fields, words in [
        ("a", {}, "the key 'shape' is missing"),
        ("a", {"shape": "sphere", "center": [1.0, 2.0], "radius": 1.0}, "center: has only 2 values"),
        ("a", {"shape": "sphere", "center": [1.0, 2.0, math.nan], "radius": 1.0}, "needs a finite number"),
        ("a", {"shape": "box", "min": [1.0] * 3, "max": [2.0] * 3, "radius": 1.0}, "unknown key 'radius'"),
        (" ", {"shape": "box", "min": [1.0] * 3, "max": [2.0] * 3}, "name: is empty"),
    ]:
        reply = domain.until(
            client.call_async(srv.SetObstacle.Request(name=name, obstacle=msg.Obstacle(**fields))).result
        )
        assert (reply.success, reply.taken, reply.missing) == (False, [], [])
        assert words in reply.message
    with pytest.raises(InputError, match="radius"):
        swarm.set_obstacle("a", CRANE | {"radius": -1})
    assert swarm.remove_obstacle("a").code == "refused"
    assert swarm.obstacles == {}


@pytest.mark.slow
def test_a_change_reaches_a_late_drone_and_outlives_the_ground_station(tmp_path):
    (scenario := tmp_path / "yard.yaml").write_text(SCENARIO)
    with live_domain() as domain:
        simulator = domain.stand_by(scenario, ["near"], tmp_path / "out")
        station, states, drawn = domain.processes[0], {}, {}
        domain.executor.subscribe(
            msg.DroneState, topics.DRONES, lambda x: states.update({x.name: x}), topics.latched()
        )
        domain.executor.subscribe(
            MarkerArray,
            topics.MARKERS,
            lambda x: drawn.update({m.id: m for m in x.markers if m.ns == "set_in_flight"}),
            topics.reliable(100),
        )
        with Swarm(PATIENCE_S) as swarm:
            check_refusals(domain, swarm)
            assert swarm.set_obstacle(NAME, CRANE).code == "done"
            assert swarm.obstacles[NAME].radius == 0.5
            domain.until(lambda: "near" in states and states["near"].trouble_code == "goal_obstructed")
            assert swarm.listen(PATIENCE_S, lambda: swarm.positions["near"][0] > 5)
            refusal = swarm.go_to({"near": (4, 4, 2)})
            assert refusal.code == "refused"
            assert NAME in refusal.message
            domain.until(lambda: drawn)
            assert (drawn[0].type, drawn[0].pose.position.x, drawn[1].text) == (Marker.CYLINDER, 3.5, NAME)

            domain.end(station)
            domain.start("drone", drone="late", **domain.following)
            version = states["near"].obstacles_version
            domain.until(lambda: "late" in states and states["late"].obstacles_version == version)
            domain.start("ground_station", **domain.following)
            assert swarm.remove_obstacle(NAME).code == "done"
            assert swarm.obstacles == {}
            assert swarm.listen(PATIENCE_S, lambda: swarm.positions["near"][0] < 4.05)

            domain.end(simulator)
            for drone in domain.processes[:2]:
                domain.end(drone)
            unheard = swarm.set_obstacle("far", CRANE | {"center": (3500, 4000)})
            assert (unheard.code, unheard.blockers[0]) == ("failed", "near")
            assert "outside the airspace" in unheard.message
    flight = load_flight(tmp_path / "out")
    assert [(x.name, bool(x.obstacle)) for x in flight.obstacle_changes] == [(NAME, True), (NAME, False)]
    assert "leaving_obstacle" in [event.code for event in flight.events]
    assert audit(flight).safe
