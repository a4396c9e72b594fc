"""Obstacles that are set and removed over real DDS, while nodes come and go."""

import math
import shutil
from contextlib import suppress

import numpy as np
import pytest
from ros_processes import HAS_ROS, NO_ROS, PATIENCE_S

if not HAS_ROS:
    pytest.skip(NO_ROS, allow_module_level=True)

from live_swarm import live_domain
from visualization_msgs.msg import Marker, MarkerArray

from tlca_mpc import InputError, Swarm, msg, srv
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.obstacle_topic import obstacle_keys, obstacle_to_ros
from tlca_mpc.recording.reading import read_record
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


def recorded_changes(out):
    """The changes that a recorder has written so far."""
    if not out.exists():
        return ()
    with suppress(InputError):  # It has no sample yet.
        return read_record(shutil.copytree(out, out.with_name("copy"), dirs_exist_ok=True)).obstacle_changes
    return ()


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

            domain.until(lambda: len(recorded_changes(tmp_path / "out")) == 2)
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


@pytest.mark.slow
def test_recorders_that_hear_of_a_removal_late_date_it_by_the_drone(tmp_path):
    (scenario := tmp_path / "yard.yaml").write_text(SCENARIO)
    folders, relayed, tables = [tmp_path / "simulated", tmp_path / "measured"], "/swarm/relayed", []
    with live_domain() as domain:
        remapping = f"{topics.OBSTACLES}:={relayed}"
        simulator = domain.stand_by(scenario, ["near"], folders[0], remapping)
        monitor = domain.start("monitor", remapping, out=str(folders[1]), **domain.following)
        domain.executor.subscribe(msg.ObstacleTable, topics.OBSTACLES, tables.append, topics.latched(10))
        relay = domain.node.create_publisher(msg.ObstacleTable, relayed, topics.latched())

        def pass_on(number):
            relay.publish(
                domain.until(
                    lambda: next((x for x in tables if x.changes and x.changes[0].number == number), None)
                )
            )
            domain.until(lambda: all(len(recorded_changes(each)) == number for each in folders))

        with Swarm(PATIENCE_S) as swarm:
            assert swarm.set_obstacle(NAME, CRANE).code == "done"
            pass_on(1)
            assert swarm.listen(PATIENCE_S, lambda: swarm.positions["near"][0] > 5)
            assert swarm.remove_obstacle(NAME).code == "done"
            assert swarm.listen(PATIENCE_S, lambda: swarm.positions["near"][0] < 4.05)
        pass_on(2)
        domain.end(monitor)
        domain.end(simulator)
    for flight in map(load_flight, folders):
        removed_at = np.searchsorted(flight.times, flight.obstacle_changes[1].time)
        assert flight.positions[removed_at, 0, 0] > 4.5
        assert flight.positions[-1, 0, 0] < 4.1
    assert audit(load_flight(folders[0])).safe
